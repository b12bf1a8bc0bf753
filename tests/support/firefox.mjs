// The machine's Firefox.

import { startProgram } from "./program.mjs";
import { findProgram, reservePort } from "./system.mjs";
import { startSession } from "./webdriver.mjs";

/** A new profile at `url`, with the steps of `notes-story.mjs`. It is closed after the test. */
export async function visitInFirefox(t, url) {
  const [port, socketPort] = [await reservePort(), await reservePort()];
  const driver = startProgram([
    process.env.KEYFOLD_GECKODRIVER ?? findProgram("geckodriver"),
    "--port",
    port,
    "--websocket-port",
    socketPort,
  ]);
  await driver.printed(/Listening/);
  const page = await startSession(port, { "moz:firefoxOptions": { args: ["-headless"] } });
  t.after(() => page.close().finally(() => driver.stop()));
  await page.goto(url);
  return page;
}
