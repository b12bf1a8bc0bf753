// One stream for all of a user's accounts, and networks and runtimes that are not the usual ones.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { test } from "node:test";
import { startLink } from "../support/link.mjs";
import { join, newDevice } from "../support/people.mjs";
import { mapStorage } from "../support/storage.mjs";
import { waitFor } from "../support/wait.mjs";
import { household, matches, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();
const [link, storage] = [await startLink(server), mapStorage()];
const laptop = await newDevice(server, bob, { url: link.url, storage, deviceKey: randomBytes(32) });

async function watch(t, source) {
  const heard = Object.assign([], { statuses: [], errors: [] });
  heard.stop = source.subscribe((change) => heard.push(change), {
    onStatus: (status) => heard.statuses.push(status),
    onError: (error) => heard.errors.push(error),
  });
  t.after(() => {
    heard.stop();
    Object.assign(link, { down: false, tamper: undefined, onEvent: undefined });
  });
  await waitFor(() => heard.statuses.includes("live"));
  return heard;
}

test("any number of subscriptions share one stream", async (t) => {
  const accounts = await Promise.all(Array.from({ length: 8 }, () => bob.createAccount({ name: "One" })));
  const views = await Promise.all(accounts.map(({ id }) => laptop.openAccount(id)));
  const { requests } = await link.count(async () => {
    for (const source of [laptop, ...views]) await watch(t, source);
    for (const account of accounts) await account.put("t1", account.id);
    await waitFor(() => views.every((view) => view.get("t1") === view.id));
  });
  assert.equal(requests.filter((request) => matches(request, "GET /events")).length, 1);
});

test("a client hears of accounts that it has not opened, and of ones joined or lost", async (t) => {
  const [[known], [other]] = [await household(ann, bob), await household(ann)];
  await known.rotateKey();
  const { result: heard, requests } = await link.count(() => watch(t, laptop));
  assert.deepEqual(
    requests.map(({ path }) => path),
    ["/api/v1/me/events"],
  );
  const next = async (act) => {
    heard.length = 0;
    await act();
    await waitFor(() => heard.length > 0);
    return heard[0];
  };

  assert.deepEqual(await next(() => known.put("t2", 1)), {
    accountId: known.id,
    ids: ["t2"],
    members: false,
  });
  assert.deepEqual(await next(() => known.invite({ approval: true })), {
    accountId: known.id,
    ids: [],
    members: true,
  });
  assert.deepEqual((await next(() => known.delete("t1"))).ids, ["t1"]);
  const change = { accountId: other.id, members: true };
  assert.deepEqual(await next(() => join(other, bob)), { ...change, ids: ["t1"], membership: "joined" });
  await other.removeMember(bob.user.id);
  await waitFor(() => heard.some(({ membership }) => membership === "lost"));
  assert.deepEqual(heard.at(-1), { ...change, ids: [], membership: "lost" });

  await other.put("secret", 1);
  assert.equal((await next(() => known.destroy())).membership, "lost");
  assert.deepEqual([heard.map(({ accountId }) => accountId), heard.errors], [[known.id], []]);
});

test("of an account that was joined elsewhere, the joining is heard first", async (t) => {
  const [[known], [other]] = [await household(ann, bob), await household(ann)];
  const heard = await watch(t, laptop);
  let release;
  const held = new Promise((resolve) => (release = resolve));
  let isOpening = false;
  link.tamper = {
    async request({ path }) {
      if (!path.includes(other.id)) return;
      isOpening = true;
      await held;
    },
  };
  await join(other, bob);
  await waitFor(() => isOpening);
  await other.rename("Cottage");
  // News comes in order, so that of the name has come by then.
  await known.put("t2", 1);
  await waitFor(() => heard.some(({ ids }) => ids.includes("t2")));
  release();
  await waitFor(() => heard.some(({ membership }) => membership === "joined"));
  assert.equal(heard.find(({ accountId }) => accountId === other.id).membership, "joined");
});

test("the stream tells nothing of other people's accounts", async (t) => {
  const [[theirs], [shared]] = [await household(cat), await household(ann, bob)];
  const heard = await watch(t, laptop);
  await theirs.put("t2", 1);
  await shared.put("t2", 1);
  await waitFor(() => heard.length > 0);
  const { body } = link.exchanges.findLast(({ request }) => matches(request, "GET /events")).reply;
  assert.deepEqual([body.includes(shared.id), body.includes(theirs.id)], [true, false]);
});

test("what happened while it was away is heard when it is back", async (t) => {
  const [[stays], [goes], [comes]] = [
    await household(ann, bob),
    await household(ann, bob),
    await household(ann),
  ];
  const heard = await watch(t, laptop);
  link.goDown();
  await waitFor(() => heard.statuses.includes("offline"));
  await Promise.all([stays.put("t2", 1), goes.removeMember(bob.user.id), join(comes, bob)]);
  link.down = false;
  const of = ({ id }) => heard.find(({ accountId }) => accountId === id);
  await waitFor(() => [stays, goes, comes].every(of));
  assert.deepEqual([of(stays).ids, of(goes).membership, of(comes).membership], [["t2"], "lost", "joined"]);
});

test("a device that wakes with a dead stream opens another at once", async (t) => {
  const [account] = await household(ann, bob);
  const view = await laptop.openAccount(account.id);
  await watch(t, view);
  // The stream stays open and full of keep-alives, so only waking can end it.
  const { request: dead } = link.exchanges.findLast(({ request }) => matches(request, "GET /events"));
  link.onEvent = (chunk, request) => (request === dead ? ":\n\n" : chunk);
  await account.put("t2", 1);
  const now = Date.now;
  t.mock.method(Date, "now", () => now() + 60_000);
  await waitFor(() => view.get("t2"));
});

test("a login proxy's redirect says to reload, and is not followed", async (t) => {
  const [account] = await household(ann, bob);
  const view = await laptop.openAccount(account.id);
  const heard = await watch(t, view);
  link.tamper = { request: () => ({ status: 302, headers: { location: `${link.url}/login` } }) };
  link.dropConnections();
  const { requests } = await link.count(() => refused(view.put("t2", 1), "network", /reload/i));
  await waitFor(() => heard.errors.length > 0);
  assert.match(heard.errors[0].message, /reload/i);
  assert.equal(heard.errors[0].unreachable, false);
  assert.ok(requests.every(({ path }) => path.startsWith("/api/")));
});

test("a fetch that has no web streams, and refuses some options, does the whole job", async (t) => {
  let answers = 0;
  async function plain(url, init) {
    if (init.redirect === "error" || init.cache) throw new TypeError("Not implemented");
    const response = await fetch(url, init);
    const bytes = await response.arrayBuffer();
    const { ok, status, headers, type } = response;
    const body = answers++ % 2 ? Readable.from([bytes]) : undefined;
    return { ok, status, headers, type, body, arrayBuffer: async () => bytes };
  }
  const phone = await newDevice(server, cat, { fetch: plain });
  const [account, view] = await household(ann, phone);
  await view.put("t2", 1);
  await refused(view.invite(), "forbidden");
  await refused(phone.openAccount("0".repeat(64)), "forbidden");
  await watch(t, view);
  await account.put("t3", 1);
  await waitFor(() => view.get("t3"));
});

test("forgetting an account erases the device's copy, and nothing else", async (t) => {
  const [[account], [other]] = [await household(ann, bob), await household(ann, bob)];
  const [view] = await Promise.all([account, other].map(({ id }) => laptop.openAccount(id)));
  const isStored = ({ id }) => [...storage.values.keys()].some((name) => name.includes(id));
  await watch(t, view);
  assert.ok(isStored(account));

  await laptop.forgetAccount(account.id);
  await account.put("t2", 1);
  await refused(view.sync(), "closed");
  assert.deepEqual(
    [isStored(account), isStored(other), await laptop.localCopy(account.id)],
    [false, true, null],
  );
  assert.equal((await laptop.openAccount(account.id)).get("t2"), 1);
});
