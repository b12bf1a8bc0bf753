// Offline mode: a queue that survives the device, arrives once, and hands back what can never arrive.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { afterEach, test } from "node:test";
import { startLink } from "../support/link.mjs";
import { newDevice, visitor } from "../support/people.mjs";
import { DROP } from "../support/proxy.mjs";
import { mapStorage } from "../support/storage.mjs";
import { waitFor } from "../support/wait.mjs";
import { household, ids, matches, neighbourhood, once, refused, untimed } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood({ args: ["--max-account-bytes", "200000"] });
const [link, deviceKey, signIn] = [await startLink(server), randomBytes(32), mapStorage()];
(await newDevice(server, bob, { url: link.url, storage: signIn, deviceKey })).close();

const running = [];
afterEach(() => {
  for (const client of running.splice(0)) client.close();
  Object.assign(link, { down: false, tamper: undefined });
});

/** A run of Bob's app on this storage, with the account open in offline mode. */
async function run({ id }, storage = mapStorage(new Map(signIn.values))) {
  const client = await visitor(link, { storage, deviceKey });
  running.push(client);
  return { client, storage, view: await client.openAccount(id, { offline: true }) };
}

/** Ann's account, and Bob's phone, which has a copy of it and has just gone into a tunnel. */
async function inTunnel(...guests) {
  const [account] = await household(ann, bob, ...guests);
  const phone = await run(account);
  link.goDown();
  return { account, ...phone };
}

const queued = ({ values }) => [...values.keys()].filter((name) => /\/(queued|rejected)\./.test(name));
const reasons = (view) => view.rejected.map(({ id, value, error }) => [id, value, error.code]);

test("a write shows at once, survives a restart with no network, and arrives by itself", async () => {
  const { account, client, storage, view } = await inTunnel();
  const heard = [];
  view.subscribe((change) => heard.push(...change.ids));
  const stored = view.put("t2", { payee: "Tunnel café" });
  assert.deepEqual([view.get("t2"), heard], [{ payee: "Tunnel café" }, ["t2"]]);
  await Promise.all([stored, view.delete("t1")]);
  assert.ok([...storage.values.values()].every((bytes) => !Buffer.from(bytes).includes("Tunnel")));
  client.close();

  const { view: again, client: restarted } = await run(account, storage);
  assert.deepEqual([again.name, again.role, ids(again)], ["Household", "member", ["t2"]]);
  assert.deepEqual(again.pending, [
    { id: "t2", value: { payee: "Tunnel café" }, deleted: false },
    { id: "t1", value: undefined, deleted: true },
  ]);
  assert.deepEqual(await restarted.unsentWrites(), [{ accountId: account.id, pending: 2, rejected: 0 }]);
  link.down = false;
  await waitFor(() => again.pending.length === 0);
  await account.sync();
  assert.deepEqual([ids(account), again.list(), queued(storage)], [["t2"], account.list(), []]);
});

test("without the option, a put still means that the server has it", async () => {
  const { account, client, view } = await inTunnel();
  link.down = false;
  const online = await client.openAccount(account.id);
  link.goDown();
  await view.put("t2", "first");
  await refused(online.put("t3", 1), "network");
  link.down = false;
  await online.put("t2", "second");
  await view.flush();
  await account.sync();
  assert.deepEqual([ids(account), account.get("t2"), online.pending], [["t1", "t2"], "second", []]);
});

test("a queue is sent by the next run, whichever account that opens", async () => {
  const [other] = await household(ann, bob);
  const { account, client, storage, view } = await inTunnel();
  await view.put("t2", 1);
  client.close();
  link.down = false;
  await run(other, storage);
  await waitFor(() => account.sync().then(() => account.get("t2")));
});

test("a write whose answer is lost in a crash is not applied again over a later one", async () => {
  for (const afterwards of [() => {}, (account) => account.compact()]) {
    const { account, client, storage, view } = await inTunnel();
    await view.put("t2", "from the tunnel");
    link.tamper = { reply: once("POST /commits", () => client.close() ?? DROP) };
    link.down = false;
    await waitFor(() => account.sync().then(() => account.get("t2")));
    await account.put("t2", "corrected");
    await afterwards(account);

    const { view: again } = await run(account, storage);
    await again.flush();
    await account.sync();
    assert.deepEqual([account.get("t2"), again.get("t2"), again.rejected], ["corrected", "corrected", []]);
  }
});

test("a crash at any write to the storage applies each stored write once", async (t) => {
  const [account] = await household(ann, bob);
  const { storage: clean } = await run(account);
  for (let survived = 0; ; survived++) {
    const storage = mapStorage(new Map(clean.values));
    let left = Number.POSITIVE_INFINITY;
    const { promise: crashed, resolve: crash } = withResolvers();
    const mortal =
      (act) =>
      (...given) =>
        left-- > 0 ? act(...given) : new Promise(crash);
    const { client, view } = await run(account, {
      ...storage,
      set: mortal(storage.set),
      delete: mortal(storage.delete),
    });
    await view.sync();
    left = survived;
    const [id, acknowledged] = [`r${survived}`, {}];
    const work = view
      .put(id, "queued")
      .then(() => Object.assign(acknowledged, { yes: true }) && view.flush());
    const finished = await Promise.race([work.then(() => true), crashed.then(() => false)]);
    client.close();
    await account.sync();
    const landed = account.get(id) !== undefined;
    if (landed) await account.put(id, "corrected");

    // Another object with the same values, since the crashed run still holds the lock of this one.
    const next = await visitor(link, { storage: mapStorage(storage.values), deviceKey });
    running.push(next);
    await (await next.openAccount(account.id, { offline: true })).flush();
    await account.sync();
    if (landed || acknowledged.yes) assert.equal(account.get(id), landed ? "corrected" : "queued");
    assert.deepEqual(queued(storage), []);
    if (!finished) continue;
    t.diagnostic(`${survived} places to crash`);
    return assert.ok(survived >= 4);
  }
});

function withResolvers() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}

test("two tabs share the queue, and deliver each write once", async () => {
  const { account, storage, view } = await inTunnel();
  const { view: other } = await run(account, storage);
  const before = account.versionOf("t1");
  for (let n = 0; n < 10; n++) await [view, other][n % 2].put("count", n);
  assert.deepEqual(
    other.pending.map(({ value }) => value),
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9],
  );
  link.down = false;
  await Promise.all([view.flush(), other.flush()]);
  await account.sync();
  assert.deepEqual([account.get("count"), account.versionOf("count")], [9, before + 1]);
  assert.deepEqual([view.get("count"), other.get("count")], [9, 9]);
});

test("what waited through a removal goes under the new key", async () => {
  const { account, view } = await inTunnel(cat);
  await view.put("t2", 1);
  await account.removeMember(cat.user.id);
  link.down = false;
  const { requests } = await link.count(() => view.flush());
  await account.sync();
  // The server refuses a commit under a replaced key, so one that is stored at the first try had the new one.
  assert.equal(requests.filter((request) => matches(request, "POST /commits")).length, 1);
  assert.equal(account.get("t2"), 1);
});

test("so does what waited behind a commit whose answer was slow", async () => {
  const { account, view } = await inTunnel(cat);
  await view.put("t2", 1);
  const meanwhile = () => Promise.all([view.put("t3", 1), account.removeMember(cat.user.id)]).then(() => {});
  link.tamper = { reply: once("POST /commits", meanwhile) };
  link.down = false;
  const { requests } = await link.count(() => view.flush().then(() => view.flush()));
  assert.deepEqual(
    [requests.filter((request) => matches(request, "POST /commits")).length, view.get("t3")],
    [2, 1],
  );
});

for (const [how, act] of Object.entries({
  removed: (account) => account.removeMember(bob.user.id),
  demoted: (account) => account.changeRole(bob.user.id, "viewer"),
  "left without the account": (account) => account.destroy(),
})) {
  test(`someone who was ${how} gets their writes back, until they dismiss them`, async () => {
    const { account, client, storage, view } = await inTunnel();
    await Promise.all([view.put("t2", "mine"), view.put("t3", "mine too")]);
    await act(account);
    link.down = false;
    await waitFor(() => view.rejected.length === 2);
    await refused(view.flush(), "forbidden");
    await view.flush();
    assert.deepEqual([view.pending, ids(view)], [[], ["t1"]]);
    client.close();

    const { view: again } = await run(account, storage);
    assert.deepEqual(reasons(again), [
      ["t2", "mine", "forbidden"],
      ["t3", "mine too", "forbidden"],
    ]);
    await again.dismissRejected(again.rejected[0].key);
    assert.equal(again.rejected.length, 1);
    await again.dismissRejected();
    assert.deepEqual(queued(storage), []);
  });
}

test("a write that was stored just before a removal is not handed back", async () => {
  const { account, view } = await inTunnel();
  await view.put("t2", 1);
  link.tamper = { reply: once("POST /commits", () => account.removeMember(bob.user.id).then(() => DROP)) };
  link.down = false;
  await view.flush();
  assert.deepEqual([account.get("t2"), view.rejected], [1, []]);
});

test("a lost condition and a full account hand back those writes alone", async () => {
  const { account, view } = await inTunnel();
  await view.put("t1", "mine", { ifVersion: view.versionOf("t1") });
  await view.put("t1", "built on mine", { ifVersion: view.versionOf("t1") });
  await view.put("t2", 1, { ifVersion: 0 });
  await view.put("t2", 2, { ifVersion: view.versionOf("t2") });
  await refused(view.put("t2", 3, { ifVersion: 0 }), "version_conflict");
  const huge = "x".repeat(300_000);
  await Promise.all([view.put("huge", huge), view.put("t3", 1)]);
  await account.put("t1", "theirs");
  link.down = false;
  await refused(view.flush(), "version_conflict");
  assert.deepEqual(reasons(view), [
    ["t1", "mine", "version_conflict"],
    ["t1", "built on mine", "version_conflict"],
    ["huge", huge, "too_large"],
  ]);
  await account.sync();
  assert.deepEqual(
    account.list().map(({ value }) => value),
    ["theirs", 2, 1],
  );
  assert.deepEqual(view.list(), account.list());
});

test("the version of a waiting write still holds once it has landed, until someone else writes", async () => {
  const { account, view } = await inTunnel();
  await view.putMany([
    ["t2", 1],
    ["t3", 1],
  ]);
  const ifVersion = view.versionOf("t2");
  link.down = false;
  await view.flush();
  await account.put("t3", "theirs");
  await view.sync();
  await refused(view.put("t3", 2, { ifVersion }), "version_conflict");
  await view.put("t2", 2, { ifVersion });
  await view.flush();
  assert.deepEqual([view.get("t2"), view.get("t3")], [2, "theirs"]);
});

test("a write that cannot be stored, or is past the limit, is an error and is not shown", async (t) => {
  const { storage, view } = await inTunnel();
  const full = t.mock.method(storage, "set", () => Promise.reject(new Error("The disk is full")));
  await refused(view.put("t2", 1), "storage_failed");
  full.mock.restore();
  await refused(view.put("t2", "x".repeat(5e6)), "too_large", /"t2"/);
  assert.deepEqual([ids(view), view.pending, queued(storage)], [["t1"], [], []]);
});

test("a damaged write is reported, and the others arrive", async () => {
  const { account, client, storage, view } = await inTunnel();
  await Promise.all([view.put("t2", 1), view.put("t3", 1)]);
  client.close();
  storage.values.get(queued(storage)[0])[20] ^= 1;
  link.down = false;
  const { view: again } = await run(account, storage);
  await again.flush();
  assert.deepEqual(
    [ids(again), again.rejected.map(({ error }) => error.code)],
    [["t1", "t3"], ["storage_failed"]],
  );
});

test("forgetting an account or signing out with writes waiting takes a choice", async () => {
  const [account] = await household(ann, cat);
  const storage = mapStorage();
  const client = await newDevice(server, cat, { url: link.url, storage, deviceKey });
  running.push(client);
  const view = await client.openAccount(account.id, { offline: true });
  link.goDown();
  await view.put("t2", 1);
  await refused(client.forgetAccount(account.id), "unsent_writes");
  await refused(client.signOut(), "unsent_writes", /1 change has not been saved/);
  assert.deepEqual([client.user.name, view.pending.length], ["Cat", 1]);
  await client.signOut({ discardUnsent: true });
  assert.deepEqual([client.user, [...storage.values.keys()]], [null, []]);
});

test("a queue outlives the end of its sign-in, and new keys", async () => {
  const [account] = await household(ann, cat);
  const client = await newDevice(server, cat, { url: link.url, storage: mapStorage(), deviceKey });
  running.push(client);
  const view = await client.openAccount(account.id, { offline: true });
  link.goDown();
  await view.put("t2", "kept");
  await cat.secureIdentity({ password: cat.login.password });
  link.down = false;
  await refused(view.flush(), "unauthenticated");
  const [copy] = await client.strandedCopies({ password: cat.login.password });
  assert.equal(copy.records.at(-1).value, "kept");

  await client.signIn(cat.login);
  await (await client.openAccount(account.id, { offline: true })).flush();
  await account.sync();
  assert.deepEqual(untimed(account.list().at(-1)), {
    id: "t2",
    value: "kept",
    author: cat.user.id,
    version: 2,
  });
});
