// Calls that are made together travel together, and each keeps its own result.

import assert from "node:assert/strict";
import { test } from "node:test";
import { startLink } from "../support/link.mjs";
import { newDevice } from "../support/people.mjs";
import { DROP } from "../support/proxy.mjs";
import { household, ids, matches, neighbourhood, once, refused, untimed } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob } = await neighbourhood({ args: ["--max-commit-bytes", "100000"] });
const link = await startLink(server, 100);
const phone = await newDevice(server, ann, { url: link.url });

const range = (count) => Array.from({ length: count }, (_, index) => index);
const outcomes = async (calls) => (await Promise.allSettled(calls)).map(({ reason }) => reason?.code ?? "ok");

async function onPhone(...guests) {
  const [account, ...views] = await household(ann, ...guests);
  return [await phone.openAccount(account.id), account, ...views];
}

test("100 puts at once take at most 3 round trips, and keep their order", async (t) => {
  const [slow, account] = await onPhone();
  const put = (n) => slow.put(n % 2 ? `r${n}` : "last", n);
  const { trips, requests } = await link.count(() => Promise.all(range(100).map(put)));
  t.diagnostic(`${trips} round trips, ${requests.length} requests`);
  assert.ok(trips <= 3 && requests.length <= 3);
  await account.sync();
  assert.deepEqual([account.list().length, account.get("last")], [52, 98]);
});

test("puts that are made while one is on its way share the next commit", async () => {
  const [slow] = await onPhone();
  const later = [];
  link.tamper = {
    request: once("POST /commits", () => void later.push(...range(20).map((n) => slow.put(`r${n}`, n)))),
  };
  const { requests } = await link.count(() => slow.put("first", 1).then(() => Promise.all(later)));
  assert.deepEqual([requests.length, slow.list().length], [2, 22]);
});

test("a write that is too large, or loses its condition, fails alone", async () => {
  const [slow, account] = await onPhone();
  const stale = slow.versionOf("t1");
  await account.put("t1", "newer");
  const results = await outcomes([
    slow.put("a", 1),
    slow.put("huge", "x".repeat(200_000)),
    slow.put("t1", "older", { ifVersion: stale }),
    slow.put("b", 1, { ifVersion: 0 }),
    slow.put("b", 2, { ifVersion: 0 }),
    slow.put("nan", Number.NaN),
    slow.delete("a"),
    slow.putMany([
      ["c", 1],
      ["d", 1],
    ]),
  ]);
  assert.deepEqual(results, [
    "ok",
    "too_large",
    "version_conflict",
    "ok",
    "version_conflict",
    "invalid_request",
    "ok",
    "ok",
  ]);
  await account.sync();
  assert.deepEqual(ids(account), ["t1", "b", "c", "d"]);
  assert.deepEqual([account.get("t1"), account.get("b")], ["newer", 1]);
});

test("of two writes with one condition, only the first is stored", async () => {
  const [slow] = await onPhone();
  const ifVersion = slow.versionOf("t1");
  const results = await outcomes([1, 2].map((value) => slow.put("t1", value, { ifVersion })));
  assert.deepEqual([results, slow.get("t1")], [["ok", "version_conflict"], 1]);
});

test("a shared commit whose answer is lost is stored once", async () => {
  const [slow, account] = await onPhone();
  link.tamper = { reply: once("POST /commits", () => account.put("r0", "later").then(() => DROP)) };
  await Promise.all(range(5).map((n) => slow.put(`r${n}`, n)));
  await Promise.all([slow.sync(), account.sync()]);
  assert.deepEqual([account.get("r0"), account.get("r4")], ["later", 4]);
  assert.deepEqual(slow.list(), account.list());
});

test("a write that is asked for after a removal does not overtake it", async () => {
  const [slow] = await onPhone(bob);
  const { requests } = await link.count(() =>
    Promise.all([slow.put("before", 1), slow.removeMember(bob.user.id), slow.put("after", 1)]),
  );
  const writes = requests.filter(({ method }) => method === "POST").map(({ path }) => path.split("/").at(-1));
  assert.deepEqual(writes, ["entries", "commits", "entries", "commits"]);
});

test("20 invitations at once take about one round trip each", async (t) => {
  const [slow] = await onPhone();
  for (const terms of [() => ({}), (n) => ({ email: `guest${n}@example.com` })]) {
    const { result, trips } = await link.count(() =>
      Promise.all(range(20).map((n) => slow.invite(terms(n)))),
    );
    t.diagnostic(`${trips} round trips`);
    assert.ok(trips <= 24, `${trips}`);
    assert.equal(new Set(result.map(({ link }) => link)).size, 20);
  }
  assert.equal((await slow.invitations()).length, 40);
});

test("invitations at once keep their own results", async () => {
  const [slow] = await onPhone(bob);
  const same = { email: "guest@example.com" };
  const calls = [
    slow.invite(same),
    slow.invite({ email: bob.login.email }),
    slow.invite(same),
    slow.invite(),
  ];
  assert.deepEqual(await outcomes(calls), ["ok", "already_member", "ok", "ok"]);
  const [first, , second] = await Promise.all(calls.map((call) => call.catch(() => {})));
  assert.deepEqual([second.id, second.reused], [first.id, true]);
});

test("listing 51 accounts again takes one or two requests, and still shows what changed", async (t) => {
  const theirs = await Promise.all(range(50).map((n) => bob.createAccount({ name: `Account ${n}` })));
  const [shared] = await household(ann, bob);
  const tablet = await newDevice(server, bob, { url: link.url });
  const first = await link.count(() => tablet.listAccounts());
  await theirs[0].put("t1", 1);
  const second = await link.count(() => tablet.listAccounts());
  t.diagnostic(`${first.trips} round trips at first, then ${second.requests.length} requests`);
  assert.ok(first.result.length >= 51 && first.trips <= 5 && second.requests.length <= 2);
  assert.deepEqual(second.result, first.result);

  await shared.changeRole(bob.user.id, "viewer");
  const third = await link.count(() => tablet.listAccounts());
  assert.equal(third.result.find(({ id }) => id === shared.id).role, "viewer");
  assert.equal(third.requests.filter((request) => matches(request, "GET /sync")).length, 1);
});

test("a value that is changed in place is never stored", async () => {
  const [account, view] = await household(ann, bob);
  const given = { cents: 1 };
  const written = account.put("t2", given);
  given.cents = 2;
  await written;
  account.get("t1").payee = "Changed";
  account.list()[1].value.cents = 3;
  await account.compact();
  await view.sync();
  assert.deepEqual([view.get("t1").payee, view.get("t2")], ["Baker", { cents: 1 }]);
});

test("a list has versions and takes a prefix, and a snapshot is the same until something changes", async () => {
  const [account, view] = await household(ann, bob);
  await account.putMany([
    ["note/1", 1],
    ["note/2", 2],
    ["notes", 3],
  ]);
  const version = account.versionOf("note/2");
  assert.deepEqual(untimed(account.list("note/").at(-1)), {
    id: "note/2",
    value: 2,
    author: ann.user.id,
    version,
  });
  assert.deepEqual(account.list({ prefix: "note/" }), account.list().slice(1, 3));
  await refused((async () => account.list({ prefix: 1 }))(), "invalid_request", /prefix/);

  await view.sync();
  const before = view.snapshot();
  await view.sync();
  assert.equal(view.snapshot(), before);
  await account.changeRole(bob.user.id, "viewer");
  await account.delete("notes");
  await view.sync();
  assert.deepEqual([before.records.length, before.role], [4, "member"]);
  assert.deepEqual([view.snapshot().records, view.snapshot().role], [view.list(), "viewer"]);
});
