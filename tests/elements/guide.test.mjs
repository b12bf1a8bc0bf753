// The guide's page, with the server's flags that it gives. guide.slow.test.mjs runs its commands too.

import { test } from "node:test";
import { startServer } from "keyfold/testing";
import { startBrowser } from "../browser/steps.mjs";
import { BINARY } from "../support/server.mjs";
import { reservePort } from "../support/system.mjs";
import { adopt, serveWith, VITE } from "./adopter.mjs";
import { guideFor, shareTheNote } from "./guide.mjs";

const visit = await startBrowser();

test("from nothing to a shared note", async (t) => {
  const [port, serverPort] = [await reservePort(), await reservePort()];
  const origin = `http://127.0.0.1:${port}`;
  const { setUp, html } = guideFor(origin, `http://127.0.0.1:${serverPort}`);
  const args = setUp.match(/keyfold-server serve --data-dir \S+(.*)/s)[1].match(/[^\s\\]+/g);
  t.after((await startServer({ command: [BINARY], port: serverPort, args })).stop);
  await serveWith(t, VITE, port, { cwd: await adopt({ files: { "index.html": html } }) });
  await shareTheNote(visit, origin);
});
