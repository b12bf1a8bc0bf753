import assert from "node:assert/strict";
import { test } from "node:test";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { mapStorage } from "../support/storage.mjs";
import { events, household, ids, matches, neighbourhood, once, refused, statusOf } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();
const proxy = await startProxy(server);
const [annByProxy, catByProxy] = await Promise.all(
  [ann, cat].map((client) => newDevice(server, client, { url: proxy.url })),
);

const EPOCH_OFFSET = 1 + 8 + 32 + 4 + 32;

/** The epochs of the commits that the server has taken through the proxy. */
function storedEpochs(account) {
  return proxy.exchanges
    .filter(({ request, reply }) => matches(request, `POST /${account.id}/commits`) && reply?.status === 204)
    .map(({ request }) => request.body.readUInt32BE(EPOCH_OFFSET));
}

test("Cat is invited, Bob is removed, Cat accepts: Cat reads everything, Bob nothing new", async () => {
  const [account, view] = await household(ann, bob);
  const invite = await account.invite();
  await account.removeMember(bob.user.id, { keep: [invite.id] });
  await account.put("t2", "after Bob");
  assert.deepEqual(ids((await cat.acceptInvite(invite.link)).account), ["t1", "t2"]);
  await refused(view.sync(), "forbidden");
  await refused(view.put("t3", 1), "forbidden");
  assert.deepEqual(ids(view), ["t1"]);

  assert.equal(await join(account, bob), view);
  assert.deepEqual(ids(view), ["t1", "t2"]);
});

test("after two rotations a newcomer reads the first record", async () => {
  const [account] = await household(ann);
  await account.rotateKey();
  await account.rotateKey();
  assert.deepEqual(ids(await join(account, bob)), ["t1"]);
});

test("a join during a rotation, and a rotation during a join, leave the joiner with the newest key", async () => {
  const [account] = await household(annByProxy);
  const [forBob, forCat] = [await account.invite(), await account.invite()];
  let view;
  proxy.onRequest = once("POST /entries", async () => {
    view = (await bob.acceptInvite(forBob.link)).account;
  });
  await account.rotateKey();
  proxy.onRequest = once("POST /accept", () => account.rotateKey());
  const { account: other } = await catByProxy.acceptInvite(forCat.link);

  await view.put("Bob's", 1);
  await other.put("Cat's", 1);
  await account.sync();
  assert.deepEqual([ids(account), account.problems], [["t1", "Bob's", "Cat's"], []]);
  assert.deepEqual((await events(account)).slice(3), ["join", "rotate", "rotate", "join", "rotate"]);
});

test("a write that meets a removal lands under the new key", async () => {
  const [account] = await household(annByProxy, bob);
  const otherTab = await ann.openAccount(account.id);
  await account.rotateKey();
  proxy.onRequest = once("POST /commits", () => otherTab.removeMember(bob.user.id));
  await account.put("t2", 1);
  assert.deepEqual(storedEpochs(account), [0, 2]);
});

test("a tab sends nothing under a key that another tab of the device has replaced", async () => {
  const options = { url: proxy.url, storage: mapStorage(), deviceKey: new Uint8Array(32) };
  const [first, second] = [await newDevice(server, ann, options), await visitor(server, options)];
  const [account] = await household(first, bob);
  const stale = await second.openAccount(account.id);
  await account.removeMember(bob.user.id);
  proxy.exchanges.length = 0;
  await stale.put("t2", 1);
  assert.equal(proxy.exchanges.filter(({ request }) => matches(request, "POST /commits")).length, 1);
  assert.deepEqual(storedEpochs(account), [1]);
});

test("a member who wins every race is still removed", async () => {
  const [account, view] = await household(annByProxy, bob);
  let lost = 0;
  // Bob gets a write in just before each attempt, unless the server holds it back.
  proxy.onRequest = async (request) => {
    if (!matches(request, "POST /entries")) return;
    const holding = proxy.exchanges.some((exchange) => matches(exchange.request, `POST /${account.id}/hold`));
    const written = view.put(`spam${lost++}`, 1).catch((error) => assert.equal(error.code, "forbidden"));
    await (holding ? Promise.race([written, new Promise((resolve) => setTimeout(resolve, 300))]) : written);
  };
  await account.removeMember(bob.user.id);
  proxy.behave();
  assert.ok(lost >= 3 && lost < 10, `${lost} attempts`);
  await refused(view.put("last", 1), "forbidden");
});

for (const [hook, route, removed] of [
  ["onRequest", "GET /sync", false],
  ["onReply", "GET /recipients", false],
  ["onRequest", "POST /entries", false],
  ["onReply", "POST /entries", true],
]) {
  test(`a tab that closes ${hook} ${route} of a removal leaves the ${removed ? "new" : "old"} state, wholly`, async () => {
    const [account, view, other] = await household(ann, bob, cat);
    const pending = await account.invite({ role: "viewer" });
    const tab = await newDevice(server, ann, { url: proxy.url });
    const doomed = await tab.openAccount(account.id);
    proxy[hook] = once(route, () => {
      tab.close();
      return DROP;
    });
    await refused(doomed.removeMember(bob.user.id), "closed");
    proxy.behave();

    await other.put("t2", 1);
    await account.sync();
    assert.deepEqual(ids(account), ["t1", "t2"]);
    assert.equal((await events(account)).includes("remove"), removed);
    assert.equal(
      await view.sync().then(
        () => false,
        (error) => error.code === "forbidden",
      ),
      removed,
    );
    await account.removeMember(cat.user.id);
    await refused(cat.acceptInvite(pending.link), "invite_revoked");
  });
}

test("an admin's open invitations go when they are removed or demoted", async () => {
  for (const takeAway of [
    (account, keep) => account.removeMember(bob.user.id, { keep }),
    (account) => account.changeRole(bob.user.id, "member"),
  ]) {
    const [account, admin] = await household(ann, [bob, "admin"]);
    const [theirs, owners] = [await admin.invite(), await account.invite()];
    await takeAway(account, [theirs.id, owners.id]);
    assert.equal(await statusOf(account, theirs), "revoked");
    await refused(cat.acceptInvite(theirs.link), "invite_revoked");
    assert.equal((await cat.acceptInvite(owners.link)).status, "joined");
  }
});

test("someone removed cannot come back by their many-use link as a new user", async () => {
  const [account] = await household(ann);
  const { link } = await account.invite({ maxUses: 10 });
  await bob.acceptInvite(link);
  await account.removeMember(bob.user.id);
  await refused((await person(server, "Bob", { verified: false })).acceptInvite(link), "invite_revoked");
});

test("after someone leaves, the next writer rotates first", async () => {
  const [account, view, other] = await household(ann, bob, catByProxy);
  await view.leave();
  assert.equal(await bob.localCopy(account.id), null);
  await other.put("t2", 1);
  assert.deepEqual(storedEpochs(account), [1]);
  assert.deepEqual((await events(account)).slice(-2), ["leave", "rotate"]);
  assert.deepEqual((await account.people()).map(({ name }) => name).sort(), ["Ann", "Bob", "Cat"]);
});

test("roles bound who can be removed, and ownership moves in one step", async () => {
  const [account, admin, otherAdmin] = await household(ann, [bob, "admin"], [cat, "admin"]);
  await refused(admin.removeMember(cat.user.id), "forbidden");
  await refused(admin.removeMember(ann.user.id), "forbidden");
  await refused(admin.transferOwnership(bob.user.id), "forbidden");
  await refused(account.leave(), "forbidden", /transfer ownership/);
  await refused(account.removeMember("0".repeat(64)), "not_found");

  await account.transferOwnership(bob.user.id);
  await admin.removeMember(cat.user.id);
  assert.deepEqual([account.role, admin.role], ["admin", "owner"]);
  await refused(otherAdmin.sync(), "forbidden");
  await account.leave();
});

test("a leaked link is revoked and the key replaced by one entry, and other links live on", async () => {
  const [account] = await household(ann);
  const [leaked, kept] = [await account.invite(), await account.invite()];
  await account.revokeInvite(leaked.id, { rotate: true });
  assert.deepEqual(await events(account), ["create", "invite", "invite", "rotate"]);
  await refused(bob.acceptInvite(leaked.link), "invite_revoked");
  await refused(account.repairInvite(leaked.id), "invalid_request");
  await account.repairInvite(kept.id);
  assert.deepEqual(ids((await bob.acceptInvite(kept.link)).account), ["t1"]);
});

test("a removal that is sealed in workers reaches the first and the last of 61 recipients", async () => {
  const [account] = await household(ann, bob);
  const invites = [];
  for (let count = 0; count < 60; count++) invites.push(await account.invite());
  await account.removeMember(bob.user.id, { keep: invites.map(({ id }) => id) });
  await account.put("t2", "after");
  // Recipients are in the order of their ids, so these two are in the first job and the last.
  invites.sort((a, b) => (a.id < b.id ? -1 : 1));
  for (const [client, { link }] of [
    [cat, invites[0]],
    [await person(server, "Dan"), invites.at(-1)],
  ]) {
    const { account: joined } = await client.acceptInvite(link);
    assert.deepEqual([joined.get("t2"), joined.problems], ["after", []]);
  }
});
