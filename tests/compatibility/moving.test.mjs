// A device's store from each release moves to today's layout, also when that is cut short at any step.

import assert from "node:assert/strict";
import { test } from "node:test";
import { plantCommits } from "../security/kit/database.mjs";
import { visitor } from "../support/people.mjs";
import { mapStorage } from "../support/storage.mjs";
import { describeRecords } from "./describe.mjs";
import { deviceOf, QUEUE_2, VERSIONS } from "./frozen.mjs";

const NOWHERE = { url: "http://127.0.0.1:9" };
const never = () => new Promise(() => {});

async function shownBy(storage, deviceKey) {
  const client = await visitor(NOWHERE, { storage, deviceKey, fetch: never });
  const accounts = await client.localAccounts();
  const copies = await Promise.all(accounts.map(({ id }) => client.localCopy(id)));
  const shown = [
    copies.map((copy) => copy && describeRecords(copy.records)),
    await client.unsentWrites().catch(() => []),
  ];
  client.close();
  return shown;
}

for (const { version, device, second } of VERSIONS.filter(({ third }) => !third)) {
  for (const { values, deviceKey } of [device, ...(second ? [second.device, QUEUE_2].map(deviceOf) : [])]) {
    test(`${version}: a store of ${values().size} values`, async (t) => {
      t.mock.method(console, "warn", () => {});
      const moved = mapStorage(values());
      const whole = await shownBy(moved, deviceKey);
      assert.ok(Object.keys(whole[0][0]).length > 0);
      assert.ok(
        [...values().keys()].every((key) => /^keyfold\/(device|kept)\//.test(key) || !moved.values.has(key)),
      );

      for (let steps = 0, left = -1; left < 0; steps++) {
        const storage = mapStorage(values());
        left = steps;
        const mortal =
          (act) =>
          (...given) =>
            left-- > 0 ? act(...given) : Promise.reject(new Error("crashed"));
        await shownBy({ ...storage, set: mortal(storage.set), delete: mortal(storage.delete) }, deviceKey);
        assert.deepEqual(await shownBy(storage, deviceKey), whole, `after ${steps} steps`);
        assert.deepEqual((await storage.keys()).sort(), (await moved.keys()).sort());
      }
    });
  }
}

for (const landed of [false, true]) {
  test(`version 2's queue keeps its meaning, with a commit that ${landed ? "had" : "had not"} landed`, async (t) => {
    const { serve, second } = VERSIONS.find(({ version }) => version === "v2");
    const [server, { id }] = [await serve(), second.account];
    t.after(() => server.stop());
    const on = async ({ values, deviceKey }, keep) => {
      const storage = mapStorage(new Map([...values()].filter(([key]) => keep.test(key))));
      const client = await visitor(server, { storage, deviceKey });
      t.after(() => client.close());
      return client;
    };
    // They have no time, so only the server of their day took them.
    const commits = [...QUEUE_2.stored, ...(landed ? [QUEUE_2.inFlight] : [])];
    await plantCommits(
      server,
      id,
      commits.map((commit) => Buffer.from(commit, "base64")),
    );
    const tablet = await (await on(deviceOf(second.device), /device\//)).openAccount(id);
    await tablet.putMany([
      ["Gil", "newer"],
      ["Hal", "newer"],
    ]);

    const view = await (await on(deviceOf(QUEUE_2), /./)).openAccount(id, { offline: true });
    await assert.rejects(view.flush(), { code: "version_conflict" });
    await tablet.sync();
    assert.deepEqual(
      ["count", "Gil", "Hal", "taken", "in a tunnel"].map((record) => tablet.get(record)),
      [3, "plain", "newer", "theirs", undefined],
    );
    assert.deepEqual(
      view.rejected.map(({ value }) => value),
      ["mine", "conditional"],
    );
  });
}
