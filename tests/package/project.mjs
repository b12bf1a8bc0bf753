// A new project outside the checkout, with the package installed as a user installs it.

import assert from "node:assert/strict";
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runProgram } from "../support/program.mjs";
import { BINARY } from "../support/server.mjs";
import { ROOT, tempDir } from "../support/system.mjs";

const packed = new Map();

function pack(script, ...args) {
  const run = async (folder) => {
    await runProgram([process.execPath, `crates/xtask/scripts/${script}`, ...args, folder], { cwd: ROOT });
    return join(folder, readdirSync(folder)[0]);
  };
  if (!packed.has(script)) packed.set(script, run(tempDir("pack")));
  return packed.get(script);
}

/** The same tarball as `cargo xtask dist` writes, from the SDK as last built. */
export function tarball() {
  return pack("pack.mjs");
}

/** Likewise the server's, with the binary under test. It takes some seconds. */
export function serverTarball() {
  return pack("pack-server.mjs", BINARY);
}

/** A project with both tarballs and nothing else, installed with no registry, cache or script to fall back on. */
export async function projectWithServer(manifest = {}) {
  const folder = tempDir("project");
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, ...manifest }));
  const alone = ["--offline", "--ignore-scripts", "--no-audit", "--cache", tempDir("cache")];
  const tarballs = await Promise.all([tarball(), serverTarball()]);
  await runProgram(["npm", "install", ...alone, ...tarballs], { cwd: folder });
  return folder;
}

/** Gives a folder that holds the files of ./project and the package: from `source`, or else the tarball. */
export async function freshProject(source) {
  const folder = tempDir("project");
  cpSync(new URL("./project", import.meta.url), folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }));
  const what = source ? [source] : ["--offline", await tarball()];
  await runProgram(["npm", "install", "--no-audit", "--no-fund", ...what], { cwd: folder });
  return folder;
}

/** A program of the checkout's own packages, such as `tool("vite/bin/vite.js")`. */
export function tool(path) {
  return join(ROOT, "node_modules", path);
}

/** Fails with tsc's messages unless these files of the project pass a strict check. */
export function typeCheck(project, files, options) {
  const strict = { strict: true, noEmit: true, skipLibCheck: false, target: "es2022", types: [] };
  const config = { files, compilerOptions: { ...strict, ...options } };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify(config));
  return runProgram([tool(".bin/tsc")], { cwd: project });
}

/** Checks what project/src/story.js saw. `page` is where its invitation link should point. */
export function assertStory(seen, page, differences = {}) {
  assert.deepEqual(seen, {
    page,
    read: [{ payee: "Baker" }, { payee: "Grocer" }],
    decrypted: "rent",
    error: "invite_malformed",
    instances: 1,
    argon2Here: false,
    ...differences,
  });
}

/** Runs the story in Node, which must then exit by itself. */
export async function assertStoryInNode(project, server, script = "node.js") {
  const printed = await runProgram([process.execPath, script, server.url], { cwd: project });
  assertStory(JSON.parse(printed), `${server.url}/invite`);
}
