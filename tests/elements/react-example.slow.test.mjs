// examples/react, as a developer would copy it.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { audit } from "../browser/audit.mjs";
import { fill, gone, press, see, signUp, startBrowser } from "../browser/steps.mjs";
import { tool } from "../package/project.mjs";
import { credentials } from "../support/people.mjs";
import { runProgram, startProgram } from "../support/program.mjs";
import { BINARY } from "../support/server.mjs";
import { ROOT, reservePort, tempDir } from "../support/system.mjs";
import { adopt, read, serverForSite, serveWith, VITE } from "./adopter.mjs";
import { shareNotes } from "./notes-story.mjs";

const open = await startBrowser();
const cwd = await adopt({
  from: "examples/react",
  linked: ["react", "react-dom", "vite", "@types/react", "@types/react-dom"],
});

async function visit(url) {
  const page = await open(url);
  return {
    page,
    press: (...names) => press(page, ...names),
    fill: (values) => fill(page, values),
    see: (text) => see(page, text),
    gone: (text) => gone(page, text),
    textOf: (selector) => page.locator(selector).innerText(),
    unfold: (text) => page.locator("summary", { hasText: text }).click(),
  };
}

test("Keyfold takes at most 30 lines of it, and it passes a strict check", async () => {
  assert.ok(read("examples/react/src/app.tsx").trimEnd().split("\n").length <= 30);
  for (const other of ["main.tsx", "notes.tsx"])
    assert.doesNotMatch(read(`examples/react/src/${other}`), /keyfold/);
  await runProgram([tool(".bin/tsc")], { cwd });
});

test("in development", async (t) => {
  const { server, port, origin } = await serverForSite(t);
  await serveWith(t, VITE, port, { cwd, env: { VITE_KEYFOLD_URL: server.url } });
  await shareNotes(origin, visit);
});

test("built", async (t) => {
  const { server, port, origin } = await serverForSite(t);
  await runProgram([...VITE, "build"], { cwd, env: { VITE_KEYFOLD_URL: server.url } });
  await serveWith(t, [...VITE, "preview"], port, { cwd });
  await shareNotes(origin, visit, ({ page }) => audit(page, "react-example"));
});

test("one command starts it with a server", async (t) => {
  const env = {
    PORT: await reservePort(),
    KEYFOLD_PORT: await reservePort(),
    DATA_DIR: tempDir("notes"),
    KEYFOLD_BIN: BINARY,
  };
  const example = startProgram([process.execPath, join(ROOT, "examples/react/start.mjs")], { env });
  t.after(() => example.stop());
  const page = await open((await example.printed(/Shared notes is at (\S+)\n/))[1]);
  await press(page, "Sign up");
  await signUp(page, credentials("Ann"), "Sign up");
  await see(page, "Your notebooks");
});
