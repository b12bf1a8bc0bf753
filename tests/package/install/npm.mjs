// Run by `cargo xtask check-install npm`.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { startServer } from "../../support/server.mjs";
import { ROOT, tempDir } from "../../support/system.mjs";
import { assertStoryInNode, freshProject, typeCheck } from "../project.mjs";
import { GIT_URL } from "./repository.mjs";

// As on a machine that keeps cargo's downloads somewhere else.
const elsewhere = join(tempDir(), "cargo");
symlinkSync(process.env.CARGO_HOME ?? join(homedir(), ".cargo"), elsewhere);
process.env.CARGO_HOME = elsewhere;
const project = await freshProject(`git+${GIT_URL}`);

test("npm install from a git URL gives a package that does the main job", async (t) => {
  const server = await startServer();
  t.after(() => server.stop());
  await assertStoryInNode(project, server);
  await typeCheck(project, ["types.ts"], { module: "nodenext" });
});

test("built in another folder, its files are those of the checkout, byte for byte", () => {
  const [ours, theirs] = [ROOT, join(project, "node_modules/keyfold")].map((root) =>
    join(root, "web/sdk/dist"),
  );
  const files = readdirSync(ours, { recursive: true }).filter((file) => statSync(join(ours, file)).isFile());
  assert.ok(files.includes("keyfold.wasm"));
  const differing = files.filter(
    (file) => !readFileSync(join(ours, file)).equals(readFileSync(join(theirs, file))),
  );
  assert.deepEqual(differing, [], `These differ, or the checkout has uncommitted edits: ${differing}`);
});
