// Where invitations and requests stand, for each side, and who is told that something waits.

import assert from "node:assert/strict";
import { test } from "node:test";
import { at, sql } from "../server/requests.mjs";
import { resetByMail } from "../support/logins.mjs";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { household, neighbourhood, refused, statusOf } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();

const listed = async (account, { id }) => (await account.invitations()).find((each) => each.id === id);
const requestOf = async (client, { id }) =>
  (await client.requests()).find(({ accountId }) => accountId === id);
const waitingFor = async (client, { id }) =>
  (await client.approvals()).find(({ accountId }) => accountId === id)?.count ?? 0;
const isAboutApproval = ({ subject }) => /waits for your approval/.test(subject);

test("a request waits, and is then accepted or declined, in the list, the counts and for whoever asked", async () => {
  const [account] = await household(ann);
  const [bobs, cats] = [await account.invite({ approval: true }), await account.invite({ approval: true })];
  assert.equal(await bob.checkInvite(bobs.link), undefined);
  const { safetyNumber } = await bob.acceptInvite(bobs.link);
  await cat.acceptInvite(cats.link);
  const { status, acceptedBy, uses } = await listed(account, bobs);
  assert.deepEqual([status, acceptedBy, uses], ["waiting", [], 1]);
  assert.equal((await bob.checkInvite(bobs.link)).safetyNumber, safetyNumber);

  await account.approve(bob.user.id);
  await account.decline(cat.user.id);
  const [declined, accepted] = await account.invitations();
  assert.deepEqual([declined.status, declined.acceptedBy], ["declined", []]);
  assert.deepEqual([accepted.status, accepted.acceptedBy.map(({ name }) => name)], ["accepted", ["Bob"]]);
  const counts = { sent: 2, pending: 0, accepted: 1, declined: 1, expired: 0, revoked: 0 };
  assert.deepEqual((await account.activity()).invitations, counts);

  await account.removeMember(bob.user.id);
  const reasons = [];
  for (const [client, { link }] of [
    [cat, cats],
    [bob, bobs],
    [bob, cats],
  ])
    for (const call of ["checkInvite", "acceptInvite"])
      reasons.push((await refused(client[call](link), "invite_used")).reason);
  assert.deepEqual(reasons, ["declined", "declined", "former", "former", undefined, undefined]);
  assert.equal((await requestOf(cat, account)).revoked, undefined);
});

test("an invitation that its recipient turns down is declined, and one that its author withdraws is revoked", async () => {
  await household(ann, bob);
  const [account] = await household(ann);
  await account.invite({ to: bob.user.id });
  await bob.declineInvite((await bob.invitations())[0].token);
  await ann.revokeInvite((await ann.invite({ accounts: [account.id], to: bob.user.id })).id);
  await account.invitations();
  assert.deepEqual(
    (await account.invitations()).map(({ status }) => status),
    ["revoked", "declined"],
  );
});

const FALLS = {
  change_role: ["viewer", ([account]) => account.changeRole(bob.user.id, "viewer")],
  leave: [null, ([, bobs]) => bobs.leave()],
};
for (const [kind, [role, act]] of Object.entries(FALLS)) {
  test(`a group link that falls by ${kind} is named beforehand, and its cause afterwards`, async () => {
    const [account] = await household(ann);
    const [group, other] = [await account.invite({ maxUses: 5, approval: true }), await account.invite()];
    await bob.acceptInvite(group.link);
    await account.approve(bob.user.id);
    await cat.acceptInvite(group.link);
    assert.deepEqual(await account.previewChange(bob.user.id, "admin"), { revoked: [] });
    assert.deepEqual(await account.previewChange(bob.user.id, role), { revoked: [group.id] });

    await act([account, await bob.openAccount(account.id)]);
    const { status, revokedBy } = await listed(account, group);
    assert.deepEqual(
      [status, revokedBy.kind, (revokedBy.subject ?? revokedBy.actor).name],
      ["revoked", kind, "Bob"],
    );
    assert.equal(await statusOf(account, other), "pending");
    const { status: hers, revoked } = await requestOf(cat, account);
    assert.deepEqual([hers, revoked], ["declined", true]);
    assert.equal((await refused(cat.checkInvite(group.link), "invite_revoked")).reason, undefined);
  });
}

test("someone whose seat is a restored identity's is told what their leaving ends", async () => {
  const dan = await person(server, "Dan");
  const [, dans] = await household(ann, [dan, "admin"]);
  const { id } = await dans.invite();
  const again = await resetByMail(server, dan, "starting all over");
  await again.restoreIdentity(dan.login.recoveryKey);
  assert.deepEqual(await (await again.openAccount(dans.id)).previewChange(again.user.id, null), {
    revoked: [id],
  });
});

test("a hand-over names the owner's invitations for admins, which fall with it", async () => {
  const [account] = await household(ann, bob);
  const [high] = [await account.invite({ role: "admin" }), await account.invite()];
  assert.deepEqual(await account.previewChange(bob.user.id, "owner"), { revoked: [high.id] });
  await account.transferOwnership(bob.user.id);
  assert.equal((await listed(account, high)).revokedBy.kind, "transfer");
});

test("a request is marked for, and mailed to, just those who may answer it", async () => {
  const [dan, eve, fay, gus] = await Promise.all(
    ["Dan", "Eve", "Fay", "Gus"].map((name) => person(server, name)),
  );
  const [account] = await household(dan, [eve, "admin"], fay);
  const marks = () => Promise.all([dan, eve, fay, gus].map((client) => waitingFor(client, account)));
  const mails = () =>
    Promise.all(
      [dan, eve, fay].map(
        async ({ login }) => (await server.outbox.all(login.email)).filter(isAboutApproval).length,
      ),
    );
  const mailed = (counts) => waitFor(async () => String(await mails()) === String(counts), `${counts} mails`);

  await join(account, gus, { approval: true });
  await join(account, cat, { approval: true, role: "admin" });
  assert.deepEqual(await marks(), [2, 1, 0, 0]);
  await mailed([2, 1, 0]);
  await account.decline(cat.user.id);
  await account.approve(gus.user.id);
  assert.deepEqual(await marks(), [0, 0, 0, 0]);

  const again = await resetByMail(server, dan, "starting all over");
  assert.deepEqual((await again.lostAccounts())[0].approvers, ["Eve"]);
  await again.askToReturn();
  assert.deepEqual(await Promise.all([eve, fay].map((client) => waitingFor(client, account))), [1, 0]);
  await mailed([2, 2, 0]);
});

test("an account in which nobody can approve a return is listed as such, and not asked for", async () => {
  const dan = await person(server, "Dan");
  const [[shared], [viewed]] = [await household(dan, bob), await household(dan, [cat, "viewer"])];
  const again = await resetByMail(server, dan, "starting all over");
  await again.askToReturn();
  const lost = (await again.lostAccounts()).map(({ accountId, status, approvers }) => [
    accountId,
    [status, approvers],
  ]);
  assert.deepEqual(Object.fromEntries(lost), {
    [shared.id]: ["awaiting_approval", ["Bob"]],
    [viewed.id]: ["no_approver", []],
  });
});

test("a recovery key is known as the user's own only until it is replaced", async () => {
  const dan = await person(server, "Dan");
  const { recoveryKey } = await dan.replaceRecoveryKey();
  const keys = [recoveryKey, dan.login.recoveryKey, ann.login.recoveryKey];
  assert.deepEqual(await Promise.all(keys.map((key) => dan.isRecoveryKey(key))), [true, false, false]);
});

test("under the default limits", async (t) => {
  const limited = await startServer({ rateLimit: true, args: ["--trusted-proxy", "127.0.0.1"] });
  t.after(() => limited.stop());
  const [dan, eve] = [await person(limited, "Dan"), await person(limited, "Eve", { verified: false })];

  await t.test("one person's requests to many accounts are one mail", async () => {
    const accounts = [...(await household(dan)), ...(await household(dan))];
    for (const account of accounts) await join(account, eve, { approval: true });
    assert.equal((await dan.approvals()).length, 2);
    await dan.requestReset(dan.login.email);
    await limited.outbox.next(dan.login.email, ({ subject }) => /Reset/.test(subject));
    await limited.outbox.next(dan.login.email, isAboutApproval);
    assert.equal((await limited.outbox.all(dan.login.email)).filter(isAboutApproval).length, 1);
  });

  await t.test("a code that has run out is not said to be out", async () => {
    assert.equal((await eve.security()).hasCode, true);
    await sql(limited, "UPDATE mailed_tokens SET expires_at = 1");
    assert.equal((await eve.security()).hasCode, false);
  });

  await t.test("wrong guesses at a password do not hold up the one that a recovery has set", async () => {
    const [wire, { email, recoveryKey }] = [at("203.0.113.9"), dan.login];
    const stranger = await visitor(limited, wire);
    for (let guess = 0; guess < 10; guess++)
      await refused(stranger.signIn({ email, password: `wrong${guess}` }), "invalid_credentials");
    await refused(stranger.signIn(dan.login), "rate_limited");
    await stranger.recover({ recoveryKey, newPassword: "quite another one" });
    const again = await newDevice(limited, { login: { email, password: "quite another one" } }, wire);
    assert.equal(again.user.id, stranger.user.id);
  });
});
