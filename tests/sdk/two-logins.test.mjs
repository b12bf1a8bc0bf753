// One person with two logins: they have signed up twice, or reset and then used the earlier password.

import assert from "node:assert/strict";
import { test } from "node:test";
import { count, sql } from "../server/requests.mjs";
import { copyOf, remembering, resetByMail, told } from "../support/logins.mjs";
import { installPasskeys } from "../support/passkeys.mjs";
import { newDevice, person, visitor } from "../support/people.mjs";
import { waitFor } from "../support/wait.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";
import { WAITING_PERIOD_MS } from "./waiting.mjs";
import "../support/quick-passwords.mjs";

const { server, ann } = await neighbourhood({ args: ["--sweep-interval", "0.5"] });
installPasskeys();

function outwait() {
  return sql(server, `UPDATE changes SET settles_at = settles_at - ${WAITING_PERIOD_MS}`);
}

async function assertHas(client, ...accounts) {
  const listed = await client.listAccounts();
  assert.deepEqual(listed.map(({ id }) => id).sort(), accounts.map(({ id }) => id).sort());
  for (const { id } of accounts) {
    const account = await client.openAccount(id);
    await account.put("t2", 1);
    assert.deepEqual(ids(account), ["t1", "t2"]);
  }
}

/** Someone who has an account of their own and a shared one, and has not entered the code. */
async function skipsTheCode(options) {
  const first = await person(server, "Dan", { verified: false, ...options });
  await server.outbox.code(first.login.email);
  return [first, [(await household(first))[0], (await household(ann, first))[0]]];
}

function signsUpAgain({ login }, options) {
  return person(server, "Dan", { email: login.email, ...options });
}

test("signing up again with the same password gives one login with the accounts of both", async () => {
  const phone = remembering();
  const [first, accounts] = await skipsTheCode(phone);
  const second = await signsUpAgain(first, { password: first.login.password });
  assert.deepEqual([second.user.emailVerified, (await second.security()).otherSignUp], [true, "joined"]);
  await told(server, first.login.email, /two Keyfold sign-ups are now one/);
  const [later] = await household(second);
  await assertHas(second, ...accounts, later);
  await refused(first.listAccounts(), "unauthenticated");
  const { recoveryKey, password: newPassword } = first.login;
  await refused(first.recover({ recoveryKey, newPassword }), "invalid_credentials");

  await first.signIn(first.login);
  await assertHas(first, ...accounts, later);
  assert.deepEqual([(await first.security()).otherSignUp, await first.hasStrandedCopies()], [null, false]);
  await first.secureIdentity({ password: newPassword });
  await assertHas(first, ...accounts, later);
});

test("the second sign-up has the address even before its code is entered", async () => {
  const [first, accounts] = await skipsTheCode();
  const second = await signsUpAgain(first, { password: first.login.password, verified: false });
  await assertHas(await newDevice(server, second), ...accounts);
});

test("until one of them is verified, each password leads to its own sign-up", async () => {
  const [first, accounts] = await skipsTheCode();
  const second = await signsUpAgain(first, { verified: false });
  const [later] = await household(second);
  await assertHas(await newDevice(server, first), ...accounts);
  await assertHas(await newDevice(server, second), later);
});

test("two sign-ups that release 2 left apart become one at the next sign-in", async () => {
  const [first, accounts] = await skipsTheCode();
  const second = await signsUpAgain(first);
  const [later] = await household(second);
  await second.changePassword({ currentPassword: second.login.password, newPassword: first.login.password });
  await sql(server, "UPDATE users SET named_hash = address_hash");
  await waitFor(async () => (await count(server, "users WHERE named_hash IS NULL")) === 0, "the sweep");
  await assertHas(await newDevice(server, first), ...accounts, later);
});

test("with another password, the first is told what has happened, and either of its credentials joins the two", async () => {
  for (const way of ["password", "recoveryKey"]) {
    const [first, accounts] = await skipsTheCode();
    // What a lost device left behind comes too.
    first.login.recoveryKey = (await first.secureIdentity({ password: first.login.password })).recoveryKey;
    const second = await signsUpAgain(first);
    const [later] = await household(second);
    await refused(newDevice(server, first), "invalid_credentials", /another login has confirmed/);
    const asked = (await visitor(server)).signIn({ ...first.login, askFirst: true });
    assert.equal((await refused(asked, "confirmation_required")).reason, "sign_up");

    assert.equal((await second.security()).otherSignUp, "found");
    await second.restoreIdentity({ [way]: first.login[way] });
    await assertHas(second, ...accounts, later);
    assert.deepEqual([(await second.security()).otherSignUp, second.user.hasEarlierIdentity], [null, false]);
    await refused(newDevice(server, first), "invalid_credentials");
  }
});

test("a squatter gets nothing of the address's owner, nor the owner of the squatter", async () => {
  const [squatter, accounts] = await skipsTheCode();
  const owner = await signsUpAgain(squatter);
  const [[own], { email }] = [await household(owner), owner.login];
  await refused(owner.restoreIdentity({ password: "a bad guess" }), "invalid_credentials");
  await assertHas(owner, own);

  await refused(newDevice(server, squatter), "invalid_credentials");
  const back = await visitor(server);
  await back.recover({ ...squatter.login, newPassword: squatter.login.password });
  assert.deepEqual([back.user.emailVerified, (await back.security()).otherSignUp], [false, null]);
  await assertHas(back, ...accounts);
  await refused(
    back.acceptInvite((await (await household(ann))[0].invite({ email })).link),
    "email_unverified",
  );
  // A verified login is never taken into another, whatever is known of it.
  for (const way of ["password", "recoveryKey"])
    await refused(back.restoreIdentity({ [way]: owner.login[way] }), "invalid_credentials");

  // A squatter who hands over their key has no way in afterwards.
  await owner.restoreIdentity(squatter.login.recoveryKey);
  await refused(back.listAccounts(), "unauthenticated");
  await refused(back.signIn(squatter.login), "invalid_credentials");
  await refused(
    back.recover({ ...squatter.login, newPassword: "the squatter's own" }),
    "invalid_credentials",
  );
});

test("a sign-up is taken in only with its own address, a settled credential and a fresh sign-in", async () => {
  const [phone, laptop] = [remembering(), remembering()];
  const [first, accounts] = await skipsTheCode(phone);
  const { recoveryKey } = first.login;
  await refused(ann.restoreIdentity(recoveryKey), "invalid_credentials");
  const second = await signsUpAgain(first, laptop);
  await (await copyOf(server, phone)).addPasskey();
  await refused(second.restoreIdentity({ passkey: true }), "invalid_credentials", /can still be undone/);
  await refused((await copyOf(server, laptop)).restoreIdentity(recoveryKey), "confirmation_required");
  const id = `${server.databaseUrl ? "'\\x" : "x'"}${first.user.id}'`;
  await sql(server, `UPDATE users SET disabled = 1 WHERE identity_id = ${id}`);
  await refused(second.restoreIdentity(recoveryKey), "invalid_credentials");
  await assertHas(first, ...accounts);
});

test("a thief of the mailbox cannot lock its owner out by taking in a sign-up that is older than hers", async () => {
  const [old] = await skipsTheCode();
  const dan = await signsUpAgain(old);
  const [own] = await household(dan);
  const thief = await resetByMail(server, dan, "the intruder's password");
  await outwait();
  await thief.signIn(thief.login);
  await thief.restoreIdentity(old.login.recoveryKey);
  await thief.secureIdentity({ password: thief.login.password });
  await assertHas(await newDevice(server, dan), own);
});

/** Dan has lost every key, and is vouched back into the shared account. */
async function vouchedBackIn() {
  const dan = await person(server, "Dan");
  await dan.addPasskey();
  const [[solo], [shared]] = [await household(dan), await household(ann, dan)];
  const again = await resetByMail(server, dan, "starting all over");
  await again.askToReturn();
  await shared.approve(again.user.id);
  return { dan, again, shared, accounts: [solo, shared, (await household(again))[0]] };
}

for (const [way, settled] of [
  ["password", false],
  ["password", true],
  ["recoveryKey", false],
  ["passkey", false],
]) {
  test(`the ${way} from before a ${settled ? "settled" : "recent"} reset is asked about, and brings both sets together`, async () => {
    const { dan, again, shared, accounts } = await vouchedBackIn();
    if (settled) await outwait();
    const [client, askFirst] = [await visitor(server), true];
    const attempt = {
      password: () => client.signIn({ ...dan.login, askFirst }),
      recoveryKey: () => client.recover({ ...dan.login, newPassword: "one more of them", askFirst }),
      passkey: () => client.signInWithPasskey({ askFirst }),
    };
    assert.equal((await refused(attempt[way](), "confirmation_required")).reason, "reset");
    const wrong = client.signIn({ ...again.login, restore: { password: "a bad guess" } });
    await refused(wrong, "invalid_credentials", /earlier login/);
    assert.deepEqual([client.user, (await again.signIns()).length], [null, 1]);

    await client.signIn({ ...again.login, askFirst, restore: { [way]: dan.login[way] ?? true } });
    await assertHas(client, ...accounts);
    await assertHas(await newDevice(server, again), ...accounts);
    await client.leaveAccount(shared.id);
    const { unseatedAccounts, pendingChanges } = await client.security();
    assert.deepEqual([unseatedAccounts, pendingChanges, await client.lostAccounts()], [[], [], []]);
  });
}

test("whoever has undone their own reset gets its accounts back with its password, which ends the alarm", async () => {
  const { dan, again, shared, accounts } = await vouchedBackIn();
  const phone = remembering();
  const back = await newDevice(server, dan, phone);
  assert.deepEqual((await back.security()).unseatedAccounts, [shared.id]);
  const { password } = again.login;
  await refused((await copyOf(server, phone)).restoreIdentity({ password }), "forbidden", /Confirm/);
  await back.restoreIdentity({ password });
  await assertHas(back, ...accounts);
  assert.deepEqual((await back.security()).unseatedAccounts, []);
  await refused(newDevice(server, again), "invalid_credentials");
});

test("a reset that has no accounts is undone with no question", async () => {
  const dan = await person(server, "Dan");
  const [account] = await household(dan);
  await resetByMail(server, dan, "the intruder's password");
  await dan.signIn({ ...dan.login, askFirst: true });
  await assertHas(dan, account);
});
