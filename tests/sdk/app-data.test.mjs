// An account's keys on rows and files that the app stores itself.

import assert from "node:assert/strict";
import { buffer, text } from "node:stream/consumers";
import { test } from "node:test";
import { startLink } from "../support/link.mjs";
import { join, newDevice } from "../support/people.mjs";
import { events, household, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();
const link = await startLink(server);
const phone = await newDevice(server, bob, { url: link.url });

const epochOf = (sealed) => Buffer.from(sealed).readUInt32BE(4);
const read = async (account, sealed) => new TextDecoder().decode(await account.decrypt(sealed, "row"));
const seal = (account, words) => account.encryptFile(new Blob([words]), "file").then(buffer);
const open = (account, sealed) => account.decryptFile(sealed, "file").then(text);

test("a newcomer reads every epoch, and a reader syncs for one that is new to them", async () => {
  const [account, bobs] = await household(ann, bob);
  const old = [await account.encrypt("früh", "row"), await seal(account, "früh")];
  await account.rotateKey();
  const row = await account.encrypt(new TextEncoder().encode("late").buffer, "row");
  assert.equal(await read(bobs, row), "late");
  await account.rotateKey();
  assert.equal(await open(bobs, await seal(account, "later")), "later");
  const cats = await join(account, cat, { role: "viewer" });
  assert.deepEqual(
    [await read(cats, old[0]), await open(cats, old[1]), await read(cats, row)],
    ["früh", "früh", "late"],
  );
  assert.deepEqual(
    [epochOf(old[0]), epochOf(await account.reencrypt(old[0], "row")), account.epoch],
    [1, 4, 4],
  );
});

test("what is made after a removal has a new key, also on a device that had not heard of it", async () => {
  const [account, bobs, cats] = await household(ann, bob, cat);
  const before = await bobs.encrypt("before", "row");
  await cats.sync();
  await account.removeMember(cat.user.id);
  const after = [await bobs.encrypt("after", "row"), await seal(bobs, "after")];
  assert.deepEqual([await read(cats, before), ...after.map(epochOf)], ["before", 2, 2]);
  await refused(read(cats, after[0]), "forbidden");
  await refused(open(cats, after[1]), "forbidden");
  await refused(cats.encrypt("mine", "row"), "forbidden");
});

test("encrypting follows the rules of writing: a due rotation comes first, and a viewer is refused", async () => {
  const [account, bobs, cats] = await household(ann, bob, [cat, "viewer"]);
  await refused(cats.encrypt("x", "row"), "forbidden");
  await refused(seal(cats, "x"), "forbidden");
  await bobs.leave();
  assert.equal(epochOf(await account.encrypt("x", "row")), 1);
  assert.deepEqual((await events(account)).slice(-2), ["leave", "rotate"]);
});

test("a call that is made after a removal was asked for does not overtake it", async () => {
  const [account] = await household(ann, bob);
  const calls = [account.encrypt("a", "row"), account.removeMember(bob.user.id), account.encrypt("b", "row")];
  const [first, , second] = await Promise.all(calls);
  assert.deepEqual([first, second].map(epochOf), [1, 2]);
});

test("many rows take one round trip to encrypt, and none to decrypt; with no network nothing is encrypted", async (t) => {
  const [, view] = await household(ann, phone);
  await view.rotateKey();
  const rows = Array.from({ length: 500 }, (_, n) => [`value ${n}`, `row/${n}`]);
  const made = await link.count(() =>
    Promise.all([view.encryptMany(rows), ...rows.map((row) => view.encrypt(...row))]),
  );
  assert.equal(made.requests.length, 1);
  link.goDown();
  t.after(() => Object.assign(link, { down: false }));
  const opened = await view.decryptMany(made.result[0].map((sealed, n) => [sealed, rows[n][1]]));
  assert.deepEqual(
    opened.map((bytes) => Buffer.from(bytes).toString()),
    rows.map(([value]) => value),
  );
  const stream = new Blob(["x"]).stream();
  await Promise.all([
    refused(view.encrypt("x", "row"), "network"),
    refused(view.encryptFile(stream, "file"), "network"),
  ]);
  assert.equal(stream.locked, false);
});

test("a row opens only unaltered, in its own place and account, and as a row", async () => {
  const [[account], [other]] = [await household(ann), await household(ann)];
  await account.rotateKey();
  const sealed = await account.encrypt("", "row");
  assert.equal(await read(account, sealed), "");
  for (let at = 0; at < sealed.length; at++) {
    const altered = sealed.slice().fill(sealed[at] ^ 1, at, at + 1);
    await refused(read(account, altered), at === 3 ? "unsupported_version" : "decryption_failed");
    await refused(read(account, sealed.subarray(0, at)), "decryption_failed");
  }
  await other.rotateKey();
  for (const attempt of [
    () => account.decrypt(sealed, "another row"),
    () => read(other, sealed),
    () => open(account, sealed),
    async () => account.decrypt(await seal(account, ""), "file"),
  ])
    await refused(attempt(), "decryption_failed");
  await refused(account.encrypt({ an: "object" }, "row"), "invalid_request", /string or bytes/);
  await refused(account.encrypt("x"), "invalid_request", /context/);
  await refused(account.decrypt("text", "row"), "invalid_request", /bytes/);
});
