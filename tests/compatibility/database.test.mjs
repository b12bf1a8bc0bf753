// The database of each released version still serves its people. A version's tests run in order.

import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { newDevice, person, visitor } from "../support/people.mjs";
import { describeAccount, describeRecords } from "./describe.mjs";
import { RUNS } from "./frozen.mjs";

for (const { version, database, serve, people, account: frozen, invitations, safetyNumber, third } of RUNS) {
  describe(`${version} on ${database}`, () => {
    let server;
    let account;
    const signIn = (login) => newDevice(server, { login });
    const assertReads = (account) => assert.deepEqual(describeRecords(account.list()), frozen.records);
    before(async () => {
      server = await serve([], database);
      account = await (await signIn(people.ann)).openAccount(frozen.id);
    });
    after(() => server.stop());

    test("a password opens the same records, members, invitations and history", async () => {
      assert.deepEqual(await describeAccount(account), frozen);
      assert.deepEqual(account.problems, []);
    });

    test("a recovery key opens an identity, and the one that it restored", async () => {
      const { recoveryKey, id, email, name } = people.bob;
      const bob = await visitor(server);
      await bob.recover({ recoveryKey, newPassword: "a new long passphrase" });
      const { user } = bob;
      assert.deepEqual([user.id, user.email, user.name, user.emailVerified], [id, email, name, true]);
      const bobs = await bob.openAccount(frozen.id);
      assert.equal(bobs.role, "owner");
      assertReads(bobs);
    });

    test("a join that was cut short is finished from its claim", async () => {
      assertReads(await (await signIn(people.dan)).openAccount(frozen.id));
    });

    test("an author copies their link again, and another admin mails an invitation again", async () => {
      const row = (await account.invitations()).find(({ id }) => id === invitations.link.id);
      assert.equal(row.token, invitations.link.token);
      await account.resendInvite(invitations.mailed.id);
      assert.ok((await server.outbox.next("fay@example.com")).text.includes(invitations.mailed.token));
    });

    test("a waiting request has the same safety number on both sides, and is approved", async () => {
      const cat = await signIn(people.cat);
      const [own] = await cat.requests();
      assert.equal((await account.activity()).invitations.waiting, 1);
      const waiting = (await account.members()).find(({ kind }) => kind === "request");
      assert.deepEqual([own.safetyNumber, waiting.safetyNumber], [safetyNumber, safetyNumber]);
      await account.approve(waiting.id);
      assertReads(await cat.openAccount(frozen.id));
    });

    for (const [format, text, role, message] of [
      ["link", invitations.link.link, "member", "Our budget, à deux"],
      ["code", invitations.code.token, "viewer", null],
    ]) {
      test(`a pending ${format} shows its preview, and lets a newcomer read`, async () => {
        const newcomer = await person(server, "Eve");
        const preview = await newcomer.previewInvite(text);
        assert.deepEqual(
          [preview.accountName, preview.inviterName, preview.role, preview.message, preview.expiresAt],
          [frozen.name, "Ann", role, message, null],
        );
        const joined = (await newcomer.acceptInvite(text)).account;
        assert.equal(joined.role, role);
        assertReads(joined);
      });
    }

    test("what was written then has a time only from version 3 on, and a change to it can be undone", async () => {
      await account.sync();
      const record = account.list().find(({ author }) => author === people.ann.id);
      assert.ok(account.list().every(({ time }) => (time === null) === !third));
      const earlier = await account.history();
      assert.ok(earlier.length > 0 && earlier.every(({ time, via }) => (time === null) === !third && !via));
      await account.delete(record.id);
      await account.invite();
      assert.deepEqual((await account.undo(await account.history({ limit: 1 }))).undone, [record.id]);
      assert.deepEqual(account.get(record.id), record.value);
    });

    test("the account goes on: a removal, a write and a snapshot", async () => {
      await account.removeMember(people.dan.id);
      await account.put("today", 1);
      await account.compact();
      const fresh = await (await signIn(people.cat)).openAccount(frozen.id);
      const today = { value: 1, author: people.ann.id };
      assert.deepEqual(describeRecords(fresh.list()), { ...frozen.records, today });
    });
  });
}
