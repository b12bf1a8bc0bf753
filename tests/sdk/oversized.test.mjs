// Far too much input is refused before any work is done on it, so a device with little memory survives it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { runProgram } from "../support/program.mjs";
import { startServer } from "../support/server.mjs";
import { PATIENCE_MS } from "../support/wait.mjs";
import { OVERSIZED } from "./oversized-calls.mjs";

/** Room for the largest input and two copies of it, and 80 MiB for the wasm module. */
const CAPS = ["--max-old-space-size=384", "--wasm-max-mem-pages=1280"];

const server = await startServer({ args: ["--verify-email", "off"] });
after(() => server.stop());
const program = fileURLToPath(new URL("oversized-program.mjs", import.meta.url));
const output = await runProgram([process.execPath, ...CAPS, program, server.url], { timeout: PATIENCE_MS });
const { refusals, stored, ...afterwards } = JSON.parse(output.match(/^\{.*/m)[0]);

for (const name of Object.keys(OVERSIZED)) {
  test(`${name} is refused with its limit, and is not sent`, () => {
    const { code, message, sent } = refusals[name];
    assert.equal(code, "too_large", message);
    assert.match(message, /^(?=.*\d).{1,300}$/);
    assert.equal(sent, 0);
  });
}

test("the refusal of a batch names the record that is too large", () => {
  assert.match(refusals["one record of a batch"].message, /big/);
});

test("the account works afterwards, and a restart finds nothing of those calls", () => {
  assert.deepEqual(afterwards, { unsent: [], name: "Household", ids: ["after"] });
  assert.ok(stored < 100_000, `${stored} bytes are stored`);
});
