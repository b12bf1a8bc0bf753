// Run by `cargo xtask check-install crates`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { runProgram } from "../../support/program.mjs";
import { tempDir } from "../../support/system.mjs";
import { GIT_URL } from "./repository.mjs";

const LIBRARIES = ["keyfold-protocol", "keyfold-ciphers", "keyfold-crypto", "keyfold-wasm"];

test("the library crates pass cargo package, and no built file is committed", async () => {
  const cwd = tempDir("clone");
  await runProgram(["git", "clone", "--quiet", GIT_URL, "."], { cwd });
  const built = /\.(wasm|tgz|crate)$|(^|\/)(dist|generated|target|node_modules)\//m;
  const files = await runProgram(["git", "ls-files"], { cwd });
  assert.doesNotMatch(files, built);

  const packages = LIBRARIES.flatMap((name) => ["--package", name]);
  const printed = await runProgram(["cargo", "package", "--locked", ...packages], { cwd });
  for (const name of LIBRARIES) assert.match(printed, new RegExp(`Verifying ${name} `));
});
