import assert from "node:assert/strict";
import { test } from "node:test";
import { newDevice, visitor } from "../support/people.mjs";
import { household, ids, neighbourhood, refused, untimed } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood({
  args: ["--max-sync-items", "7", "--max-page-rows", "2"],
});

test("a newcomer opens a link while the owner is away, reads, and writes", async () => {
  const owner = await newDevice(server, ann);
  const [account] = await household(owner);
  const invite = await account.invite({ message: "Our budget" });
  owner.close();

  const dan = await visitor(server);
  const { accountName, inviterName, message, role, expiresAt } = await dan.previewInvite(invite.link);
  assert.deepEqual(
    { accountName, inviterName, message, role, expiresAt },
    {
      accountName: "Household",
      inviterName: "Ann",
      message: "Our budget",
      role: "member",
      expiresAt: invite.expiresAt,
    },
  );
  const joined = await dan.signUpAndJoin({
    invite: invite.link,
    email: "dan@example.com",
    password: "dan's own words",
    name: "Dan",
  });
  assert.equal(joined.status, "joined");
  assert.deepEqual([joined.account.name, joined.account.role], ["Household", "member"]);
  await joined.account.put("t2", { payee: "Grocer", cents: -1200 });

  assert.deepEqual((await ann.openAccount(account.id)).list().map(untimed), [
    { id: "t1", value: { payee: "Baker", cents: -450 }, author: ann.user.id, version: 1 },
    { id: "t2", value: { payee: "Grocer", cents: -1200 }, author: dan.user.id, version: 2 },
  ]);
  assert.deepEqual(await dan.listAccounts(), [{ id: account.id, name: "Household", role: "member" }]);
});

test("any JSON value and any id comes back as it was written", async () => {
  const [account, view] = await household(ann, bob);
  const values = [
    null,
    false,
    0,
    "",
    "\0\ud800\ufeff\n🙂 שלום",
    [],
    [[1.5e300]],
    JSON.parse('{"__proto__":{"a":1}}'),
  ];
  const records = [
    ...values.map((value, index) => [`v${index}`, value]),
    ["__proto__", 1],
    ["a/../b?c#\0", 2],
  ];
  await account.putMany(records);
  await view.sync();
  for (const [id, value] of records) assert.deepEqual(view.get(id), value);
  assert.equal(view.get("constructor"), undefined);
});

test("a value that JSON would spoil is refused, and nothing of its batch is written", async () => {
  const [account] = await household(ann);
  const circular = {};
  circular.self = circular;
  for (const [value, cause] of [
    [undefined, /undefined/],
    [{ cents: Number.NaN }, /NaN/],
    [[1n], /bigint/],
    [{ tags: new Set(["a"]) }, /Set/],
    [new Uint8Array(2), /Uint8Array/],
    [circular, /circular/],
  ]) {
    await refused(account.putMany(Object.entries({ good: 1, bad: value })), "invalid_request", cause);
  }
  await refused(account.put("", 1), "invalid_request", /id/);
  await refused(account.deleteMany("t1"), "invalid_request", /list of ids/);
  await account.sync();
  assert.deepEqual(ids(account), ["t1"]);
});

test("changing a value after the call changes nothing", async () => {
  const [account] = await household(ann);
  const value = { cents: 1 };
  const stored = account.put("t2", value);
  value.cents = 2;
  await stored;
  assert.deepEqual(account.get("t2"), { cents: 1 });
});

test("a batch beyond the commit limit is split, and a record beyond it names the limit", async () => {
  const [account, view] = await household(ann, bob);
  const records = Array.from({ length: 60 }, (_, index) => [`big${index}`, `${index}é`.repeat(30_000)]);
  await account.putMany(records);
  await view.sync();
  assert.deepEqual(
    view
      .list()
      .slice(1)
      .map(({ id, value }) => [id, value]),
    records,
  );
  await refused(account.put("huge", "x".repeat(5 << 20)), "too_large", /\d/);
  await account.put("after", 1);
});

test("chains and lists are followed over many pages, with progress", async () => {
  const [account] = await household(ann, bob, cat);
  for (let index = 0; index < 10; index++) {
    await account.invite();
    await account.putMany([[`a${index}`, index]]);
    await account.put(`b${index}`, "large ".repeat(index % 3 ? 1 : 1000));
  }
  await account.rotateKey();
  await account.delete("a3");

  const progress = [];
  const view = await (await newDevice(server, bob)).openAccount(account.id, {
    onProgress: (step) => progress.push(step),
  });
  assert.deepEqual(view.list(), account.list());
  assert.deepEqual(progress.at(-1), { stage: "records", done: 22, total: 22 });
  assert.ok(progress.length > 2);
  assert.equal((await view.invitations()).length, 12);
  assert.equal((await view.members()).length, 13);
});

test("simultaneous writers all land, each in their own order", async () => {
  const views = await household(ann, bob, cat);
  const write = (view, writer) =>
    Array.from({ length: 8 }, (_, index) =>
      view.putMany([
        [`w${writer}`, index],
        [`w${writer}-${index}`, true],
      ]),
    );
  await Promise.all(views.flatMap(write));
  for (const view of views) {
    await view.sync();
    assert.equal(view.list().length, 1 + 3 * 9);
    assert.deepEqual(
      ["w0", "w1", "w2"].map((id) => view.get(id)),
      [7, 7, 7],
    );
  }
});

test("a conditional write loses to a change that it has not seen", async () => {
  const [account, view] = await household(ann, bob);
  const read = view.versionOf("t1");
  await account.put("other", 1);
  await view.put("t1", "Bob's", { ifVersion: read });
  await refused(account.put("t1", "Ann's", { ifVersion: read }), "version_conflict");
  await refused(account.delete("t1", { ifVersion: read }), "version_conflict");
  assert.equal(account.get("t1"), "Bob's");

  const creations = await Promise.allSettled(
    [account, view].map((each) => each.put("new", each.role, { ifVersion: 0 })),
  );
  assert.deepEqual(creations.map(({ reason }) => reason?.code ?? "stored").sort(), [
    "stored",
    "version_conflict",
  ]);
});

test("a viewer reads and cannot write, and an outsider can do neither", async () => {
  const [account, view] = await household(ann, [bob, "viewer"]);
  assert.deepEqual(ids(view), ["t1"]);
  await refused(view.put("t2", 1), "forbidden");
  await refused(view.rotateKey(), "forbidden");
  await refused(cat.openAccount(account.id), "forbidden");
  await refused(cat.openAccount("../me"), "invalid_request");

  await account.changeRole(bob.user.id, "member");
  await view.put("t2", 1);
  assert.equal(view.role, "member");
});

test("deleting an account takes its invitations and members with it", async () => {
  const [account, view] = await household(ann, [bob, "admin"]);
  const invite = await account.invite();
  await refused(view.destroy(), "forbidden");
  await account.destroy();
  await refused(cat.previewInvite(invite.link), "invite_not_found");
  await refused(view.sync(), "forbidden");
  assert.ok((await bob.listAccounts()).every(({ id }) => id !== account.id));
  assert.equal(await ann.localCopy(account.id), null);
});

test("a closed client and a signed-out one say so", async () => {
  const client = await newDevice(server, ann);
  const [account] = await household(client);
  const cutOff = account.put("t2", 1);
  client.close();
  await refused(cutOff, "closed");
  await refused(client.listAccounts(), "closed");
  await refused((await visitor(server)).createAccount({ name: "Nobody's" }), "unauthenticated");
});
