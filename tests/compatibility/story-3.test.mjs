// What version 3 added still opens. A version's tests run in order.

import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { newDevice, person, visitor } from "../support/people.mjs";
import { describeAccount, describeHistory } from "./describe.mjs";
import { RUNS } from "./frozen.mjs";

for (const { version, database, serve, third } of RUNS.filter(({ third }) => third)) {
  describe(`${version} on ${database}`, () => {
    let server;
    let account;
    before(async () => {
      server = await serve([], database);
      account = await (await newDevice(server, { login: third.people.lou })).openAccount(third.account.id);
    });
    after(() => server.stop());

    test("an account that was taken over has the same records and members, with the app's id", async () => {
      assert.deepEqual(await describeAccount(account), third.account);
      assert.ok(third.account.activity.includes("take_over"));
      assert.ok((await account.members()).some(({ externalId }) => externalId === third.externalId));
    });

    test("its history has the same times, from before a snapshot, and a deleted write in parts comes back", async () => {
      assert.deepEqual(await describeHistory(account), third.history);
      await account.undo((await account.history()).filter(({ deleted }) => deleted));
      assert.equal(account.get("large 2"), "x".repeat(10_000));
    });

    test("a share opens, an inbox has its invitation, and a link for two accounts admits to both", async () => {
      const { value, label } = await (await visitor(server)).openShare(third.share);
      assert.deepEqual([value, label], [{ iban: "DE02 1203" }, "Where to pay"]);
      const max = await newDevice(server, { login: third.people.max });
      const [{ token }] = await max.invitations();
      assert.equal((await max.acceptInvite(token)).account.get("song"), "à capella");
      const { accounts } = await (await person(server, "Oli")).acceptInvite(third.bundle);
      assert.deepEqual(
        accounts.map(({ id }) => id),
        [third.account.id, third.other],
      );
    });
  });
}
