// The machine's WebKitGTK, which has Safari's engine but not its network stack or its rules for storage.

import { startProgram } from "./program.mjs";
import { findProgram, reservePort, tempDir } from "./system.mjs";
import { waitFor } from "./wait.mjs";
import { startSession } from "./webdriver.mjs";

/** The `skip` option of a test that needs it. */
export const NO_WEBKIT = process.platform !== "linux" && "WebKitGTK's driver runs only on Linux";

/** A new profile at `url`, with the steps of `startSession`. It is closed after the test. */
export async function visitInWebKit(t, url) {
  // It has no headless mode.
  const screen = startProgram([findProgram("Xvfb"), "-displayfd", "1", "-nolisten", "tcp"]);
  const [[, display], port, home] = [
    await screen.printed(/^(\d+)\n/m),
    await reservePort(),
    tempDir("webkit"),
  ];
  const driver = startProgram([findProgram("WebKitWebDriver"), `--port=${port}`], {
    env: {
      DISPLAY: `:${display}`,
      GDK_BACKEND: "x11",
      XDG_CACHE_HOME: home,
      XDG_CONFIG_HOME: home,
      XDG_DATA_HOME: home,
      LANGUAGE: "en_US",
      NO_AT_BRIDGE: "1",
      // Without a graphics card, compositing takes more of the processor than the app does.
      WEBKIT_DISABLE_COMPOSITING_MODE: "1",
    },
  });
  let page;
  t.after(async () => {
    await page?.close().catch(() => {});
    await Promise.all([driver.stop(), screen.stop()]);
  });
  await waitFor(() => fetch(`http://127.0.0.1:${port}/status`).catch(() => false), "WebKit's driver");
  page = await startSession(port, {});
  await page.goto(url);
  return page;
}
