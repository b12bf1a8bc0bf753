// One way to write: all or nothing at any size, conditional when queued, and showing only what is stored or queued.

import assert from "node:assert/strict";
import { test } from "node:test";
import { waitFor } from "../support/wait.mjs";
import { deviceOf, valuesOf } from "./devices.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob } = await neighbourhood();
const rows = (count, bytes) => Array.from({ length: count }, (_, n) => [`r${n}`, "x".repeat(bytes)]);
const reasons = (view) => view.rejected.map(({ id, value, error }) => [id, value, error.code]);

/** Ann's account, and Bob's phone, which has it open in offline mode and has just lost its network. */
async function inTunnel() {
  const [account] = await household(ann, bob);
  const phone = await deviceOf(server, bob);
  const view = await phone.open(account);
  phone.online = false;
  return { account, phone, view };
}

test("puts and deletes land together, or not at all", async () => {
  const [account, bobs] = await household(ann, bob);
  const ifVersion = account.versionOf("t1");
  await bobs.put("t1", "Bob's");
  const writes = (ifVersion) => [
    { put: "t2", value: 2 },
    { delete: "t1", ifVersion },
  ];
  await refused(account.write(writes(ifVersion)), "version_conflict", /"t1"/);
  assert.deepEqual(valuesOf(account.list()), { t1: "Bob's" });
  await account.write(writes(account.versionOf("t1")));
  await bobs.sync();
  assert.deepEqual(valuesOf(bobs.list()), { t2: 2 });
});

test("a write of several commits shows nowhere if the network drops half-way, and whole once it is sent again", async () => {
  const { account, phone, view } = await inTunnel();
  phone.online = true;
  let parts = 0;
  const gone = () => Response.json({ status: 400, code: "invalid_request", detail: "Cut." }, { status: 400 });
  phone.intercept = (route) => (route.endsWith("/parts") && ++parts % 2 === 0 ? gone() : undefined);
  await refused((await phone.client.openAccount(account.id)).putMany(rows(1_500, 1_000)), "invalid_request");
  await view.putMany(rows(1_500, 1_000));
  await refused(view.flush(), "invalid_request");
  await account.sync();
  assert.deepEqual([ids(account), parts >= 4], [["t1"], true]);

  phone.intercept = undefined;
  await phone.restart();
  await (await phone.open(account)).flush();
  await account.sync();
  assert.equal(account.list().length, 1_501);
});

test("64 MiB go in one write, and the record or write that is too large is named before anything is sent", async () => {
  const phone = await deviceOf(server, ann, "memory");
  const [account] = await household(phone.client);
  const before = phone.requests.length;
  await refused(
    account.putMany([
      ["small", 1],
      ["big", "x".repeat(5e6)],
    ]),
    "too_large",
    /"big".* 4194048 bytes/,
  );
  const megabyte = "x".repeat(1 << 20);
  function* endless() {
    for (let n = 0; ; n++) yield [`r${n}`, megabyte];
  }
  await refused(account.putMany(endless()), "too_large", /80 MiB/);
  assert.equal(phone.requests.length, before);
  await account.putMany(rows(64, 1 << 20));
  assert.equal(account.list().length, 65);
  await account.destroy();
});

test("a queued write meets a newer edit or deletion as a conflict, unless it says `overwrite`", async () => {
  const { account, phone, view } = await inTunnel();
  await account.putMany(["edited", "deleted", "forced", "same", "touched"].map((id) => [id, 0]));
  phone.online = true;
  await view.sync();
  phone.online = false;
  for (const id of ["edited", "deleted", "created", "same", "touched", "t1"]) await view.put(id, "Bob's");
  await view.put("edited", "Bob's again");
  await view.put("forced", "Bob's", { overwrite: true });
  await account.write([
    ...["edited", "created", "forced"].map((put) => ({ put, value: "Ann's" })),
    { put: "same", value: "Bob's" },
    { put: "touched", value: 0 },
    { delete: "deleted" },
  ]);
  await account.compact();

  phone.online = true;
  await refused(view.flush(), "version_conflict");
  assert.deepEqual(reasons(view), [
    ...["edited", "deleted", "created", "touched"].map((id) => [id, "Bob's", "version_conflict"]),
    ["edited", "Bob's again", "version_conflict"],
  ]);
  const standing = {
    edited: "Ann's",
    created: "Ann's",
    touched: 0,
    forced: "Bob's",
    same: "Bob's",
    t1: "Bob's",
  };
  assert.deepEqual(valuesOf(view.list()), standing);
});

test("a value that was changed but not stored is never shown, and get, change, put works", async () => {
  const { account, phone, view } = await inTunnel();
  await view.put("t2", { list: [1] });
  for (const value of [view.get("t1"), view.list()[0].value, view.snapshot().records[0].value])
    value.cents = Number.NaN;
  view.get("t2").list.push(2);
  await refused(view.put("t1", view.snapshot().records[0].value), "invalid_request");
  const shown = { t1: { payee: "Baker", cents: -450 }, t2: { list: [1] } };
  for (const records of [
    view.list(),
    view.snapshot().records,
    (await phone.client.localCopy(account.id)).records,
  ])
    assert.deepEqual(valuesOf(records), shown);

  const [value, [unchanged]] = [view.get("t2"), view.snapshot().records];
  value.list.push(2);
  await view.put("t2", value);
  assert.deepEqual(view.get("t2"), { list: [1, 2] });
  assert.equal(view.snapshot().records[0], unchanged);
});

test("an option that a call does not know is refused by name, and nothing is done", async () => {
  const [account] = await household(ann, bob);
  const { id } = await account.invite();
  const calls = {
    ifVersion: () => account.putMany([["t1", 1]], { ifVersion: 0 }),
    ifversion: () => account.put("t1", 1, { ifversion: 0 }),
    version: () => account.delete("t1", { version: 0 }),
    force: () => account.deleteMany(["t1"], { force: true }),
    value: () => account.write([{ delete: "t1", value: 1 }]),
    id: () => account.write([{ id: "t1", value: 1 }]),
    emial: () => account.invite({ emial: "x@example.com" }),
    rotat: () => account.revokeInvite(id, { rotat: true }),
    except: () => account.removeMember(bob.user.id, { except: [] }),
    rol: () => account.approve(id, { rol: "viewer" }),
    drop: () => account.compact({ drop: true }),
    ofline: () => ann.openAccount(account.id, { ofline: true }),
    restore: () => ann.acceptRewrite(account.id, { restore: false }),
    discard: () => ann.signOut({ discard: true }),
  };
  const before = [account.list(), await account.members()];
  for (const [name, call] of Object.entries(calls))
    await refused(call(), "invalid_request", new RegExp(`\`${name}\``));
  assert.deepEqual([account.list(), await account.members()], before);
});

test("a put touches the storage as often with 1,000 queued as with none, and 1,000 edits of a record are one commit", async (t) => {
  const { account, phone, view } = await inTunnel();
  await phone.client.strandedCopies(bob.login);
  phone.intercept = () => new Promise((go) => (phone.release = go));
  phone.online = true;
  const mocks = ["get", "set", "delete", "keys"].map((call) => t.mock.method(phone.storage, call));
  const touches = async (n) => {
    for (const { mock } of mocks) mock.resetCalls();
    await view.put("count", n, { ifVersion: view.versionOf("count") });
    return mocks.map(({ mock }) => mock.callCount());
  };
  await touches(0);
  await waitFor(() => phone.release, "the sender to wait for the server");
  await touches(1);
  const few = await touches(2);
  for (let n = 3; n < 1_000; n++) await touches(n);
  assert.deepEqual(await touches(1_000), few);

  phone.intercept = undefined;
  phone.release();
  await view.flush();
  await account.sync();
  assert.equal(account.get("count"), 1_000);
  assert.ok(phone.stored.length <= 2, `${phone.stored.length} commits`);
});
