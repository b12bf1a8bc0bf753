// One stolen thing is not enough: what the mailbox, a remembered device or a bearer token does can be undone.

import assert from "node:assert/strict";
import { test } from "node:test";
import { copyOf, remembering, resetByMail, tokenTap, told } from "../support/logins.mjs";
import { installPasskeys } from "../support/passkeys.mjs";
import { newDevice, person, visitor } from "../support/people.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";
import { keyReplacedBeforeUpgrade, passkeysRemovedBeforeUpgrade } from "./upgraded.mjs";
import { outwait, WAITING_PERIOD_MS } from "./waiting.mjs";
import "../support/quick-passwords.mjs";

const { server, ann } = await neighbourhood({ database: "sqlite" });
const authenticator = installPasskeys();
const newPassword = "chosen afterwards";

const WAYS_BACK = {
  "recovery key": (client, { recoveryKey }) => client.recover({ recoveryKey, newPassword }),
  password: (client, login) => client.signIn(login),
  passkey(client, { passkey }) {
    authenticator.chosen = passkey;
    return client.signInWithPasskey();
  },
};

/** Someone with a passkey, a remembered `phone` and an account of their own. */
async function victim(options) {
  const phone = remembering(options);
  const dan = await person(server, "Dan", phone);
  await dan.addPasskey();
  dan.login.passkey = authenticator.chosen;
  const [solo] = await household(dan);
  return { dan, id: dan.user.id, phone, solo };
}

async function comeBack(way, { login }) {
  const client = await visitor(server);
  await WAYS_BACK[way](client, login);
  return client;
}

async function assertDead(recoveryKey) {
  await refused((await visitor(server)).recover({ recoveryKey, newPassword }), "invalid_credentials");
}

async function pending(client) {
  return (await client.security()).pendingChanges.map(({ kind }) => kind);
}

for (const [way, when] of [
  ["recovery key", "at once"],
  ["password", "at once"],
  ["passkey", "at once"],
  ["recovery key", "after the waiting period"],
  ["password", "after the waiting period"],
]) {
  test(`the mailbox resets and deletes the user; ${when}, the ${way} brings everything back`, async () => {
    const { dan, id, solo } = await victim();
    const [shared, anns] = await household(dan, ann);
    const intruder = await resetByMail(server, dan, "the intruder's password");
    await intruder.deleteUser();
    if (when !== "at once") await outwait(server);

    const back = await comeBack(way, dan);
    assert.deepEqual([back.user.id, back.user.email, back.user.emailVerified], [id, dan.login.email, true]);
    assert.deepEqual(ids(await back.openAccount(solo.id)), ["t1"]);
    await (await back.openAccount(shared.id)).rotateKey();
    const { name, role, lost } = (await anns.members()).find((member) => member.id === id);
    assert.deepEqual([name, role, lost], ["Dan", "owner", false]);
    await refused((await visitor(server)).signIn(intruder.login), "invalid_credentials");
    await assertDead(intruder.login.recoveryKey);
  });
}

test("the mailbox waits until its reset has settled, and deletes the user for good; the earlier identity is still there", async () => {
  const { dan, id, solo } = await victim();
  const intruder = await resetByMail(server, dan, "the intruder's password");
  await outwait(server);
  await intruder.signIn(intruder.login);
  await intruder.deleteUser();
  // And someone else takes the address.
  const heir = await person(server, "Heir", { email: dan.login.email });

  const back = await comeBack("recovery key", dan);
  assert.deepEqual([back.user.id, ids(await back.openAccount(solo.id))], [id, ["t1"]]);
  assert.equal((await newDevice(server, heir)).user.id, heir.user.id);
});

test("a device has replaced the key before the upgrade, its person resets, and the device recovers and deletes: the person wins", async () => {
  const { dan, id, phone, solo } = await victim();
  const thief = await copyOf(server, phone);
  const { recoveryKey } = await keyReplacedBeforeUpgrade(server, dan);
  await resetByMail(server, dan, "after the theft");
  await thief.recover({ recoveryKey, newPassword: "the thief's password" });
  await thief.deleteUser();

  const back = await comeBack("password", dan);
  assert.deepEqual([back.user.id, ids(await back.openAccount(solo.id))], [id, ["t1"]]);
  assert.match(
    (await told(server, dan.login.email, /login was deleted/)).text,
    /undone until.*If it was not/s,
  );
  await assertDead(recoveryKey);
  await refused(thief.signIn({ ...dan.login, password: "the thief's password" }), "invalid_credentials");
});

test("a device has replaced the key before the upgrade; its person resets and restores with their own, and the device's is dead", async () => {
  const { dan, solo } = await victim();
  const { recoveryKey } = await keyReplacedBeforeUpgrade(server, dan);
  const again = await resetByMail(server, dan, "after the theft");
  await again.restoreIdentity(dan.login.recoveryKey);
  assert.deepEqual(ids(await again.openAccount(solo.id)), ["t1"]);
  await assertDead(recoveryKey);
});

test("a key that a device made before a reset never settles behind its person's back", async () => {
  const { dan, id, phone } = await victim();
  const thief = await copyOf(server, phone);
  const { recoveryKey } = await keyReplacedBeforeUpgrade(server, dan);
  await resetByMail(server, dan, "after the theft");
  await outwait(server);
  const { settlesAt } = await thief.recover({ recoveryKey, newPassword: "the thief's password" });
  assert.equal((await comeBack("password", dan)).user.id, id);
  assert.ok(settlesAt > new Date());
  await assertDead(recoveryKey);
});

for (const way of Object.keys(WAYS_BACK)) {
  test(`a device with a key from before the upgrade takes the password and the address, and deletes all; the ${way} undoes it`, async () => {
    const { dan, id, phone, solo } = await victim();
    const thief = await copyOf(server, phone);
    const { recoveryKey } = await keyReplacedBeforeUpgrade(server, dan);
    await thief.addPasskey();
    const passkey = authenticator.chosen;
    const password = "the thief's password";
    await thief.recover({ recoveryKey, newPassword: password });
    const email = `thief-of-${dan.login.email}`;
    await thief.changeEmail({ email, password });
    await thief.verifyEmail(await server.outbox.code(email));
    await refused(thief.secureIdentity({ password }), "forbidden");
    assert.ok((await thief.deleteUser()).settlesAt > new Date());

    const back = await comeBack(way, dan);
    assert.deepEqual([back.user.id, back.user.email], [id, dan.login.email]);
    assert.deepEqual(ids(await back.openAccount(solo.id)), ["t1"]);
    await assertDead(recoveryKey);
    await refused(comeBack("passkey", { login: { passkey } }), "invalid_credentials");
    await refused(thief.signIn({ email, password }), "invalid_credentials");
  });
}

test("a change says when it settles: at once after the password, and otherwise after the waiting period", async () => {
  const { dan, phone, solo } = await victim();
  const later = await copyOf(server, phone);
  assert.deepEqual([(await dan.security()).fresh, (await later.security()).fresh], [true, false]);
  const { settlesAt } = await later.addPasskey();
  const [change] = (await later.security()).pendingChanges;
  assert.deepEqual([change.settlesAt, change.settlesAt - change.at], [settlesAt, WAITING_PERIOD_MS]);
  assert.deepEqual(await later.confirmIdentity({ passkey: true }), { settlesAt });
  await (await later.openAccount(solo.id)).destroy();

  await outwait(server);
  assert.deepEqual(await pending(later), []);
  await later.undoChanges({ passkey: true });
  assert.deepEqual(await later.listAccounts(), []);
  assert.equal((await later.addPasskey()).settlesAt, null);
});

test("a key that was replaced, and a passkey that was removed, before the upgrade go when those changes settle", async () => {
  const [{ dan }, { dan: eve }] = [await victim(), await victim()];
  const { recoveryKey } = await keyReplacedBeforeUpgrade(server, dan);
  await passkeysRemovedBeforeUpgrade(server, eve);
  assert.deepEqual(
    [await pending(dan), await pending(eve)],
    [["recovery_key_replaced"], ["passkey_removed"]],
  );
  await outwait(server);
  assert.deepEqual([await pending(dan), await pending(eve)], [[], []]);
  await assertDead(dan.login.recoveryKey);
  assert.deepEqual(await dan.confirmIdentity({ recoveryKey }), { settlesAt: null });
  await refused(comeBack("passkey", eve), "invalid_credentials");
});

test("a passkey that was removed before the upgrade comes back with an undo", async () => {
  const { dan, id } = await victim();
  await passkeysRemovedBeforeUpgrade(server, dan);
  assert.deepEqual(await dan.passkeys(), []);
  await dan.undoChanges();
  assert.deepEqual([(await dan.passkeys()).length, (await comeBack("passkey", dan)).user.id], [1, id]);
});

test("a new key ends both keys of a replacement from before the upgrade", async () => {
  const { dan } = await victim();
  const waiting = await keyReplacedBeforeUpgrade(server, dan);
  const { recoveryKey } = await dan.replaceRecoveryKey();
  assert.deepEqual(await pending(dan), []);
  for (const dead of [dan.login, waiting]) await assertDead(dead.recoveryKey);
  await comeBack("recovery key", { login: { recoveryKey } });
});

for (const [how, undo] of Object.entries({
  undoChanges: (client, { password }) => client.undoChanges({ password }),
  changePassword: (client, { password }) => client.changePassword({ currentPassword: password, newPassword }),
})) {
  test(`${how} undoes what another device has left waiting, and signs it out`, async () => {
    const { dan, phone, solo } = await victim();
    const laptop = await newDevice(server, dan);
    const thief = await copyOf(server, phone);
    const { recoveryKey } = await keyReplacedBeforeUpgrade(server, dan);
    await (await thief.openAccount(solo.id)).destroy();
    await refused(thief.undoChanges(), "forbidden");
    assert.deepEqual(await pending(laptop), ["recovery_key_replaced", "account_deleted"]);

    await undo(laptop, dan.login);
    assert.deepEqual([await pending(laptop), ids(await laptop.openAccount(solo.id))], [[], ["t1"]]);
    await refused(thief.listAccounts(), "unauthenticated");
    await assertDead(recoveryKey);
  });
}

test("a bearer token removes no passkey; it ends the sign-ins, and nobody is locked out", async () => {
  const tap = tokenTap(server);
  const { dan, id, solo } = await victim();
  const tablet = remembering();
  const running = await newDevice(server, dan, tablet);
  const open = await running.openAccount(solo.id);
  const robbed = await newDevice(server, dan, { fetch: tap.fetch });
  const own = (await robbed.signIns()).find(({ current }) => current).id;

  const listed = async (what) => (await tap.send(`GET /me/${what}`)).json.items.map(({ id }) => id);
  const others = (await listed("sessions")).filter((id) => id !== own);
  const [passkey] = await listed("passkeys");
  assert.equal((await tap.send(`DELETE /me/passkeys/${passkey}`)).json.code, "confirmation_required");
  for (const id of [...others, own]) assert.equal((await tap.send(`DELETE /me/sessions/${id}`)).status, 204);

  const restarted = await copyOf(server, tablet);
  assert.deepEqual(ids(await restarted.openAccount(solo.id)), ["t1"]);
  await open.put("t2", 1);
  await solo.put("t3", 1);
  // The token alone cannot take its own sign-in up again.
  assert.equal((await tap.send("POST /sessions/resume")).status, 403);
  assert.equal((await tap.send("GET /me")).status, 401);
  await told(server, dan.login.email, /signed in to Keyfold again/);
  assert.equal((await comeBack("passkey", dan)).user.id, id);
});

test("a sign-in that its user has ended, or left, stays ended", async () => {
  const { dan, phone } = await victim();
  const tablet = remembering();
  const [laptop, leaving] = [await newDevice(server, dan), await newDevice(server, dan, tablet)];
  const copies = [await copyOf(server, phone), await copyOf(server, tablet)];
  await laptop.endSignIn((await dan.signIns()).find(({ current }) => current).id);
  await leaving.signOut();
  for (const copy of copies) await refused(copy.listAccounts(), "unauthenticated");
});
