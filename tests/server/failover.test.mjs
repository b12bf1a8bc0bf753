// A real primary and its synchronous standby change places while people write.

import assert from "node:assert/strict";
import { test } from "node:test";
import { join, person } from "../support/people.mjs";
import { query, startPostgres } from "../support/postgres.mjs";
import { startServer } from "../support/server.mjs";
import { startSwitch } from "../support/switch.mjs";
import { waitFor } from "../support/wait.mjs";
import { Workload } from "./workload.mjs";
import "../support/quick-passwords.mjs";

test("no acknowledged write is lost, and writes and notices resume within 10 seconds", async (t) => {
  const first = await startPostgres({ settings: { wal_keep_size: "64MB" } });
  const direct = new URL(await first.createDatabase());
  const second = await startPostgres({ standbyOf: first });
  const rows = async ({ url }, sql) => (await query(url, sql)).length;
  const waitForStandby = async (primary, wanted) => {
    await query(primary.url, `ALTER SYSTEM SET synchronous_standby_names = '${wanted ? "*" : ""}'`);
    await query(primary.url, "SELECT pg_reload_conf()");
    if (wanted)
      await waitFor(() => rows(primary, "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"));
  };
  await waitForStandby(first, true);

  const address = await startSwitch(first.port);
  const databaseUrl = Object.assign(direct, { port: address.port }).href;
  const [server, replica] = [await startServer({ databaseUrl }), await startServer({ databaseUrl })];
  const workload = await Workload.start(server);
  const [gus, hal] = await Promise.all([
    person(server, "Gus", { verified: false }),
    person(replica, "Hal", { verified: false }),
  ]);
  t.after(() => [workload, gus, hal].map((each) => each.close()));
  const account = await gus.createAccount({ name: "Across replicas" });
  const watched = await join(account, hal);
  watched.subscribe(() => {});
  const ready = async () => (await fetch(`${server.url}/readyz`)).status;

  async function resumes(kind) {
    const [began, records] = [performance.now(), workload.acknowledged.records];
    const seconds = () => (performance.now() - began) / 1000;
    const before = records.length;
    // The others are acknowledged by a device's queue.
    await waitFor(() => workload.failed || records.slice(before).some((id) => /^\d/.test(id)), "a write");
    const writing = seconds();
    await account.put(kind, true);
    await waitFor(() => watched.get(kind), "the other replica to hear of a write");
    t.diagnostic(`${kind}: writes after ${writing.toFixed(1)} s, notices after ${seconds().toFixed(1)} s`);
    assert.ok(seconds() < 10, kind);
    await waitFor(async () => (await ready()) === 200);
    await workload.progress();
  }

  // The old primary is back as a standby before the address has moved, so the servers connect to it again.
  await workload.progress();
  await first.stop("fast");
  await second.promote();
  first.follow(second);
  await first.start();
  await waitForStandby(second, true);
  await waitFor(
    async () =>
      (await rows(first, "SELECT 1 FROM pg_stat_activity WHERE application_name = 'keyfold-server'")) > 1,
  );
  assert.equal(await ready(), 503);
  address.target = second.port;
  await resumes("demoted");

  // The primary dies in mid-write, and tells nobody.
  await waitFor(() => workload.inFlight > 0);
  address.silence();
  await second.stop("immediate");
  await waitForStandby(first, false);
  await first.promote();
  address.target = first.port;
  await resumes("silent");

  await workload.verify();
  assert.doesNotMatch(server.log() + replica.log(), /internal error|panicked/);
  await Promise.all([server.stop(), replica.stop()]);
});
