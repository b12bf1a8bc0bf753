// One account's whole life, written by the SDK and read by the second reader. The tests run in order.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { ed25519 } from "@noble/curves/ed25519.js";
import { join } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { assertRefusesEveryChange } from "./alterations.mjs";
import { assertSameAccount, pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

// Small pages, so that both chains take several.
const server = await startServer({ args: ["--max-sync-items", "2"] });
const [ann, bob, cat, dan] = await Promise.all(
  ["Ann", "Bob", "Cat", "Dan"].map((name) => pairedPerson(server, name)),
);
after(() => server.stop());

const account = await ann.createAccount({ name: "Household" });
const { id } = account;
await account.putMany([
  ["rent", { cents: -90_000, tags: ["home", null] }],
  ['café "☕"', "Crème \u2028 🥐"],
  ["null", null],
  ["mistake", 1.5e-7],
]);
const bobs = await join(account, bob);

await cat.acceptInvite((await account.invite({ approval: true })).link);
await account.approve(cat.user.id);
const cats = await cat.openAccount(id);
await cats.put("milk", -120);

// Each of these invitations ends in another way.
const ends = {};
ends.revoked = await account.invite();
await account.revokeInvite(ends.revoked.id);
ends.lapsed = await account.invite({ expiresIn: 1 });
ends.open = await account.invite({ format: "code", expiresIn: null });
ends.leaked = await account.invite();
ends.cameBy = await account.invite({ maxUses: 5 });
await (await dan.acceptInvite(ends.cameBy.link)).account.put("by dan", true);
const dansKeys = (await dan.reader.read(id)).keyring.keys;

await account.changeRole(bob.user.id, "admin");
await bobs.sync();
ends.authorDemoted = await bobs.invite();
await account.changeRole(bob.user.id, "member");
await waitFor(() => Date.now() > Number(new Date(ends.lapsed.expiresAt)));
ends.spare = await account.invite();
await account.removeMember(dan.user.id, { keep: [ends.open.id, ends.leaked.id] });
await account.put("fuel", 60);
await account.revokeInvite(ends.leaked.id, { rotate: true });
await cats.leave();
await bobs.put("after cat", 1);
ends.ownerStoodDown = await account.invite({ role: "admin" });
// After the last invitation, so that the chain has no snapshot.
await bobs.write([{ delete: "mistake" }, { delete: "fuel" }, { put: "rent", value: { cents: -95_000 } }]);
await account.transferOwnership(bob.user.id);

const download = await ann.reader.download(id);
const seen = await reader.readAccount(ann.reader.identity, id, download);
const { log } = seen;
// replacing.test.mjs and server/back-end.test.mjs have the other two.
const KINDS = reader.KINDS.filter((kind) => !["replace", "takeOver"].includes(kind));

test("a log with every kind of entry but `replace` and `takeOver` folds to the same members, and commits to the same records", async () => {
  assert.deepEqual(new Set(log.entries.map(({ kind }) => kind)), new Set(KINDS));
  assert.deepEqual(new Set(download.commits.map(({ header }) => header.epoch)), new Set([0, 1, 2, 3, 5]));
  await assertSameAccount(seen, account);
  assert.deepEqual([...log.members.values()].map(({ role }) => role).sort(), ["admin", "owner"]);
  assert.equal(seen.records.size, 6);
});

test("invitations end as the page says", () => {
  for (const [how, { id }] of Object.entries(ends)) {
    assert.equal(log.invitations.get(id).state, ["open", "lapsed"].includes(how) ? how : "revoked", how);
  }
});

test("one X-Wing grant and the links give each member every epoch's key", async () => {
  assert.deepEqual(
    download.grants.map(({ epoch }) => epoch),
    [5],
  );
  assert.deepEqual([...seen.keyring.keys.keys()], [5, 4, 3, 2, 1, 0]);
  assert.deepEqual((await bob.reader.read(id)).keyring.keys, seen.keyring.keys);
});

test("a key leads to no later one", async () => {
  const keyring = new reader.Keyring(log);
  await keyring.take(2, dansKeys.get(2));
  await assert.rejects(keyring.take(3, dansKeys.get(2)), { code: "tampered" });
  const later = download.commits.filter(({ header }) => header.epoch > 2).map(({ header }) => header.seq);
  assert.deepEqual((await reader.readRecords(keyring, download.commits)).skipped, later);
});

test("the manifest lists the recipients that the fold gives", async () => {
  const manifest = reader.fromBase64url((await ann.reader.call(`/accounts/${id}/grants`)).manifest);
  const { manifestDigest, recipients } = log.epochs.at(-1);
  assert.equal(reader.hash("manifest", manifest), manifestDigest);
  const rows = reader.decode(manifest, (cursor) => recipients.map(() => [cursor.id(), cursor.id()]));
  assert.deepEqual(recipients, [ann.user.id, bob.user.id, ends.open.id].sort());
  assert.deepEqual([...new Map(rows).keys()], recipients);
  assert.equal(new Map(rows).get(ann.user.id), reader.digest(download.grants[0].sealed));
});

test("an altered entry of any kind is refused", async () => {
  for (const kind of KINDS) {
    const index = log.entries.findIndex((entry) => entry.kind === kind);
    // A refused entry leaves the log as it was.
    const before = index > 0 && reader.foldLog(id, download.entries.slice(0, index));
    const append = (bytes) => (before ? before.append(bytes) : reader.foldLog(id, [bytes]));
    await assertRefusesEveryChange(download.entries[index], append, { step: 7 });
  }
});

test("so is a log with an entry missing or repeated, or another account's", () => {
  const { entries } = download;
  assert.throws(() => reader.foldLog(id, entries.toSpliced(3, 1)), /names another head/);
  assert.throws(() => reader.foldLog(id, entries.toSpliced(2, 0, entries[2])), /joiner is a member/);
  assert.throws(() => reader.foldLog(ann.user.id, entries), /another account's/);
});

test("so is a false signature that a hash or another signature vouches for", () => {
  const spoil = (bytes) => bytes.with(-32, bytes.at(-32) ^ 1);
  const create = spoil(download.entries[0]);
  assert.throws(() => reader.foldLog(reader.hash("entry-hash", create), [create]), /create's signature/);

  const index = log.entries.findIndex(({ invitation }) => invitation === ends.cameBy.id);
  const inner = spoil(download.entries[index].subarray(0, -64));
  const { secretKey } = reader.parseToken(ends.cameBy.link).signing;
  const join = reader.concat(inner, ed25519.sign(reader.labelled("sign-join-token", inner), secretKey));
  assert.throws(() => reader.foldLog(id, [...download.entries.slice(0, index), join]), /joiner's signature/);
});

test("an altered header, body or grant is refused", async () => {
  const { commits } = download;
  for (const index of [0, commits.length - 1]) {
    const { header, body } = commits[index];
    const verify = (commit) => reader.verifyChain(log, commits.with(index, commit));
    const withHeader = (bytes) => verify({ header: reader.parseHeader(bytes), body });
    await assertRefusesEveryChange(header.bytes, withHeader, { step: 3 });
    await assertRefusesEveryChange(body, (body) => verify({ header, body }));
  }
  const take = (sealed) =>
    new reader.Keyring(log).takeGrant(ann.reader.identity, { ...download.grants[0], sealed });
  await assertRefusesEveryChange(download.grants[0].sealed, take, { step: 97 });
});

test("so is a chain that lacks a commit or a body", () => {
  const { commits } = download;
  assert.throws(() => reader.verifyChain(log, commits.slice(1)), /neither at 1 nor at a snapshot/);
  assert.throws(() => reader.verifyChain(log, commits.toSpliced(1, 1)), /out of its chain/);
  assert.throws(() => reader.verifyChain(log, commits.slice(0, -1)), /pins another commit/);
  assert.throws(() => reader.verifyChain(log, commits.with(1, { header: commits[1].header })), /is missing/);
});

test("a snapshot in several parts gives the same records, to a new reader and to one who was behind", async () => {
  await account.putMany(Array.from({ length: 24 }, (_, n) => [`scan ${n}`, String(n % 10).repeat(100_000)]));
  await account.compact();
  await account.rotateKey();
  await bobs.deleteMany(["milk", "scan 3"]);

  const fresh = await ann.reader.download(id);
  const [{ header: first }] = fresh.commits;
  assert.ok(first.seq > 1 && first.parts > 1, `The chain starts with ${first.parts} parts at ${first.seq}`);
  const now = await reader.readAccount(ann.reader.identity, id, fresh);
  await assertSameAccount(now, account);
  assert.equal(now.records.get("by dan").author, dan.user.id);
  const stopped = reader.foldLog(id, fresh.entries.slice(0, first.logLength));
  assert.throws(() => reader.verifyChain(stopped, fresh.commits.slice(0, 1)), /ends before a last part/);
  assert.throws(() => reader.verifyChain(now.log, fresh.commits.slice(1)), /parts are out of order/);

  const resumed = await ann.reader.download(id, download);
  assert.ok(resumed.commits.some(({ body }) => !body));
  assert.deepEqual((await reader.readAccount(ann.reader.identity, id, resumed)).records, now.records);
});
