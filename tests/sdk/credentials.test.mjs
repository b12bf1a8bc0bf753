// Taking a credential away needs a fresh sign-in, and is then final. Deleting a login says what it leaves.

import assert from "node:assert/strict";
import { test } from "node:test";
import { copyOf, remembering, resetByMail, told } from "../support/logins.mjs";
import { installPasskeys } from "../support/passkeys.mjs";
import { newDevice, person, visitor } from "../support/people.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";
import { outwait } from "./waiting.mjs";
import "../support/quick-passwords.mjs";

const { server, ann } = await neighbourhood({ database: "sqlite" });
installPasskeys();
const newPassword = "chosen afterwards";

async function recoverWith(recoveryKey) {
  const client = await visitor(server);
  await client.recover({ recoveryKey, newPassword });
  return client;
}

test("a reloaded page takes no credential away, not even with a passkey that it has added itself", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  await dan.addPasskey();
  const [{ id }] = await dan.passkeys();
  const reloaded = await copyOf(server, phone);
  const assertRefused = async () => {
    await refused(reloaded.replaceRecoveryKey(), "confirmation_required", /Confirm your password/);
    await refused(reloaded.removePasskey(id), "confirmation_required", /Confirm your password/);
  };
  await assertRefused();
  await reloaded.addPasskey();
  await reloaded.confirmIdentity({ passkey: true });
  await assertRefused();
  assert.equal((await dan.passkeys()).length, 2);
  await recoverWith(dan.login.recoveryKey);
});

test("once it is confirmed, the old key and passkey are dead, and no undo or new password changes that", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  await dan.addPasskey();
  const [account] = await household(dan);
  const [reloaded, laptop] = [await copyOf(server, phone), await newDevice(server, dan)];
  await reloaded.confirmIdentity({ password: dan.login.password });
  const { recoveryKey, settlesAt } = await reloaded.replaceRecoveryKey();
  await reloaded.removePasskey((await dan.passkeys())[0].id);
  assert.deepEqual([settlesAt, (await dan.security()).pendingChanges], [null, []]);

  await laptop.changePassword({ currentPassword: dan.login.password, newPassword });
  await laptop.undoChanges();
  await refused(recoverWith(dan.login.recoveryKey), "invalid_credentials");
  await refused((await visitor(server)).signInWithPasskey(), "invalid_credentials");
  assert.deepEqual(ids(await (await recoverWith(recoveryKey)).openAccount(account.id)), ["t1"]);
});

test("a new key and a new password also end those from before a reset that brought the accounts along", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  await dan.addPasskey();
  const [account] = await household(dan);
  dan.close();
  const again = await resetByMail(server, dan, "starting all over", phone);
  await outwait(server);
  await refused(again.confirmIdentity({ passkey: true }), "invalid_credentials");
  await again.changePassword({ currentPassword: again.login.password, newPassword });
  const { recoveryKey } = await again.replaceRecoveryKey();

  await refused(newDevice(server, dan), "invalid_credentials");
  for (const { login } of [dan, again]) await refused(recoverWith(login.recoveryKey), "invalid_credentials");
  assert.deepEqual(ids(await (await recoverWith(recoveryKey)).openAccount(account.id)), ["t1"]);
});

test("until a reset settles, its password replaces the key that came with it, and no earlier one", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  const { id } = dan.user;
  dan.close();
  const again = await resetByMail(server, dan, "starting all over", phone);
  await refused(again.replaceRecoveryKey(), "confirmation_required", /came with your reset/);
  await again.addPasskey();
  await again.confirmIdentity({ passkey: true });
  await refused(again.replaceRecoveryKey(), "confirmation_required");

  await again.confirmIdentity({ password: again.login.password });
  const { recoveryKey, settlesAt } = await again.replaceRecoveryKey();
  await again.removePasskey((await again.passkeys())[0].id);
  await again.changePassword({ currentPassword: again.login.password, newPassword });
  assert.deepEqual([settlesAt, (await again.security()).fresh], [again.settlesAt, false]);
  await refused(recoverWith(again.login.recoveryKey), "invalid_credentials");
  assert.deepEqual(await again.confirmIdentity({ recoveryKey }), { settlesAt });
  assert.equal((await recoverWith(dan.login.recoveryKey)).user.id, id);
});

for (const settled of [false, true]) {
  test(`deleting a login after a reset that has ${settled ? "" : "not "}settled says what stays, and how to erase that`, async () => {
    const dan = await person(server, "Dan");
    const [anns] = await household(ann, dan);
    const [{ id }, { email }] = [dan.user, dan.login];
    const nameShown = async () => (await anns.members()).find((member) => member.id === id)?.name;
    const again = await resetByMail(server, dan, "starting all over");
    if (settled) await outwait(server);
    await again.signIn(again.login);
    assert.equal((await again.security()).earlierLoginStays, true);
    await again.deleteUser();
    const { subject, text } = await told(server, email, /login was deleted/);
    assert.match(subject, /but not the one from before its reset/);
    assert.match(text.replace(/\s+/g, " "), /still sign in.* your name and address.* delete the login again/);
    assert.equal(/Nothing is erased yet/.test(text), !settled);
    await outwait(server);
    assert.equal(await nameShown(), "Dan");

    const earlier = await newDevice(server, dan);
    assert.equal((await earlier.security()).earlierLoginStays, false);
    await earlier.deleteUser();
    assert.doesNotMatch((await told(server, email, /login was deleted/)).subject, /but not/);
    await refused(newDevice(server, dan), "invalid_credentials");
    assert.equal(await nameShown(), undefined);
  });
}

test("whoever restores the earlier login first deletes all of it at once", async () => {
  const dan = await person(server, "Dan");
  const again = await resetByMail(server, dan, "starting all over");
  await again.restoreIdentity({ password: dan.login.password });
  await again.confirmIdentity({ password: again.login.password });
  assert.equal((await again.security()).earlierLoginStays, false);
  assert.deepEqual(await again.deleteUser(), { settlesAt: null });
  for (const client of [dan, again]) await refused(newDevice(server, client), "invalid_credentials");
  await refused(recoverWith(dan.login.recoveryKey), "invalid_credentials");
});
