// `kill -9` at random moments. KEYFOLD_TEST_KILLS sets how often, for each database. KEYFOLD_TEST_SEED fixes the
// pauses, though not how the clients interleave.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { randomness } from "../support/random.mjs";
import { startServer } from "../support/server.mjs";
import { Workload } from "./workload.mjs";
import "../support/quick-passwords.mjs";

const KILLS = Number(process.env.KEYFOLD_TEST_KILLS ?? 3);
const SEED = process.env.KEYFOLD_TEST_SEED ?? "1";

for (const database of ["sqlite", "postgres"]) {
  test(`on ${database}, every acknowledged operation survives ${KILLS} kills (seed ${SEED})`, async (t) => {
    const server = await startServer({ database });
    const workload = await Workload.start(server, SEED);
    const random = randomness(`${SEED}/kills`);
    t.after(() => workload.close());

    for (let kill = 0; kill < KILLS; kill++) {
      await workload.progress();
      // Each kill must catch a write on its way.
      do await sleep(random.next() * 100);
      while (workload.inFlight === 0 && !workload.failed);
      await server.kill();
      await server.start();
    }
    await workload.progress();
    await workload.verify();

    const { records, joins, removals, identities } = workload.acknowledged;
    const queued = records.filter((id) => id.startsWith("queued")).length;
    t.diagnostic(
      `${records.length} writes, ${queued} of them queued; ${joins.length} joins, ${removals} removals and ${identities.length} new identities`,
    );
    assert.doesNotMatch(server.log(), /internal error|panicked/);
    await server.stop();
  });
}
