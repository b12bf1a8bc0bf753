// Each person's store on a device: what outlasts a reset and another person, and what a failing storage costs.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { person, resetIdentity } from "../support/people.mjs";
import { mapStorage } from "../support/storage.mjs";
import { deviceOf, valuesOf } from "./devices.mjs";
import { household, ids, neighbourhood, refused, untimed } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();

async function newcomer(t, name) {
  const client = await person(server, name);
  t.after(() => client.close());
  return client;
}

/** By the mailed link, with a password that the device has never seen. */
const reset = (client, { login }, password) =>
  resetIdentity(server, Object.assign(client, { login: { ...login, password } }));

describe("a reset", () => {
  test("on a remembered phone brings the accounts along, and the earlier password still undoes it", async (t) => {
    const dan = await newcomer(t, "Dan");
    const phone = await deviceOf(server, dan);
    const [account] = await household(phone.client);
    const { restored, settlesAt } = await reset(phone.client, dan, "a new password");
    assert.deepEqual([restored, settlesAt > new Date()], [true, true]);
    await (await (await phone.restart()).openAccount(account.id)).put("t2", 1);

    await dan.signIn(dan.login);
    assert.deepEqual(ids(await dan.openAccount(account.id)), ["t1", "t2"]);
    await refused(phone.client.listAccounts(), "unauthenticated");
  });

  test("elsewhere takes nothing from the phone, which gives its keys only to an identity that it has made", async (t) => {
    const dan = await newcomer(t, "Dan");
    const [phone, thief] = [await deviceOf(server, dan), await deviceOf(server)];
    const [account] = await household(phone.client);
    assert.equal((await reset(thief.client, dan, "a temporary password")).restored, false);
    assert.equal((await refused(phone.client.signOut(), "unsent_writes")).reason, "keys");
    await refused(account.sync(), "unauthenticated");
    await phone.client.strandedCopies(dan.login);

    await (await phone.restart()).signOut({ discardUnsent: true });
    await phone.client.signIn({ ...dan.login, password: "a temporary password" });
    assert.deepEqual([await phone.client.listAccounts(), await phone.client.localAccounts()], [[], []]);
    assert.equal((await phone.client.security()).earlierKeysHere, true);
    assert.equal((await thief.client.security()).earlierKeysHere, false);
    assert.equal((await thief.client.refreshUser()).hasEarlierIdentity, true);

    assert.equal((await reset(phone.client, dan, "the phone's own")).restored, true);
    assert.deepEqual(ids(await phone.client.openAccount(account.id)), ["t1"]);
    await refused(thief.client.listAccounts(), "unauthenticated");
  });

  test("by someone else on that browser brings nothing along", async (t) => {
    const [dan, eve] = [await newcomer(t, "Dan"), await newcomer(t, "Eve")];
    const browser = await deviceOf(server, dan);
    await household(browser.client);
    assert.equal((await reset(browser.client, eve, "a new password")).restored, false);
    assert.ok(!browser.requests.some((route) => route.endsWith("/inherited")));
    assert.deepEqual(await browser.client.localAccounts(), []);
  });

  for (const by of ["opening", "listing"]) {
    test(`and a vouching let an offline edit arrive, on ${by}`, async (t) => {
      const dan = await newcomer(t, "Dan");
      const [account] = await household(ann, dan);
      const phone = await deviceOf(server, dan);
      const view = await phone.open(account);
      phone.online = false;
      await view.put("t2", "from the tunnel");
      await reset(dan, dan, "a new password");
      await phone.restart();
      phone.online = true;
      await phone.client.signIn(dan.login);
      await refused(phone.open(account), "forbidden");
      assert.deepEqual(await phone.client.unsentWrites(), []);

      await dan.askToReturn();
      await account.approve((await account.members()).find(({ kind }) => kind === "request").id);
      if (by === "listing") await phone.client.listAccounts();
      else await phone.open(account);
      await (await phone.open(account)).flush();
      await account.sync();
      assert.deepEqual(untimed(account.list().at(-1)), {
        id: "t2",
        value: "from the tunnel",
        author: dan.user.id,
        version: 2,
      });
    });
  }
});

test("a guest neither sees nor erases the queue of someone whose sign-in has ended", async () => {
  const [account] = await household(ann, bob, cat);
  const browser = await deviceOf(server, bob);
  const [view, [signIn]] = [
    await browser.open(account),
    (await browser.client.signIns()).filter(({ current }) => current),
  ];
  browser.online = false;
  await view.put("t2", "Bob's");
  await bob.endSignIn(signIn.id);
  browser.online = true;
  await refused(view.flush(), "unauthenticated");

  await browser.client.signIn(cat.login);
  const guests = await browser.open(account);
  assert.deepEqual([await browser.client.unsentWrites(), guests.pending, ids(guests)], [[], [], ["t1"]]);
  await browser.client.signOut();
  await browser.client.signOut({ discardUnsent: true });

  await (await browser.restart()).signIn(bob.login);
  await (await browser.open(account)).flush();
  await account.sync();
  assert.equal(account.get("t2"), "Bob's");
  await browser.client.signOut();
  assert.deepEqual(await browser.storage.keys(), []);
});

test("offline mode in Node needs a storage that was chosen", async () => {
  const [account] = await household(ann);
  await refused(ann.openAccount(account.id, { offline: true }), "invalid_request", /storage/);
  const { client } = await deviceOf(server, ann, "memory");
  const view = await client.openAccount(account.id, { offline: true });
  await view.put("t2", 1).then(() => view.flush());
  assert.deepEqual(ids(await ann.openAccount(account.id)), ["t1", "t2"]);
});

test("two processes on one storage, with no lock between them, deliver each write once", async () => {
  const [account] = await household(ann, bob);
  const phone = await deviceOf(server, bob);
  await phone.open(account);
  const slowly = () =>
    Object.fromEntries(
      ["get", "set", "delete", "keys"].map((call) => [
        call,
        (...given) => sleep(0).then(() => phone.storage[call](...given)),
      ]),
    );
  const views = [];
  for (const storage of [slowly(), slowly()])
    views.push(await (await phone.tab({ storage })).openAccount(account.id, { offline: true }));
  phone.client.close();
  await Promise.all(
    views.map(async (view, side) => {
      for (let n = 10; n < 40; n++) await view.put(`${side}/${n}`, "x".repeat(100), { overwrite: true });
      await view.flush();
    }),
  );
  await account.sync();
  assert.equal(account.list().length, 61);
  // Each write takes 112 bytes of a commit, and a commit 39 more. One that came twice would show in the total.
  const commits = new Map(phone.stored.map((body) => [String(body), body]));
  assert.equal(
    [...commits.values()].reduce((sum, { length }) => sum + (length - 217 - 39) / 112, 0),
    60,
  );
});

describe("a storage that fails", () => {
  for (const failing of [0, 1]) {
    test(`at write ${failing + 1} of a save leaves the last good copy, and the next sync saves again`, async (t) => {
      t.mock.method(console, "warn", () => {});
      const phone = await deviceOf(server, ann);
      const [account] = await household(phone.client);
      await phone.client.strandedCopies(ann.login);
      const full = () => Promise.reject(new DOMException("full", "QuotaExceededError"));
      t.mock.method(phone.storage, "set").mock.mockImplementationOnce(full, failing);
      await account.put("t2", 1);
      const offline = async () => {
        const view = await (await phone.tab({ fetch: () => new Promise(() => {}) })).openAccount(account.id, {
          offline: true,
        });
        return [view.name, view.role, ids(view)];
      };
      assert.deepEqual(await offline(), ["Household", "owner", ["t1"]]);
      await account.sync();
      assert.deepEqual(await offline(), ["Household", "owner", ["t1", "t2"]]);
    });
  }

  test("so that the copy is gone gives no empty account, though writes wait", async () => {
    const [account] = await household(ann);
    const phone = await deviceOf(server, ann);
    const view = await phone.open(account);
    phone.online = false;
    await view.put("t2", 1);
    for (const key of await phone.storage.keys())
      if (key.includes(`${account.id}/`)) phone.storage.values.delete(key);
    await phone.restart();
    await refused(phone.open(account), "network");
    phone.online = true;
    const again = await phone.open(account);
    await again.flush();
    assert.deepEqual(ids(again), ["t1", "t2"]);
  });

  for (const name of ["NotReadableError", "UnknownError"]) {
    test(`to read one write, with ${name}, hands that back and sends the rest`, async () => {
      const [account] = await household(ann);
      const phone = await deviceOf(server, ann);
      const view = await phone.open(account);
      phone.online = false;
      await Promise.all([view.put("t2", 1), view.put("t3", 1)]);
      const [lost] = (await phone.storage.keys()).filter((key) => key.includes("/queued."));
      const { get } = phone.storage;
      phone.storage.get = (key) => (key === lost ? Promise.reject(new DOMException("gone", name)) : get(key));
      await phone.restart();
      const again = await phone.open(account);
      assert.deepEqual(
        [ids(again), again.rejected.map(({ error }) => error.code)],
        [["t1", "t3"], ["storage_failed"]],
      );
      phone.online = true;
      await again.flush();
      await again.dismissRejected();
      assert.deepEqual(
        [ids(await ann.openAccount(account.id)), await phone.client.unsentWrites()],
        [["t1", "t3"], []],
      );
    });
  }

  test("to answer at all is given up on, and the network is used", async (t) => {
    t.mock.method(console, "warn", () => {});
    const [account] = await household(ann);
    const phone = await deviceOf(server, ann, mapStorage());
    await phone.open(account);
    await phone.restart();
    for (const call of ["get", "set", "delete", "keys"]) phone.storage[call] = () => new Promise(() => {});
    const view = await phone.open(account);
    await view.put("t2", 1);
    await view.flush();
    assert.deepEqual(valuesOf((await ann.openAccount(account.id)).list()).t2, 1);
  });
});

test("securing many accounts gives the recovery key first, works on several at once, and lists the storage a few times", async (t) => {
  const dan = await newcomer(t, "Dan");
  await Promise.all(Array.from({ length: 40 }, (_, n) => dan.createAccount({ name: `Account ${n}` })));
  const laptop = await deviceOf(server, dan);
  const keys = t.mock.method(laptop.storage, "keys");
  const entries = () => laptop.requests.filter((route) => route.endsWith("/entries")).length;
  let early;
  // No answer comes until several accounts have asked.
  const waiting = [];
  laptop.intercept = (route) =>
    (route.endsWith("/recipients") &&
      waiting.length < 8 &&
      new Promise((go) => waiting.push(go) === 8 && waiting.forEach((go) => void go()))) ||
    undefined;
  const secured = await laptop.client.secureIdentity({
    ...dan.login,
    onRecoveryKey: (key) => (early = [key, entries()]),
  });
  assert.deepEqual([early, secured.unfinished, entries()], [[secured.recoveryKey, 0], [], 40]);
  assert.ok(keys.mock.callCount() < 10, `${keys.mock.callCount()} listings`);
});
