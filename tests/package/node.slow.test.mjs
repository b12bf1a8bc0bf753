// The tarball in Node, in the type checker and under the package linters.

import assert from "node:assert/strict";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { runProgram } from "../support/program.mjs";
import { startServer } from "../support/server.mjs";
import { assertStoryInNode, freshProject, tarball, tool, typeCheck } from "./project.mjs";

const project = await freshProject();

for (const [how, script] of Object.entries({ import: "node.js", require: "node.cjs" })) {
  test(`Node does the main job through ${how}, then exits`, async (t) => {
    const server = await startServer();
    t.after(() => server.stop());
    await assertStoryInNode(project, server, script);
  });
}

const BROWSER_BUILD = ["index", "crypto"].map((entry) => `./node_modules/keyfold/web/sdk/dist/${entry}.js`);

// Renderers that run at the edge are handed the browser's build.
for (const [build, names] of Object.entries({
  Node: ["keyfold", "keyfold/crypto"],
  browser: BROWSER_BUILD,
})) {
  test(`importing the ${build} build during server-side rendering has no side effect`, async () => {
    const seen = JSON.parse(await runProgram([process.execPath, "render.js", ...names], { cwd: project }));
    assert.deepEqual([seen.touched, seen.added], [[], []]);
    assert.ok(seen.names.includes("Keyfold") && seen.names.includes("AccountKey"));
  });
}

test("types resolve under bundler", () =>
  typeCheck(project, ["types.ts"], { module: "esnext", moduleResolution: "bundler" }));

test("types resolve under nodenext, for both kinds of module", () => {
  copyFileSync(join(project, "types.ts"), join(project, "types.cts"));
  return typeCheck(project, ["types.ts", "types.cts"], { module: "nodenext" });
});

test("the manifest has nothing of the checkout's, and bundled code comes with its licence", () => {
  const read = (file) => readFileSync(join(project, "node_modules/keyfold", file), "utf8");
  const { scripts, workspaces, peerDependenciesMeta } = JSON.parse(read("package.json"));
  assert.deepEqual(
    [scripts, workspaces, peerDependenciesMeta.react],
    [undefined, undefined, { optional: true }],
  );
  const licence = readFileSync(tool("jose/LICENSE.md"), "utf8").trim();
  assert.ok(read("web/sdk/dist/THIRD-PARTY-NOTICES.txt").includes(licence));
  for (const build of ["react", "commonjs/react"])
    assert.match(read(`web/sdk/dist/${build}/index.js`), /^"use client"/);
});

test("publint has nothing to say", async () => {
  assert.match(await runProgram([tool(".bin/publint"), "--strict", await tarball()]), /All good/);
});

test("are-the-types-wrong finds no problem", async () => {
  const check = [tool(".bin/attw"), await tarball(), "--no-definitely-typed"];
  const others = [...check, "--exclude-entrypoints", "keyfold.wasm", "preview.wasm", "elements"];
  assert.match(await runProgram(others), /No problems found/);
  // The elements are for pages, and have no CommonJS build. A problem makes this fail.
  await runProgram([...check, "--entrypoints", "elements", "--profile", "esm-only"]);
});

test("the tarball holds the built SDK and its papers, and depends on nothing", async () => {
  const files = (await runProgram(["tar", "-tzf", await tarball()])).trim().split("\n");
  const others = files.filter((file) => !file.startsWith("package/web/sdk/dist/")).sort();
  assert.deepEqual(
    others,
    ["LICENSE-APACHE", "LICENSE-MIT", "README.md", "package.json"].map((name) => `package/${name}`),
  );
  const installed = await runProgram(["npm", "ls", "--all", "--parseable"], { cwd: project });
  assert.equal(installed.trim().split("\n").length, 2);
});
