// The operator restores a backup from before someone signed up. Their device has the only copy of what they wrote.

import assert from "node:assert/strict";
import { test } from "node:test";
import { backUp } from "../support/backup.mjs";
import { copyOf, passwordKept, remembering, resetByMail } from "../support/logins.mjs";
import { newDevice, person, visitor } from "../support/people.mjs";
import { mapStorage } from "../support/storage.mjs";
import { household, neighbourhood, refused } from "./household.mjs";
import { keyReplacedBeforeUpgrade } from "./upgraded.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob } = await neighbourhood({ database: "sqlite" });
const restore = await backUp(server);

/** Restores the backup, and has each client meet its first refusal. */
async function strand(...clients) {
  await restore();
  for (const client of clients) await refused(client.listAccounts(), "unauthenticated");
}

async function recordsOf(client, by) {
  const copies = await client.strandedCopies(by);
  return copies.flatMap(({ records }) => records.map(({ id }) => id)).sort();
}

test("the password or the recovery key opens the device's copies, with no sign-in and no network", async () => {
  const [phone, tablet] = [remembering(), { storage: mapStorage() }];
  const dan = await person(server, "Dan", phone);
  const [[own], [, shared]] = [await household(dan), await household(ann, dan)];
  await own.put("rent", { cents: -90_000 });
  const second = await newDevice(server, dan, tablet);
  await (await second.openAccount(own.id)).people();
  const { password, recoveryKey } = dan.login;
  const { user } = dan;
  await Promise.all([own.people(), shared.people()]);
  const expected = [own, shared].map((account) => ({
    id: account.id,
    name: "Household",
    records: account.list(),
    authors: [
      ...new Map(
        account.list().map(({ author: id }) => [id, { id, name: id === user.id ? "Dan" : "Ann" }]),
      ).values(),
    ],
  }));
  await strand(dan, second);
  await refused(dan.signIn(dan.login), "invalid_credentials");

  await Promise.all([passwordKept(phone, { user }), passwordKept(tablet, { user })]);
  const offline = { fetch: () => assert.fail("It asked the server") };
  for (const [device, copies] of [
    [phone, expected],
    [tablet, [expected[0]]],
  ]) {
    const restarted = await copyOf(server, { ...device, ...offline });
    assert.deepEqual([restarted.user, await restarted.hasStrandedCopies()], [null, true]);
    for (const by of [{ password }, { recoveryKey }])
      assert.deepEqual(await restarted.strandedCopies(by), copies);
  }

  for (const by of [{ password: ann.login.password }, { recoveryKey: ann.login.recoveryKey }])
    await refused(dan.strandedCopies(by), "invalid_credentials");
  await refused(dan.strandedCopies({ recoveryKey: "0000" }), "recovery_key_malformed");
  await refused(dan.strandedCopies({}), "invalid_request");

  // Signing up again keeps them, and signing out erases them only by choice.
  await dan.signUp(dan.login);
  assert.deepEqual(await recordsOf(dan, { recoveryKey }), ["rent", "t1", "t1"]);
  await refused(dan.signOut(), "unsent_writes");
  await dan.signOut({ discardUnsent: true });
  assert.deepEqual([await dan.hasStrandedCopies(), await dan.strandedCopies({ password })], [false, []]);
  assert.deepEqual([...phone.storage.values.keys()], []);
});

const newPassword = "chosen after the backup";
for (const [what, change] of Object.entries({
  "a new password and recovery key": async (dan) => {
    await dan.changePassword({ currentPassword: dan.login.password, newPassword });
    return dan.replaceRecoveryKey();
  },
  "new keys for a lost device": (dan) => dan.secureIdentity({ password: dan.login.password, newPassword }),
})) {
  test(`after ${what}, the new ones open the copy and the old ones do not`, async () => {
    const dan = await person(server, "Dan", remembering());
    await household(dan);
    const { recoveryKey } = await change(dan);
    await strand(dan);
    for (const by of [{ password: newPassword }, { recoveryKey }])
      assert.deepEqual(await recordsOf(dan, by), ["t1"]);
    for (const by of [{ password: dan.login.password }, { recoveryKey: dan.login.recoveryKey }])
      await refused(dan.strandedCopies(by), "invalid_credentials");
  });
}

test("a recovery key that another device made before the upgrade, and that has yet to settle, does not displace the kept one", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  await household(dan);
  await keyReplacedBeforeUpgrade(server, await newDevice(server, dan));
  await dan.security();
  await strand(dan);
  assert.deepEqual(await recordsOf(dan, { recoveryKey: dan.login.recoveryKey }), ["t1"]);
});

test("someone who reset after the backup signs in as before, and still opens what the new identity wrote", async () => {
  const again = await resetByMail(server, bob, newPassword, remembering());
  await household(again);
  await strand(again);
  await again.signIn(bob.login);
  assert.deepEqual(await recordsOf(again, { password: newPassword }), ["t1"]);
  assert.equal(await (await visitor(server, remembering())).hasStrandedCopies(), false);
});
