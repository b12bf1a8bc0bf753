// Every code block of the README and the SDK's manuals. TypeScript is checked against the tarball, and run
// unless its fence says "ts browser". Shell lines must be commands that exist.

import assert from "node:assert/strict";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { transform } from "esbuild";
import { runProgram } from "../support/program.mjs";
import { BINARY, startServer } from "../support/server.mjs";
import { ROOT } from "../support/system.mjs";
import { freshProject, tool, typeCheck } from "./project.mjs";

const read = (file) => readFileSync(join(ROOT, file), "utf8");

const blocksOf = (page) => {
  const text = read(page);
  return [...text.matchAll(/^ *```(.*)\n([\s\S]*?)^ *```$/gm)].map(({ 1: kind, 2: code, index }) => {
    const name = `${page.replace(/\W/g, "-")}-line-${text.slice(0, index).split("\n").length}`;
    return { page, name, kind, code };
  });
};
const blocks = [
  "README.md",
  "docs/sdk.md",
  "docs/react.md",
  "docs/history.md",
  "docs/sharing.md",
  "docs/own-login.md",
]
  .flatMap(blocksOf)
  .filter(({ kind }) => kind !== "json");
// This page's blocks make one program. `server/membership-checks` runs its Python.
const steps = blocksOf("docs/app-data.md").filter(({ kind }) => kind !== "python");
blocks.push({ ...steps[0], code: steps.map(({ code }) => code).join("\n") });
const ofKind = (...kinds) => blocks.filter(({ kind }) => kinds.includes(kind));
const project = await freshProject();

test("each page has a program, and no block is of a kind that goes unchecked", () => {
  assert.equal(new Set(ofKind("ts").map(({ page }) => page)).size, 5);
  assert.deepEqual(blocks, ofKind("ts", "ts browser", "tsx", "sh"));
});

test("the TypeScript passes a strict check", () => {
  // `recipes` and `kit/runners` run these.
  const others = ["docs/recipes.md", "docs/testing.md"].flatMap(blocksOf).filter(({ kind }) => kind === "ts");
  const files = [...ofKind("ts", "ts browser", "tsx"), ...others].map(({ name, kind, code }) => {
    const file = `${name}.${kind === "tsx" ? "tsx" : "ts"}`;
    writeFileSync(join(project, file), code);
    return file;
  });
  for (const name of ["@types", "yjs"]) symlinkSync(tool(name), join(project, "node_modules", name));
  return typeCheck(project, files, { module: "nodenext", jsx: "react-jsx", types: ["node"] });
});

for (const { name, code } of ofKind("ts")) {
  test(`${name} runs`, async (t) => {
    const server = await startServer();
    t.after(() => server.stop());
    const local = code.replace(/https?:\/\/[\w.:-]+/g, server.url);
    writeFileSync(join(project, `${name}.js`), (await transform(local, { loader: "ts" })).code);
    const printed = await runProgram([process.execPath, `${name}.js`], { cwd: project });
    if (code.includes("console.log")) assert.doesNotMatch(printed, /^(undefined)?\s*$/);
  });
}

/** The text in which each later word of the command must stand. */
function usageOf(command) {
  const [, subcommand] = command.match(/^(?:npx keyfold-server|(?:\S*\/)?keyfold) ([\w-]+)/) ?? [];
  if (subcommand) return runProgram([BINARY, subcommand, "--help"]);
  assert.match(command, /^cargo xtask /, "nothing checks this command");
  return read("crates/xtask/src/main.rs").match(/const USAGE[^;]*?= "([^"]*)"/)[1];
}

test("the shell commands and their flags exist", async () => {
  const lines = ofKind("sh").flatMap(({ code }) => code.replaceAll("\\\n", " ").split(/\n|&&/));
  const commands = lines.map((line) => line.replace(/(^|\s)#.*/, "").trim()).filter(Boolean);
  assert.ok(commands.includes("cargo xtask run") && commands.includes("cargo xtask test"));

  // `cargo xtask check-install` runs the ways of installing.
  const installs = /^(git clone|cd|npm install|cargo install --locked --git \S+ keyfold-server$)/;
  for (const command of commands.filter((command) => !installs.test(command))) {
    const known = (await usageOf(command)).split(/[^\w-]+/);
    const words = command.match(/(?<=^cargo xtask )\S+|--[\w-]+/g) ?? [];
    for (const word of words) assert.ok(known.includes(word), `\`${command}\`: there is no ${word}`);
  }
});
