// Writes in several parts, and rotations that save lost keys: made by the wasm module, taken by a real server, and read
// by the SDK and by the second reader.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { join, person } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { append, published, take, wasm, writeParts } from "../support/states.mjs";
import { assertSameRecords, pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";
import "../support/quick-passwords.mjs";

const server = await startServer();
const [ann, bob] = await Promise.all([pairedPerson(server, "Ann"), person(server, "Bob")]);
after(() => server.stop());

const recoveryKey = wasm.UnlockKey.fromRecoveryKey(ann.login.recoveryKey);
const { wrappedSeed } = await ann.reader.call("/recoveries", { lookup: recoveryKey.lookup() });
const identity = wasm.Identity.unwrap(wrappedSeed, recoveryKey);

/** Ann's state of an account that has no commit yet. */
async function stateOf({ id }) {
  const { entries, grants } = await ann.reader.download(id);
  const state = new wasm.AccountState(id, identity);
  append(state, ...entries);
  state.acceptGrants(grants.map((grant) => ({ ...grant, sealed: reader.toBase64url(grant.sealed) })));
  state.finish();
  return state;
}

async function sealFile(state, file) {
  const [header, imported] = state.beginFile("file");
  const sealed = [header];
  for (let index = 0; index <= file.length >> 18; index++) {
    const chunk = file.subarray(index << 18, (index + 1) << 18);
    const iv = reader.concat(new Uint8Array(3), reader.u53(index), reader.u8(Number(chunk.length < 1 << 18)));
    sealed.push(new Uint8Array(await crypto.subtle.encrypt({ name: "AES-GCM", iv }, await imported, chunk)));
  }
  return Buffer.concat(sealed);
}

for (const [what, middle, versions] of [
  ["is taken, each part with its own number", `[["b","${"x".repeat(5_000)}"],["a"]]`, { b: 2, c: 3 }],
  ["with one unreadable part is passed over whole", "[[", {}],
]) {
  test(`a write in parts ${what}`, async () => {
    const account = await ann.createAccount({ name: "Home" });
    for (const part of writeParts(await stateOf(account), ['[["a",1]]', middle, '[["c",3]]']))
      await ann.reader.call(`/accounts/${account.id}/parts`, part);
    await account.put("after", 4);
    const { records } = await ann.reader.read(account.id);
    const found = Object.fromEntries([...records].map(([id, { version }]) => [id, version]));
    assert.deepEqual(found, { ...versions, after: 4 });
    assertSameRecords(records, account);
  });
}

test("rows and files under lost keys open, also where the epoch's number was used again", async () => {
  const [account, file] = [await ann.createAccount({ name: "Home" }), randomBytes(600_000)];
  const [ours, lost] = [await stateOf(account), []];
  for (const _ of [1, 2, 3]) {
    take(ours, ours.finishEpoch(ours.beginRotation(Date.now(), published(identity))));
    lost.push([ours.encryptRow(Buffer.from("rent"), "row"), await sealFile(ours, file)]);
  }
  await account.rotateKey();
  const bobs = await join(account, bob);
  const [row, sealed] = lost[0];
  await assert.rejects(bobs.decrypt(row, "row"), { code: "decryption_failed" });

  const theirs = await stateOf(account);
  const { items } = await ann.reader.call(`/accounts/${account.id}/recipients`);
  assert.equal(ours.divergence(theirs, []).lostKeys, 3);
  const saving = theirs.finishEpoch(theirs.beginRestore(Date.now(), items, ours));
  await ann.reader.call(`/accounts/${account.id}/entries`, saving);
  take(theirs, saving);
  assert.equal(ours.divergence(theirs, []).lostKeys, 0);

  // Neither has synced, and each holds another key of that epoch.
  assert.equal(reader.fromUtf8(await bobs.decrypt(row, "row")), "rent");
  assert.ok(file.equals(await buffer(await account.decryptFile(sealed, "file"))));
  const remote = { size: sealed.length, read: (from, to) => sealed.subarray(from, to) };
  assert.ok(
    file.subarray(300_000).equals(await buffer(await bobs.decryptFile(remote, "file", { start: 300_000 }))),
  );
  assert.deepEqual(
    [account.epoch, (await account.activity()).events.filter(({ kind }) => kind === "rotate").length],
    [4, 2],
  );

  await account.removeMember(bob.user.id);
  await account.compact();
  const { keyring } = await ann.reader.read(account.id);
  const keys = [...keyring.keys, ...keyring.lost];
  for (const [row, sealed] of lost) {
    assert.equal(reader.fromUtf8(await reader.openRow(keys, account.id, row, "row")), "rent");
    assert.ok(file.equals(await reader.openFile(keys, account.id, sealed, "file")));
  }
});

test("the frozen values open", async () => {
  const path = "../../crates/keyfold-crypto/tests/data/second-vectors.json";
  const frozen = JSON.parse(readFileSync(new URL(path, import.meta.url)));
  const log = reader.foldLog(frozen.account, frozen.entries.map(reader.fromBase64url));
  const keyring = new reader.Keyring(log);
  await keyring.take(frozen.epoch, reader.fromBase64url(frozen.key));
  const commits = frozen.commits.map(reader.fromBase64url).map((commit) => ({
    header: reader.parseHeader(commit.subarray(0, reader.HEADER_SIZE)),
    body: commit.subarray(reader.HEADER_SIZE),
  }));
  assert.equal(reader.verifyChain(log, commits).hash, frozen.commitHead);
  assert.deepEqual([...(await reader.readRecords(keyring, commits)).records.keys()], ["a", "b"]);
  assert.throws(() => reader.verifyChain(log, commits.slice(0, 1)), { code: "tampered" });
  const row = await reader.openRow(
    keyring.lost,
    frozen.account,
    reader.fromBase64url(frozen.lostRow),
    frozen.context,
  );
  assert.equal(reader.fromUtf8(row), frozen.plaintext);
});
