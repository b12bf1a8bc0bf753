// However a test's process ends without `stop()`, the server and its folder go too.

import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { Worker } from "node:worker_threads";
import { startProgram } from "../support/program.mjs";
import { BINARY } from "../support/server.mjs";
import { ROOT } from "../support/system.mjs";
import { isRunning, waitUntilGone } from "./leftovers.mjs";

const START = `require("keyfold/testing").startServer({ command: [${JSON.stringify(BINARY)}] })`;
const HANG = "setInterval(() => {}, 1000)";

/** @param {string} then What the test does once its server is up. */
async function startTest(then) {
  const script = `${START}.then((server) => { console.log(JSON.stringify({ ...server, test: process.pid })); ${then} })`;
  const program = startProgram([process.execPath, "--eval", script], { cwd: ROOT, detached: true });
  return { program, server: JSON.parse((await program.printed(/^(\{.*)\n/))[1]) };
}

for (const [how, then, status] of [
  ["finishes", "", 0],
  ["throws", 'throw new Error("A crash")', 1],
]) {
  test(`a test that ${how} exits by itself, with its folder deleted`, async () => {
    const { program, server } = await startTest(then);
    assert.equal(await program.exited, status);
    assert.ok(!existsSync(server.dataDir));
    await waitUntilGone(server);
  });
}

for (const [whom, sign] of Object.entries({ "a test": 1, "a test's whole process group": -1 })) {
  test(`SIGKILL of ${whom} leaves nothing`, async () => {
    const { server } = await startTest(HANG);
    assert.ok(isRunning(server.pid) && existsSync(server.dataDir));
    process.kill(sign * server.test, "SIGKILL");
    await waitUntilGone(server);
  });
}

test("nor does a thread that its runner terminates", async () => {
  const report = 'require("node:worker_threads").parentPort.postMessage({ pid, dataDir })';
  const worker = new Worker(`${START}.then(({ pid, dataDir }) => { ${report}; ${HANG} })`, { eval: true });
  const [server] = await once(worker, "message");
  assert.ok(isRunning(server.pid));
  await worker.terminate();
  await waitUntilGone(server);
});
