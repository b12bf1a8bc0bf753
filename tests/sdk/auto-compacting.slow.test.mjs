// An admin's device compacts a long history by itself, unless that could lose something or hold someone up.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { Chains } from "../security/kit/chains.mjs";
import { plantCommits } from "../security/kit/database.mjs";
import { fails, isRoute, refusal, startStage } from "../security/kit/stage.mjs";
import { join, newDevice, visitor } from "../support/people.mjs";
import { DROP } from "../support/proxy.mjs";
import { waitFor } from "../support/wait.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage({ database: "sqlite" });
const { server, proxy } = stage;
const [ann, bob, cat] = await stage.people("Ann", "Bob", "Cat");

/** An account with Bob in it, and his view of it. */
async function withBob(owner = ann) {
  const account = await owner.createAccount({ name: "Household" });
  const bobs = await join(account, bob);
  await account.rotateKey();
  return { account, bobs, chains: await Chains.of(bob, account.id) };
}

/** Has Bob write until the account has `total` commits, straight into the database to spare a request for each. */
async function lengthen({ chains }, total, value = (seq) => seq) {
  const commits = [];
  for (let seq = chains.commits.length + 1; seq <= total; seq++) {
    const { header, body } = chains.commit(bob.keys, [[`r${seq}`, value(seq)]]);
    commits.push(Buffer.concat([header, body]));
  }
  await plantCommits(server, chains.id, commits);
}

const isPart = (request) => isRoute(request, "POST /parts");
const partsOf = ({ id }) => proxy.exchanges.filter(({ request }) => isRoute(request, `POST /${id}/parts`));
const answered = (account) => waitFor(() => partsOf(account).at(-1)?.reply);

/** With no random spread, devices that were opened earlier have had their turn when this one has compacted. */
async function outwait() {
  const control = await withBob();
  await lengthen(control, 1_000);
  await control.account.sync();
  assert.equal((await answered(control.account)).status, 204);
}

test.beforeEach((t) => void t.mock.method(Math, "random", () => 0));

test("the owner's device compacts 1,000 commits once, and everyone keeps each record's author and version", async () => {
  const made = await withBob();
  const { account, bobs } = made;
  await lengthen(made, 998);
  await account.put("r1", "Ann's");
  await account.delete("r2");
  const records = account.list();
  assert.deepEqual([records.length, records[0].author, records[1].author], [997, ann.id, bob.id]);

  assert.equal((await answered(account)).status, 204);
  assert.equal((await Chains.of(bob, account.id)).firstServed, 1_000);
  assert.equal((await account.history()).length, 1_000, "its history stays");
  await Promise.all([account.sync(), bobs.sync()]);
  for (const view of [account, bobs, await join(account, cat)]) assert.deepEqual(view.list(), records);

  // A device with the stored copy, and one with none, both know where the snapshot is.
  for (const device of [await ann.reopen(), await ann.device()]) await device.openAccount(account.id);
  await outwait();
  assert.equal(partsOf(account).length, 1);
});

test("the keys of many rotations count too", async () => {
  const made = await withBob();
  for (let count = 0; count < 15; count++) await made.account.rotateKey();
  made.chains = await Chains.of(bob, made.account.id);
  await lengthen(made, 999);
  await made.account.sync();
  assert.equal((await answered(made.account)).status, 204);
});

test("a history is left alone", async (t) => {
  const [dan] = await stage.people("Dan");
  const manual = await newDevice(server, ann, { url: proxy.url, autoCompact: false });
  t.after(() => manual.close());
  const cases = {
    async "with 999 commits"(made) {
      await lengthen(made, 999);
      await made.account.sync();
    },
    async "by a device with autoCompact: false"(made) {
      await lengthen(made, 1_000);
      await manual.openAccount(made.account.id);
    },
    async "by a member who is no admin"(made) {
      await lengthen(made, 1_000);
      await made.bobs.sync();
    },
    async "if the snapshot would be large for the commits that it replaces"(made) {
      await lengthen(made, 1_000, () => "x".repeat(4_096));
      await made.account.sync();
    },
    async "with a commit that cannot be read"(made) {
      const { header, body } = made.chains.commit(bob.keys, "a later format");
      await bob.ask(`POST /accounts/${made.account.id}/commits`, Buffer.concat([header, body]));
      await lengthen(made, 1_000);
      await made.account.sync();
    },
    async "while someone who has left knows the key"(made) {
      await lengthen(made, 1_000);
      await made.bobs.leave();
      await made.account.sync();
    },
    async "by a device that lacks an earlier key, which the app's own rows may need"(made) {
      const [to, entries] = [[ann.keys, bob.keys], `POST /accounts/${made.account.id}/entries`];
      const seal = ({ id }, honestly) => honestly(id === ann.id ? randomBytes(32) : undefined);
      await bob.ask(entries, made.chains.rotate(bob.keys, { to, seal }));
      await bob.ask(entries, made.chains.rotate(bob.keys, { to, links: [[0, made.chains.keys.get(0)]] }));
      await lengthen(made, 1_000);
      await made.account.sync();
      assert.deepEqual([made.account.list().length, made.account.problems], [1_000, []]);
    },
  };
  const accounts = {};
  for (const [name, arrange] of Object.entries(cases)) {
    const made = await withBob();
    await arrange(made);
    accounts[name] = made.account;
  }

  const unsecured = await withBob(dan);
  const route = `POST /${unsecured.account.id}/entries`;
  proxy.onRequest = (request) => (isRoute(request, route) ? refusal(403, "forbidden") : undefined);
  await dan.secureIdentity({ password: dan.login.password });
  await lengthen(unsecured, 1_000);
  await unsecured.account.sync();
  accounts["while a lost device's keys still hold the place"] = unsecured.account;

  await outwait();
  const compacted = Object.keys(accounts).filter((name) => partsOf(accounts[name]).length > 0);
  assert.deepEqual(compacted, []);
});

test("the device's own write overtakes a snapshot, and the next try waits for 100 more commits", async () => {
  const made = await withBob();
  const { account } = made;
  await lengthen(made, 1_500, () => "x".repeat(800));
  proxy.onReply = (_, request) => isPart(request) && account.put("meanwhile", 1);
  await account.sync();
  await waitFor(() => account.get("meanwhile"));
  proxy.behave();
  await outwait();
  assert.equal(partsOf(account).length, 1, "the second of its two parts is never sent");

  made.chains = await Chains.of(bob, account.id);
  await lengthen(made, 1_600);
  await account.sync();
  await waitFor(() => partsOf(account)[2]?.reply?.status === 204);
  const cats = await join(account, cat);
  assert.deepEqual([cats.list().length, cats.get("meanwhile")], [1_600, 1]);
});

test("a snapshot whose answer is lost, and which a write then passes, is read like anyone else's", async () => {
  const made = await withBob();
  const { account, bobs } = made;
  await lengthen(made, 1_000);
  proxy.onReply = async (_, request) => {
    if (!isPart(request) || account.get("after")) return undefined;
    await account.put("after", 1);
    return DROP;
  };
  await account.sync();
  await waitFor(() => partsOf(account)[1]?.reply);
  await account.put("later", 2);
  await bobs.sync();
  assert.deepEqual([account.versionOf("after"), account.versionOf("later")], [1_002, 1_003]);
  assert.deepEqual(bobs.list(), account.list());
});

test("autoCompact is true or false", async () => {
  await fails(visitor(server, { autoCompact: "no" }), "invalid_request");
});
