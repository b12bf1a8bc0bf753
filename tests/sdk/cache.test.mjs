import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { newDevice, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { VERSION } from "../support/server.mjs";
import { mapStorage } from "../support/storage.mjs";
import { household, ids, matches, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob } = await neighbourhood();
const proxy = await startProxy(server);

/** Ann on a device with a storage. `reopen` gives another client on it. */
async function device() {
  const options = { url: proxy.url, storage: mapStorage(), deviceKey: randomBytes(32) };
  const client = await newDevice(server, ann, options);
  return { client, ...options, reopen: (changes) => visitor(server, { ...options, ...changes }) };
}

async function syncsDuring(call) {
  const from = proxy.exchanges.length;
  await call();
  return proxy.exchanges.slice(from).filter(({ request }) => matches(request, "GET /sync"));
}

test("reopening stays signed in, and fetches only what is new", async () => {
  const { client, reopen } = await device();
  const [account, view] = await household(client, bob);
  await account.put("bulk", "x".repeat(200_000));
  client.close();
  await view.put("t2", 1);

  const again = await reopen();
  assert.deepEqual(again.user, client.user);
  const [sync, ...more] = await syncsDuring(() => again.openAccount(account.id));
  assert.match(sync.request.path, /log=4&commits=2/);
  assert.ok(sync.reply.body.length < 5_000 && more.length === 0);
  assert.deepEqual((await again.openAccount(account.id)).list(), view.list());
});

test("nothing is stored in the clear, a wrong device key opens nothing, and signing out leaves nothing", async (t) => {
  t.mock.method(console, "warn", () => {});
  const { client, storage, reopen } = await device();
  await storage.set("the host app's own", Uint8Array.of(7));
  await household(client);
  const stored = Buffer.concat([...storage.values].flatMap((pair) => pair.map((part) => Buffer.from(part))));
  const token = proxy.exchanges.at(-1).request.headers.authorization.slice("Bearer ".length);
  for (const secret of ["Baker", "Household", ann.user.email, token])
    assert.ok(!stored.includes(secret), secret);
  for (const deviceKey of [randomBytes(32), undefined])
    assert.equal((await reopen({ deviceKey })).user, null);

  await client.signOut();
  assert.deepEqual(await storage.keys(), ["the host app's own"]);
  const answer = await fetch(`${server.url}/api/v1/me`, {
    headers: { ...VERSION, authorization: `Bearer ${token}` },
  });
  assert.equal(answer.status, 401);
});

test("the local copy needs no network", async () => {
  const { client, reopen } = await device();
  const [account] = await household(client);
  const people = await account.people();
  const offline = await reopen({ fetch: () => assert.fail("no request should be made") });
  assert.deepEqual(await offline.localAccounts(), [{ id: account.id, name: "Household" }]);
  assert.deepEqual(await offline.localCopy(account.id), {
    id: account.id,
    name: "Household",
    records: account.list(),
    authors: people.filter(({ id }) => account.list().some(({ author }) => author === id)),
  });
  assert.deepEqual(
    await (await offline.openAccount(account.id, { offline: true })).rememberedPeople(),
    people,
  );
  assert.equal(await offline.localCopy("0".repeat(64)), null);
  await offline.close();
});

test("two tabs that write in turn and at once leave one whole, small cache", async () => {
  const { client, storage, reopen } = await device();
  const [first] = await household(client);
  await first.put("bulk", "x".repeat(100_000));
  const second = await (await reopen()).openAccount(first.id);
  for (let index = 0; index < 40; index++) {
    await Promise.all([
      first.put(`a${index % 7}`, index),
      index % 3 ? second.put(`b${index}`, index) : second.delete(`a${index % 5}`),
    ]);
  }
  for (let index = 0; index < 60; index++) await first.put(`c${index % 11}`, index);
  assert.ok(storage.values.size < 30, `${storage.values.size} values`);

  const third = await reopen();
  assert.deepEqual((await third.localCopy(first.id)).records, (await ann.openAccount(first.id)).list());
  assert.equal((await third.openAccount(first.id)).versionOf("c0"), first.versionOf("c0"));
});

test("a damaged cache is fetched again and mended", async (t) => {
  t.mock.method(console, "warn", () => {});
  const { client, storage, reopen } = await device();
  for (const damage of [
    (key) => storage.values.delete(key),
    (key) => storage.values.get(key).fill(0, 20, 30),
  ]) {
    for (const isIndex of [true, false]) {
      const [account] = await household(client);
      damage(
        (await storage.keys()).find((key) => key.includes(account.id) && key.endsWith("index") === isIndex),
      );
      assert.deepEqual(ids(await (await reopen()).openAccount(account.id)), ["t1"]);
      assert.deepEqual((await (await reopen()).localCopy(account.id)).records, account.list());
    }
  }
});

test("a storage that is full or broken costs a warning, not a write", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const { client, storage } = await device();
  const [account] = await household(client);
  t.mock.method(storage, "set", () => Promise.reject(new Error("quota")));
  await account.put("t2", 1);
  t.mock.method(storage, "get", () => Promise.reject(new Error("gone")));
  await account.put("t3", 1);
  assert.deepEqual(ids(await ann.openAccount(account.id)), ["t1", "t2", "t3"]);
  assert.ok(warn.mock.callCount() > 0);
  t.mock.method(storage, "keys", () => Promise.reject(new Error("gone")));
  await refused(client.signOut(), "storage_failed");
  assert.equal(client.user, null);
});

test("what a newer release stored is refused and left alone", async () => {
  const { client, storage, reopen } = await device();
  const [account] = await household(client);
  const index = storage.values.get((await storage.keys()).find((key) => key.endsWith("index")));
  index[0] = 2;
  await refused((await reopen()).openAccount(account.id), "unsupported_version");
  assert.ok([...storage.values.values()].includes(index));
});

test("signing out with no network still erases the device", async () => {
  const { client, storage } = await device();
  await household(client);
  proxy.onRequest = () => DROP;
  await client.signOut();
  proxy.behave();
  assert.deepEqual(await storage.keys(), []);
});
