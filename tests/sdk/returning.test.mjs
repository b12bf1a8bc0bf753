// Coming back after losing password and recovery key: another member vouches for the new keys.

import assert from "node:assert/strict";
import { test } from "node:test";
import { copyOf, remembering, resetByMail, told } from "../support/logins.mjs";
import { installPasskeys } from "../support/passkeys.mjs";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";
import { keyReplacedBeforeUpgrade } from "./upgraded.mjs";
import { outwait, WAITING_PERIOD_MS } from "./waiting.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood({ database: "sqlite" });
installPasskeys();

const startOver = (client) => resetByMail(server, client, "starting all over");

async function requestIn(account) {
  return (await account.members()).find(({ kind }) => kind === "request");
}

async function memberOf(account, id) {
  return (await account.members()).find((member) => member.kind === "member" && member.id === id);
}

async function statuses(client) {
  return (await client.lostAccounts()).map(({ status }) => status);
}

test("an owner who has lost everything is shown as lost, and an admin vouches her back after the waiting period", async () => {
  const dan = await person(server, "Dan");
  const oldId = dan.user.id;
  const [account, admin, member] = await household(dan, [ann, "admin"], bob);
  const [earlier] = [await account.invite(), await household(dan)];
  assert.equal((await memberOf(admin, oldId)).lost ?? false, false);
  const again = await startOver(dan);
  assert.equal((await memberOf(admin, oldId)).lost, true);

  // Nobody could vouch for her in the account that was hers alone.
  assert.deepEqual(await statuses(again), ["not_asked"]);
  const asked = await again.askToReturn();
  assert.deepEqual(await again.askToReturn(), asked);
  await told(server, dan.login.email, /asked to return/);
  const request = await requestIn(admin);
  assert.deepEqual(asked, [{ accountId: account.id, safetyNumber: request.safetyNumber }]);
  assert.deepEqual([request.id, request.replaces, request.role], [again.user.id, oldId, "owner"]);
  assert.equal(request.readyAt - request.since, WAITING_PERIOD_MS);
  assert.deepEqual((await again.lostAccounts())[0].readyAt, request.readyAt);
  await refused(admin.approve(request.id), "forbidden", /waiting period/);
  await refused(again.openAccount(account.id), "forbidden");

  await outwait(server);
  assert.equal((await requestIn(member)).canApprove, false);
  await refused(member.approve(request.id), "forbidden");
  await admin.approve(request.id);
  await told(server, dan.login.email, /place .* has new keys/);

  const regained = await again.openAccount(account.id);
  assert.deepEqual([regained.role, ids(regained), await again.lostAccounts()], ["owner", ["t1"], []]);
  assert.deepEqual(
    [await memberOf(admin, oldId), (await memberOf(admin, request.id)).lost],
    [undefined, false],
  );
  await refused(cat.acceptInvite(earlier.link), "invite_revoked");
  await regained.removeMember(ann.user.id);
  await again.confirmIdentity({ password: again.login.password });
  await regained.compact();
  assert.deepEqual(ids(await join(regained, cat)), ["t1"]);
});

test("where there is no admin any writer vouches for the owner, and a viewer does not", async () => {
  const dan = await person(server, "Dan");
  const [account, member, viewer] = await household(dan, bob, [cat, "viewer"]);
  await household(dan, [cat, "viewer"]);
  const again = await startOver(dan);
  assert.deepEqual(
    (await again.askToReturn()).map(({ accountId }) => accountId),
    [account.id],
  );
  await outwait(server);
  await refused(viewer.approve(again.user.id), "forbidden");
  await refused(viewer.decline(again.user.id), "forbidden");
  assert.equal((await requestIn(member)).canApprove, true);
  await member.approve(again.user.id);
  assert.equal((await again.openAccount(account.id)).role, "owner");
});

test("an admin, a member and a viewer come back at once, on the word of someone who manages their role", async () => {
  const dan = await person(server, "Dan");
  const households = {};
  for (const role of ["admin", "member", "viewer"])
    households[role] = await household(ann, [bob, "admin"], cat, [dan, role]);
  const again = await startOver(dan);
  assert.equal((await again.askToReturn()).length, 3);

  for (const [role, [owner, admin, member]] of Object.entries(households)) {
    const [tooLow, enough] = role === "admin" ? [admin, owner] : [member, admin];
    await refused(tooLow.approve(again.user.id), "forbidden");
    assert.deepEqual([(await requestIn(enough)).role, (await requestIn(enough)).canApprove], [role, true]);
    await enough.approve(again.user.id);
    await member.put("t2", 1);
    const regained = await again.openAccount(owner.id);
    assert.deepEqual([regained.role, ids(regained), regained.problems], [role, ["t1", "t2"], []]);
  }
});

test("new keys that were vouched for inherit neither a verified mark nor authorship", async () => {
  const dan = await person(server, "Dan");
  const oldId = dan.user.id;
  const [owner, dans, bobs] = await household(ann, dan, bob);
  await dans.put("Dan's", 1);
  await bobs.members();
  await bobs.markVerified(oldId);
  const again = await startOver(dan);
  await again.askToReturn();
  await owner.approve(again.user.id);

  const { verified, changed, vouchedBy } = await memberOf(bobs, again.user.id);
  assert.deepEqual([verified, changed.kind, changed.before.id], [false, "keys", oldId]);
  assert.deepEqual(vouchedBy, { id: ann.user.id, name: "Ann" });
  for (const view of [bobs, await again.openAccount(owner.id)])
    assert.equal(view.list().find(({ id }) => id === "Dan's").author, oldId);
});

test("a declined request says so, admits nobody, and can be made again", async () => {
  const dan = await person(server, "Dan");
  const [owner] = await household(ann, dan);
  const again = await startOver(dan);
  await again.askToReturn();
  assert.deepEqual(await statuses(again), ["awaiting_approval"]);
  await owner.decline((await requestIn(owner)).id);
  assert.deepEqual([await statuses(again), await requestIn(owner)], [["declined"], undefined]);
  await refused(owner.approve(again.user.id), "not_found");

  await again.askToReturn();
  await owner.approve((await requestIn(owner)).id);
  assert.deepEqual(ids(await again.openAccount(owner.id)), ["t1"]);
});

for (const [credential, comeBack] of Object.entries({
  password: (client, login) => client.signIn(login),
  passkey: (client) => client.signInWithPasskey(),
  "recovery key": (client, { recoveryKey }) => client.recover({ recoveryKey, newPassword: "mine once more" }),
})) {
  test(`the owner's ${credential} from before the reset cancels a request in her name`, async () => {
    const dan = await person(server, "Dan");
    const { id } = dan.user;
    await dan.addPasskey();
    const [, member] = await household(dan, bob);
    const intruder = await startOver(dan);
    await intruder.askToReturn();
    const request = await requestIn(member);

    await comeBack(await visitor(server), dan.login);
    await outwait(server);
    await refused(member.approve(request.id), "not_found");
    assert.deepEqual([await requestIn(member), (await memberOf(member, id)).lost], [undefined, false]);
    await refused(intruder.askToReturn(), "unauthenticated");
  });
}

test("a stolen device cannot cancel the request, not even with a recovery key that it made before the upgrade", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  const [account, member] = await household(dan, bob);
  const thief = await copyOf(server, phone);
  const { recoveryKey } = await keyReplacedBeforeUpgrade(server, dan);
  const again = await startOver(dan);
  const { id } = again.user;
  await again.askToReturn();

  await refused(thief.listAccounts(), "unauthenticated");
  await thief.recover({ recoveryKey, newPassword: "the thief's password" });
  const stolen = await thief.openAccount(account.id);
  await refused(stolen.decline(id), "forbidden");
  await outwait(server);
  await member.approve(id);
  await member.put("t2", 1);
  await refused(stolen.sync(), "forbidden");

  const back = await newDevice(server, again);
  assert.deepEqual([back.user.id, ids(await back.openAccount(account.id))], [id, ["t1", "t2"]]);
});

test("whoever still has the replaced keys gets an alarm, and can ask for their place in turn", async () => {
  const dan = await person(server, "Dan");
  const [owner] = await household(ann, dan);
  const intruder = await startOver(dan);
  await intruder.askToReturn();
  await owner.approve(intruder.user.id);

  await dan.signIn(dan.login);
  await refused(dan.openAccount(owner.id), "forbidden", /someone else has your place/);
  assert.deepEqual((await dan.security()).unseatedAccounts, [owner.id]);

  await dan.askToReturn();
  assert.equal((await requestIn(owner)).replaces, intruder.user.id);
  await owner.approve(dan.user.id);
  await (await dan.openAccount(owner.id)).put("t2", 1);
  assert.deepEqual((await dan.security()).unseatedAccounts, []);
  assert.deepEqual((await owner.members()).map(({ id }) => id).sort(), [ann.user.id, dan.user.id].sort());
});

test("a recovery key that turns up ends the lost mark and the request", async () => {
  const dan = await person(server, "Dan");
  const { id } = dan.user;
  const [, member] = await household(dan, bob);
  const again = await startOver(dan);
  await again.askToReturn();
  await again.restoreIdentity(dan.login.recoveryKey);
  assert.deepEqual([await requestIn(member), (await memberOf(member, id)).lost], [undefined, false]);
  assert.deepEqual(await again.askToReturn(), []);
});
