// The guide as a reader follows it: its own shell lines, in a folder with the two tarballs. Vite comes from the registry.

import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { startBrowser } from "../browser/steps.mjs";
import { serverTarball, tarball } from "../package/project.mjs";
import { startProgram } from "../support/program.mjs";
import { reservePort, tempDir } from "../support/system.mjs";
import { guideFor, shareTheNote } from "./guide.mjs";

const visit = await startBrowser();

test("from the two tarballs to a shared note in two minutes", async (t) => {
  const folder = tempDir("guide");
  for (const file of [await tarball(), await serverTarball()])
    copyFileSync(file, join(folder, basename(file)));
  const [port, listen] = [await reservePort(), `127.0.0.1:${await reservePort()}`];
  const origin = `http://localhost:${port}`;
  const { setUp, html, showPage } = guideFor(origin, `http://${listen}`);
  const terminal = async (lines, cwd, ready) => {
    const env = { KEYFOLD_BIN: undefined, KEYFOLD_LISTEN: listen, npm_config_audit: "false" };
    const shell = startProgram(["sh", "-ec", `echo $$\n${lines}`], { cwd, env, detached: true });
    const [group] = await shell.printed(/^\d+/);
    // As Ctrl-C does.
    t.after(() => process.kill(-group, "SIGINT") && shell.exited);
    await shell.printed(ready);
  };

  const started = performance.now();
  await terminal(setUp, folder, /Keyfold is at/);
  writeFileSync(join(folder, "notes/index.html"), html);
  await terminal(`${showPage.trim()} --port ${port}`, join(folder, "notes"), /Local:/);
  await shareTheNote(visit, origin);
  const seconds = Math.round((performance.now() - started) / 1000);
  t.diagnostic(`It took ${seconds} s`);
  assert.ok(seconds < 120);
});
