// The project's page, open on an origin of its own beside a server that allows it.

import assert from "node:assert/strict";
import { newPage } from "../support/browser.mjs";
import { startServer } from "../support/server.mjs";
import { assertStory } from "./project.mjs";

/** All that docs/sdk.md asks a page's policy to allow. */
export function strictPolicy(server) {
  return `default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self' ${server.url}`;
}

/**
 * Gives `{ page, server }`, which last as long as the test `t`. A `site` with `headers` gets the
 * Content-Security-Policy that `policy` returns; `prepare` is called with the page before it loads.
 */
export async function openHostPage(t, browser, site, { policy = strictPolicy, prepare } = {}) {
  const server = await startServer({ args: ["--allow-origin", site.url] });
  if (site.headers) site.headers["content-security-policy"] = policy(server);
  const page = await newPage(browser);
  t.after(() =>
    page
      .context()
      .close()
      .then(() => server.stop()),
  );
  await prepare?.(page);
  await page.goto(site.url);
  assert.ok(await page.evaluate(() => "app" in globalThis), `The script did not run: ${page.problems}`);
  return { page, server };
}

/** Runs the story on the page or, with `how` "storyInWorker", in a worker of the page's own. */
export async function assertStoryInBrowser(t, browser, site, { how = "story", ...differences } = {}) {
  const { page, server } = await openHostPage(t, browser, site);
  const options = { url: server.url, inviteUrl: `${site.url}/join` };
  assertStory(
    await page.evaluate(([how, options]) => app[how](options), [how, options]),
    options.inviteUrl,
    differences,
  );
  assert.deepEqual(page.problems, []);
}
