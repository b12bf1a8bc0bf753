import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { runProgram } from "../support/program.mjs";
import { ROOT, tempDir } from "../support/system.mjs";

test("the generator leaves a folder that exists alone", async () => {
  const folder = tempDir("fixtures");
  const command = [process.execPath, join(ROOT, "tests/compatibility/freeze.mjs"), folder];
  await assert.rejects(runProgram(command), /never overwritten/);
  assert.deepEqual(readdirSync(folder), []);
});
