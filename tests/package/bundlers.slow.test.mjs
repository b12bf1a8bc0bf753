// The tarball under each bundler, with no configuration. Built pages run under a strict policy.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";
import webpack from "webpack";
import { launchBrowser } from "../support/browser.mjs";
import { runProgram, startProgram } from "../support/program.mjs";
import { serveFolder } from "../support/site.mjs";
import { reservePort } from "../support/system.mjs";
import { assertStoryInBrowser } from "./host-page.mjs";
import { freshProject, tool } from "./project.mjs";

const browser = await launchBrowser();
after(() => browser.close());

async function assertWorks(t, site) {
  await t.test("on the page", (t) => assertStoryInBrowser(t, browser, site));
  await t.test("in a worker", (t) => assertStoryInBrowser(t, browser, site, { how: "storyInWorker" }));
}

const vite = [process.execPath, tool("vite/bin/vite.js")];

async function startDevServer(t, command) {
  const address = ["--host", "127.0.0.1", "--port", await reservePort()];
  const dev = startProgram([...command, ...address], { cwd: await freshProject() });
  t.after(() => dev.stop());
  const [url] = await dev.printed(/http:\/\/127\.0\.0\.1:\d+(?=\/)/);
  return { url };
}

test("Vite's development server", async (t) => assertWorks(t, await startDevServer(t, vite)));

test("Vite 7's development server, which loses the worker", async (t) => {
  const site = await startDevServer(t, [process.execPath, tool("vite7/bin/vite.js")]);
  await assertStoryInBrowser(t, browser, site, { argon2Here: true });
});

test("Vite's build", async (t) => {
  const project = await freshProject();
  assert.equal(await runProgram([...vite, "build", "--logLevel", "warn"], { cwd: project }), "");
  await assertWorks(t, await serveFolder(join(project, "dist")));
});

test("webpack 5", async (t) => {
  const project = await freshProject();
  // What webpack's own command line does in a folder with no configuration.
  const output = { path: join(project, "dist") };
  const stats = await promisify(webpack)({ context: project, mode: "production", output });
  const { errors, warnings } = stats.toJson("errors-warnings");
  // Any wasm module over 244 KiB draws webpack's advice on sizes.
  const complaints = [...errors, ...warnings].filter(
    ({ message }) => !/size limit|performance/.test(message),
  );
  assert.deepEqual(complaints, []);
  writeFileSync(join(output.path, "index.html"), '<!doctype html><script src="main.js"></script>');
  await assertWorks(t, await serveFolder(output.path));
});
