import { render } from "preact";
import { guardTaps } from "../../ui/taps.ts";
import { allowTranslation } from "../../ui/translated.ts";
import { App, fetchAhead } from "./app.tsx";
import { setUpElements } from "./elements.ts";
import { startRouter } from "./router.ts";
import { connect } from "./session.ts";
import { Frame } from "./ui/frame.tsx";
import { StartFailure } from "./ui/start-failure.tsx";

// First, because it takes a link's secret out of the address bar.
startRouter();
setUpElements();
const connected = connect();
fetchAhead(connected);

const root = document.getElementById("app") as HTMLElement;
allowTranslation(root);
guardTaps(root);
connected.catch((error: unknown) =>
  render(
    <Frame>
      <StartFailure error={error} />
    </Frame>,
    root,
  ),
);
render(<App />, root);
