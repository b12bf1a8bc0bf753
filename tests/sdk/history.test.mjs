// Seeing who changed what, and taking it back.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { join, newDevice, person } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { deviceOf, valuesOf } from "./devices.mjs";
import { household, matches, neighbourhood, once, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood({ args: ["--max-sync-items", "3"] });
const proxy = await startProxy(server);
const watched = await newDevice(server, ann, { url: proxy.url });
const BREAD = { payee: "Baker", cents: -450 };

const brief = (changes) => changes.map(({ id, previous, value }) => [id, previous, value]);
const requests = (route) => proxy.exchanges.filter(({ request }) => matches(request, route));
/** Inviting writes a snapshot if there is anything to hide, and keeps the history. */
const tidy = (account) => account.invite({ approval: true });

async function moment() {
  await sleep(3);
  return new Date();
}

test("each change has its value, the one before, its author and its time, across snapshots", async () => {
  const [account, bobs] = await household(ann, bob);
  const start = await moment();
  await bobs.put("t1", null);
  await tidy(account);
  await account.put("large", "x".repeat(5_000));
  const middle = await moment();
  await bobs.deleteMany(["t1", "absent"]);
  await tidy(account);

  const all = await (await (await newDevice(server, ann)).openAccount(account.id)).history();
  assert.deepEqual(
    all.map(({ time, version, ...rest }) => rest),
    [
      { id: "t1", value: undefined, previous: null, deleted: true, author: bob.user.id },
      { id: "large", value: "x".repeat(5_000), previous: undefined, deleted: false, author: ann.user.id },
      { id: "t1", value: null, previous: BREAD, deleted: false, author: bob.user.id },
      { id: "t1", value: BREAD, previous: undefined, deleted: false, author: ann.user.id },
    ],
  );
  assert.ok(all[3].time < start && start <= all[2].time && all[1].time < middle && middle <= all[0].time);
  const { version, time } = all[1];
  for (const view of [account, await join(account, cat)])
    assert.deepEqual(view.list(), [{ id: "large", value: all[1].value, author: ann.user.id, version, time }]);

  assert.deepEqual(await account.history({ id: "t1" }), all.toSpliced(1, 1));
  assert.deepEqual(await account.history({ author: bob.user.id }), [all[0], all[2]]);
  assert.deepEqual(await account.history({ since: start }), all.slice(0, 3));
  assert.deepEqual(await account.history({ id: "t1", author: bob.user.id, since: middle }), [all[0]]);
  assert.deepEqual(await bobs.history(), all.slice(0, 3), "his begins with his invitation");
  all[3].value.cents = 0;
  assert.deepEqual((await account.history()).at(-1).value, BREAD);
});

test("pages end with whole commits, and fetch no more snapshots than they need", async () => {
  const [account] = await household(ann);
  for (let round = 0; round < 6; round++) {
    await account.putMany([
      ["a", round],
      ["b", round],
    ]);
    await tidy(account);
  }
  await account.put("a", "last");
  const fetched = () => proxy.exchanges.filter(({ request }) => request.path.includes("history=")).length;
  const view = await watched.openAccount(account.id);
  assert.equal(fetched(), 0, "opening fetches none");
  assert.deepEqual(brief(await view.history({ limit: 1 })), [["a", 5, "last"]]);
  assert.equal(fetched(), 1);

  const pages = [];
  for (let before; ; before = pages.at(-1).at(-1).version) {
    const page = await view.history({ limit: 3, before });
    if (page.length === 0) break;
    pages.push(page);
  }
  assert.deepEqual(
    pages.map(({ length }) => length),
    [3, 4, 4, 3],
  );
  assert.deepEqual(pages.flat(), await account.history());
});

test("200 deletions are undone in one write, but for what someone has changed since; and that can be undone", async () => {
  const [account, bobs, cats] = await household(watched, bob, cat);
  const records = Array.from({ length: 200 }, (_, index) => [`r${index}`, { index }]);
  await account.putMany(records);
  await bobs.deleteMany(records.map(([id]) => id));
  await tidy(account);
  const deletions = await account.history({ author: bob.user.id });
  await cats.put("r1", "anew");
  await cats.put("r2", "for a moment");
  await cats.delete("r2");
  // This one lands after the undo has made its plan.
  proxy.onRequest = once("POST /commits", () => cats.put("r3", "at the last moment"));

  const { undone, skipped } = await account.undo(JSON.parse(JSON.stringify(deletions)));
  assert.deepEqual([undone.length, skipped.toSorted()], [197, ["r1", "r2", "r3"]]);
  const theirs = { t1: BREAD, r1: "anew", r3: "at the last moment" };
  await bobs.sync();
  assert.deepEqual(valuesOf(bobs.list()), { ...Object.fromEntries(records.toSpliced(1, 3)), ...theirs });
  assert.equal(new Set(undone.map((id) => bobs.versionOf(id))).size, 1);

  assert.deepEqual((await account.undo(deletions)).undone, [], "again, it does nothing");
  assert.equal((await bobs.undo(await bobs.history({ limit: 1 }))).undone.length, 197);
  assert.deepEqual(valuesOf(bobs.list()), theirs);
});

test("a run of changes goes back to before its first, in any order, and one by one too", async () => {
  const [account, bobs] = await household(ann, bob);
  await Promise.all([bobs.put("t1", 1), bobs.put("t1", 2), bobs.put("t1", 3), bobs.put("new", 1)]);
  await bobs.delete("t1");
  const his = await account.history({ author: bob.user.id });
  assert.deepEqual(await account.undo(his[0]), { undone: ["t1"], skipped: [] });
  assert.equal(account.get("t1"), 3);
  assert.deepEqual(await account.undo(his.filter(({ value }) => value === 2)), {
    undone: [],
    skipped: ["t1"],
  });
  assert.deepEqual((await account.undo(his.slice(1).reverse())).skipped, []);
  assert.deepEqual(valuesOf(account.list()), { t1: BREAD });

  await bobs.put("t1", 4);
  const [change] = await account.history({ limit: 1 });
  await bobs.put("t1", 4);
  assert.deepEqual(await account.undo([change]), { undone: [], skipped: ["t1"] }, "he has written it again");
});

test("an undo of several commits' size is all or nothing, also when an answer is lost", async () => {
  const [account, bobs] = await household(watched, bob);
  const large = Array.from({ length: 5 }, (_, index) => [`big${index}`, String(index).repeat(500_000)]);
  await account.putMany(large);
  await bobs.deleteMany(large.map(([id]) => id));
  const deletions = await account.history({ author: bob.user.id });
  let parts = 0;
  proxy.onRequest = (request) =>
    matches(request, "POST /parts") && ++parts === 3
      ? { status: 400, json: { code: "invalid_request", detail: "No." } }
      : undefined;
  await refused(account.undo(deletions), "invalid_request");
  await bobs.sync();
  assert.deepEqual(valuesOf(bobs.list()), { t1: BREAD });

  proxy.behave();
  proxy.onReply = once("POST /parts", () => DROP);
  assert.equal((await account.undo(deletions)).undone.length, 5);
  assert.deepEqual(valuesOf(account.list("big")), Object.fromEntries(large));
  assert.equal((await account.history({ id: "big0" })).length, 3);
  proxy.behave();
});

test("in offline mode an undo comes after what waits, and leaves that alone", async () => {
  const [account] = await household(ann);
  await account.put("t2", 1);
  const changes = await account.history();
  const device = await deviceOf(server, ann);
  const view = await device.open(account);
  device.online = false;
  await view.put("t2", 2);
  assert.equal(view.list().at(-1).time, null);
  device.online = true;
  assert.deepEqual(await view.undo(changes), { undone: ["t1"], skipped: ["t2"] });
  assert.deepEqual(valuesOf(view.list()), { t2: 2 });
});

test("a viewer sees the history and undoes nothing; bad input is named", async () => {
  const [account, cats] = await household(ann, [cat, "viewer"]);
  await account.delete("t1");
  const changes = await cats.history();
  assert.deepEqual(brief(changes), [["t1", BREAD, undefined]]);
  await refused(cats.undo(changes), "forbidden", /As a viewer/);
  for (const [options, words] of [
    [{ record: "t1" }, /no option `record`/],
    [{ since: "yesterday" }, /`since` must be a Date/],
    [{ since: new Date("never") }, /`since` must be a Date/],
    [{ author: "Ann" }, /`author` must be 64 hex digits/],
    [{ limit: 0 }, /`limit`/],
    [{ id: "" }, /record's id/],
  ])
    await refused(account.history(options), "invalid_request", words);
  for (const wrong of [undefined, "t1", ["t1"], [null], [{ id: "t1" }]])
    await refused(account.undo(wrong), "invalid_request", /changes from history/);
  assert.deepEqual(await account.undo([]), { undone: [], skipped: [] });
  assert.deepEqual((await account.undo({ ...changes[0], previous: "forged" })).undone, ["t1"]);
  assert.deepEqual(account.get("t1"), BREAD);
});

test("twenty invitations make one snapshot, and none if there is nothing to hide", async () => {
  const [account] = await household(watched);
  const before = requests("POST /parts").length;
  const twenty = async () => {
    await Promise.all(Array.from({ length: 10 }, () => account.invite()));
    for (let count = 0; count < 10; count++) await account.invite();
    return requests("POST /parts").length - before;
  };
  await account.put("t2", 1);
  assert.equal(await twenty(), 0);
  await account.put("t2", 2);
  assert.equal(await twenty(), 1);
});

test("a device remembers over a restart that there is something to hide", async () => {
  const [account] = await household(ann);
  const device = await deviceOf(server, ann);
  await (await device.client.openAccount(account.id)).put("t1", "overwritten");
  for (const parts of [1, 1]) {
    await (await (await device.restart()).openAccount(account.id)).invite();
    assert.equal(device.requests.filter((route) => route.endsWith("/parts")).length, parts);
  }
});

test("an invitation gets through an account in which someone overwrites without pause", async () => {
  const [account, bobs] = await household(ann, bob);
  let isDone = false;
  const writing = (async () => {
    for (let count = 0; !isDone; count++) await bobs.put("t1", count);
  })();
  await account.invite().finally(() => (isDone = true));
  await writing;
});

test("after a lost device, its deletions and its guest's are listed, and undone from a chosen time", async () => {
  const dan = await person(server, "Dan");
  const [account, bobs] = await household(dan, bob);
  await account.put("t2", "his own");
  const lost = await moment();
  await account.delete("t1");
  await account.put("t2", "the thief's");
  await (await join(account, cat)).put("t2", "the guest's");
  await bobs.put("t3", "Bob's");

  const safe = await newDevice(server, dan);
  await safe.secureIdentity({ password: dan.login.password });
  const [{ changes, records }] = await safe.recentActivity({ since: lost });
  assert.deepEqual(brief(changes), [
    ["t2", "the thief's", "the guest's"],
    ["t2", "his own", "the thief's"],
    ["t1", BREAD, undefined],
  ]);
  assert.deepEqual([records, changes.at(-1).author], [[], safe.user.id]);
  const view = await safe.openAccount(account.id);
  assert.deepEqual((await view.undo(changes)).skipped, []);
  assert.deepEqual(valuesOf(view.list()), { t1: BREAD, t2: "his own", t3: "Bob's" });
});

test("a write that is held up for too long is made anew, and lands once", async (t) => {
  const [account] = await household(watched);
  const { now } = Date;
  const late = t.mock.method(Date, "now", () => now() - 600_000);
  proxy.onRequest = once("POST /commits", () => late.mock.restore());
  await account.put("t2", 1);
  assert.equal(requests("POST /commits").at(-2).reply.json.reason, "time");
  const [change, ...others] = await account.history({ id: "t2" });
  assert.ok(others.length === 0 && now() - change.time < 60_000);
});
