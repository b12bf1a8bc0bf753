// "I lost a device": what `secureIdentity` keeps, and what it ends.

import assert from "node:assert/strict";
import { test } from "node:test";
import { copyOf, remembering, resetByMail, told } from "../support/logins.mjs";
import { installPasskeys } from "../support/passkeys.mjs";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { startJwtIssuer } from "../support/provider.mjs";
import { startProxy } from "../support/proxy.mjs";
import { waitFor } from "../support/wait.mjs";
import { events, household, ids, neighbourhood, once, refused, statusOf } from "./household.mjs";
import "../support/quick-passwords.mjs";

const issuer = await startJwtIssuer();
const { server, ann, bob, cat } = await neighbourhood({ args: issuer.args });
installPasskeys();

async function places(account) {
  const members = (await account.members()).filter(({ kind }) => kind === "member");
  return Object.fromEntries(members.map(({ id, role }) => [id, role]));
}

async function memberOf(account, client) {
  return (await account.members()).find(({ id }) => id === client.user.id);
}

/** Which key the account is at, by the server's count. */
async function epochOf(account, client, proxy) {
  await (await client.openAccount(account.id)).put("probe", 1);
  const { request } = proxy.exchanges.findLast(({ request }) =>
    request.path.endsWith(`${account.id}/commits`),
  );
  return request.body.readUInt32BE(1 + 8 + 32 + 4 + 32);
}

test("each account keeps its role and authorship, and gets a new key", async (t) => {
  const proxy = await startProxy(server);
  const [dan, writer] = [await person(server, "Dan"), await newDevice(server, ann, { url: proxy.url })];
  t.after(() => dan.close());
  const views = { owner: await household(dan, ann).then((views) => views.reverse()) };
  for (const role of ["admin", "member", "viewer"]) views[role] = await household(ann, [dan, role]);
  for (const role of ["owner", "admin", "member"]) await views[role][1].put("Dan's", role);
  const [oldId, users, heard, errors] = [dan.user.id, [], [], []];
  dan.onUserChange((user) => users.push(user?.id));
  views.member[1].subscribe(({ ids }) => heard.push(...ids), { onError: (error) => errors.push(error) });

  const { unfinished, undone } = await dan.secureIdentity({ password: dan.login.password });
  assert.deepEqual([unfinished, undone, users], [[], [], [dan.user.id]]);
  assert.notEqual(dan.user.id, oldId);
  assert.deepEqual([dan.user.recoveryKeySaved, dan.user.hasEarlierIdentity], [false, false]);
  assert.deepEqual((await dan.security()).unsecuredAccounts, []);

  for (const [role, [anns, dans]] of Object.entries(views)) {
    assert.equal(await dan.openAccount(dans.id), dans);
    assert.equal(dans.role, role);
    assert.deepEqual(await places(anns), {
      [ann.user.id]: role === "owner" ? "member" : "owner",
      [dan.user.id]: role,
    });
    assert.equal(await epochOf(anns, writer, proxy), role === "viewer" ? 1 : 2, role);
    // A viewer cannot start an epoch, so the next writer does.
    assert.equal((await events(anns)).at(-1), role === "viewer" ? "rotate" : "replace");
    await dans.sync();
    assert.deepEqual([dans.get("probe"), dans.problems], [1, []]);
    if (role === "viewer") continue;
    await dans.put("Dan's next", 1);
    await anns.sync();
    for (const view of [anns, dans]) {
      const authors = view.list().flatMap(({ id, author }) => (id.startsWith("Dan's") ? author : []));
      assert.deepEqual(authors, [dan.user.id, dan.user.id]);
    }
  }
  await views.member[0].put("heard of", 1);
  await waitFor(() => heard.includes("heard of") || errors.length > 0);
  assert.deepEqual(errors, []);

  const laptop = await newDevice(server, dan);
  assert.deepEqual((await laptop.listAccounts()).map(({ role }) => role).sort(), Object.keys(views).sort());
  assert.deepEqual(ids(await laptop.openAccount(views.owner[0].id)), ["t1", "Dan's", "probe", "Dan's next"]);
});

test("it ends every sign-in, passkey, recovery key and invitation, and undoes what the thief began", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  const [[shared, anns], [solo]] = [await household(dan, [ann, "admin"]), await household(dan)];
  await dan.addPasskey();
  const [dans, annsInvite] = [await shared.invite(), await anns.invite()];
  const thief = await copyOf(server, phone);
  const thiefs = await (await thief.openAccount(shared.id)).invite({ role: "admin", expiresIn: null });
  await thief.addPasskey();
  await (await thief.openAccount(solo.id)).destroy();
  const other = await newDevice(server, dan);

  const newPassword = "chosen after the theft";
  await refused(dan.secureIdentity({ password: "a bad guess" }), "invalid_credentials");
  const { recoveryKey, undone, unfinished } = await dan.secureIdentity({ ...dan.login, newPassword });
  assert.deepEqual([undone.map(({ kind }) => kind), unfinished], [["passkey_added", "account_deleted"], []]);
  assert.match((await told(server, dan.login.email, /new keys/)).text, /If it was not/);
  assert.deepEqual(await events(solo), ["create", "replace"]);

  // The thief has a copy of the very device that reported the loss.
  for (const client of [thief, other]) await refused(client.listAccounts(), "unauthenticated");
  assert.deepEqual([await dan.passkeys(), (await dan.signIns()).length], [[], 1]);
  await refused(thief.signInWithPasskey(), "invalid_credentials");
  await refused(thief.signIn(dan.login), "invalid_credentials");
  await refused(thief.recover({ recoveryKey: dan.login.recoveryKey, newPassword }), "invalid_credentials");
  for (const { link } of [dans, thiefs]) await refused(cat.acceptInvite(link), "invite_revoked");
  assert.equal(await statusOf(anns, annsInvite), "pending");
  assert.deepEqual(ids((await bob.acceptInvite(annsInvite.link)).account), ["t1"]);

  assert.deepEqual((await copyOf(server, phone)).user, dan.user);
  assert.equal((await other.recover({ recoveryKey, newPassword })).settlesAt, null);
  assert.equal((await other.openAccount(shared.id)).role, "owner");
});

test("the recovery key will do, signed in or not, and again and again", async () => {
  const dan = await person(server, "Dan");
  const [account, anns] = await household(dan, ann);
  const first = await dan.secureIdentity({
    recoveryKey: dan.login.recoveryKey,
    newPassword: "the second one",
  });
  await account.put("t2", 1);

  const borrowed = await visitor(server);
  await refused(borrowed.secureIdentity({ password: "the second one" }), "unauthenticated");
  await refused(borrowed.secureIdentity({ recoveryKey: first.recoveryKey }), "invalid_request", /password/);
  await refused(borrowed.secureIdentity({}), "invalid_request", /recoveryKey/);
  const second = await borrowed.secureIdentity({
    recoveryKey: first.recoveryKey,
    newPassword: "the third one",
  });
  // This client has not heard yet that its sign-in has ended.
  const third = await dan.secureIdentity({ recoveryKey: second.recoveryKey, newPassword: "the fourth one" });
  assert.deepEqual([first.unfinished, second.unfinished, third.unfinished], [[], [], []]);

  assert.deepEqual(await places(anns), { [dan.user.id]: "owner", [ann.user.id]: "member" });
  assert.deepEqual((await events(anns)).slice(-3), ["replace", "replace", "replace"]);
  for (const view of [anns, await dan.openAccount(account.id)])
    assert.deepEqual(
      view.list().map(({ author }) => author),
      [dan.user.id, dan.user.id],
    );
});

test("a password that has yet to settle gives no new keys", async () => {
  const dan = await person(server, "Dan");
  const intruder = await resetByMail(server, dan, "from the mailbox alone");
  const { id } = intruder.user;
  await refused(intruder.secureIdentity(intruder.login), "forbidden", /new keys after/);
  assert.equal((await intruder.refreshUser()).id, id);

  // The rightful person, who finds the intruder's sign-in on her own computer.
  await intruder.secureIdentity({ recoveryKey: dan.login.recoveryKey, newPassword: "mine once more" });
  await refused((await visitor(server)).signIn(intruder.login), "invalid_credentials");
});

test("two identities of one user in one account become one, with the higher role", async () => {
  const dan = await person(server, "Dan");
  const pairs = [
    ["admin", "viewer"],
    ["viewer", "member"],
    ["viewer", "viewer"],
  ];
  const accounts = [];
  for (const [role] of pairs) accounts.push((await household(ann, [dan, role]))[0]);
  const [, owned] = await household(dan, ann);
  const again = await resetByMail(server, dan, "starting all over");
  const views = [];
  for (const [index, [, role]] of pairs.entries()) views.push(await join(accounts[index], again, { role }));
  await again.restoreIdentity(dan.login.recoveryKey);

  assert.deepEqual((await again.secureIdentity(again.login)).unfinished, []);
  assert.deepEqual(await places(owned), { [again.user.id]: "owner", [ann.user.id]: "member" });
  for (const [index, role] of ["admin", "member", "viewer"].entries()) {
    assert.deepEqual(await places(accounts[index]), { [ann.user.id]: "owner", [again.user.id]: role });
    await accounts[index].put("t2", 1);
    await views[index].sync();
    assert.deepEqual([views[index].role, ids(views[index]), views[index].problems], [role, ["t1", "t2"], []]);
  }
});

test("the person's other devices carry over their copies and verified people", async () => {
  const dan = await person(server, "Dan");
  const [account, anns] = await household(dan, ann, bob);
  await anns.members();
  await anns.markVerified(dan.user.id);
  const stored = remembering();
  const devices = [await newDevice(server, dan, stored), await newDevice(server, dan), dan];
  for (const device of devices) {
    const view = await device.openAccount(account.id);
    await view.members();
    await view.markVerified(ann.user.id);
  }
  const oldId = dan.user.id;
  await dan.secureIdentity(dan.login);

  for (const device of devices) {
    if (device !== dan) {
      await refused(device.listAccounts(), "unauthenticated");
      await device.signIn(dan.login);
    }
    assert.deepEqual(
      (await device.localCopy(account.id)).records.map(({ id }) => id),
      ["t1"],
    );
    const view = await device.openAccount(account.id);
    assert.deepEqual(
      [(await memberOf(view, ann)).verified, (await memberOf(view, bob)).verified],
      [true, false],
    );
    assert.equal(await device.hasStrandedCopies(), false);
  }
  // Nothing is left there that the lost device's keys open.
  assert.deepEqual(
    [...stored.storage.values.keys()].filter((name) => name.startsWith(`keyfold/${oldId}`)),
    [],
  );

  const { verified, changed, vouchedBy } = await memberOf(anns, dan);
  assert.deepEqual([verified, changed.kind, changed.before.id, vouchedBy], [true, "secured", oldId, null]);
});

test("an answer from before the new keys that arrives after them is passed over", async () => {
  const proxy = await startProxy(server);
  const dan = await person(server, "Dan", { url: proxy.url });
  proxy.onReply = once("GET /me", async () => void (await dan.secureIdentity(dan.login)));
  const { id } = dan.user;
  assert.notEqual((await dan.refreshUser()).id, id);
});

test("someone who signs in through a provider secures with their passphrase, and still needs the provider", async () => {
  const claims = { sub: "pat", email: "pat@example.com", email_verified: true, name: "Pat" };
  const vouched = async () => {
    const client = await visitor(server);
    await client.presentJwt(await issuer.sign(claims));
    return client;
  };
  const pat = await vouched();
  await pat.unlock({ passphrase: "the first passphrase" });
  const [account] = await household(pat);
  const { recoveryKey } = await pat.secureIdentity({ password: "the first passphrase" });
  assert.equal(pat.user.provider, "jwt");

  const again = { recoveryKey, newPassword: "the second passphrase" };
  await refused((await visitor(server)).secureIdentity(again), "provider_required");
  assert.deepEqual((await (await vouched()).secureIdentity(again)).unfinished, []);
  const laptop = await vouched();
  await laptop.unlock({ passphrase: again.newPassword });
  assert.deepEqual(await events(await laptop.openAccount(account.id)), ["create", "replace", "replace"]);
});

test("afterwards the person sees what was done in their name, and whom it let in", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  await household(ann, [dan, "viewer"]);
  const [anns, dans] = await household(ann, [dan, "admin"]);
  await join(anns, cat);
  await anns.transferOwnership(dan.user.id);

  const stolen = await (await copyOf(server, phone)).openAccount(dans.id);
  await stolen.put("forged", 1);
  const accomplice = await person(server, "Mal");
  await join(await join(stolen, accomplice, { role: "admin" }), bob);
  await dan.secureIdentity(dan.login);

  const since = (await dans.activity()).events.find(
    ({ kind, actor }) => kind === "invite" && actor.name === "Dan",
  ).at;
  const [activity, ...others] = await dan.recentActivity({ since });
  assert.deepEqual([activity.accountId, activity.accountName, others], [dans.id, "Household", []]);
  assert.deepEqual(
    activity.events.map(({ kind }) => kind),
    ["invite"],
  );
  assert.deepEqual(
    activity.records.map(({ id }) => id),
    ["forged"],
  );
  assert.deepEqual(activity.letIn.map(({ name, role, canRemove }) => [name, role, canRemove]).sort(), [
    ["Bob", "member", true],
    ["Mal", "admin", true],
  ]);
  for (const { id } of activity.letIn) await dans.removeMember(id);
  assert.deepEqual(
    (await dan.recentActivity()).flatMap(({ letIn }) => letIn),
    [],
  );
  await refused(dan.recentActivity({ since: "yesterday" }), "invalid_request", /Date/);
});
