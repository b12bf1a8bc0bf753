// Replace entries that no honest client makes, well signed. The wasm module and the second reader must give each
// the same verdict, and the same members after it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ed25519 } from "@noble/curves/ed25519.js";
import * as wasm from "../../web/sdk/src/generated/keyfold_wasm.js";
import { assertRefusesEveryChange } from "./alterations.mjs";
import * as reader from "./reader/index.mjs";

const { concat, fromHex, u8, u32, u53 } = reader;

const file = (path) => readFileSync(new URL(`../../${path}`, import.meta.url));
wasm.initSync({ module: file("web/sdk/src/generated/keyfold_wasm_bg.wasm") });
const [{ account }, frozen] = ["vectors", "replace-vectors"].map((name) =>
  JSON.parse(file(`crates/keyfold-crypto/tests/data/${name}.json`)),
);

const NAMES = ["ann", "bob", "ann 2", "bob 2", "cat 2", "new"];
const people = Object.fromEntries(
  NAMES.map((name) => [name, reader.identityFromSeed(fromHex(reader.digest(reader.utf8(name))))]),
);
// The fold does not look into a rotation's hashes.
const ROTATION = concat(new Uint8Array(64), u32(0));

const signed = (signer, bytes, ...label) =>
  concat(bytes, ed25519.sign(reader.labelled(...label, bytes), people[signer].signing.secretKey));

function change(log, start, author, ...action) {
  const fields = [u53(1), fromHex(log.head), u53(0), fromHex(account.id), fromHex(people[author].id)];
  return signed(
    author,
    concat(Uint8Array.from(start), ...fields, ...action),
    "sign-change",
    fromHex(account.id),
  );
}

function replace(log, { author, subject, successor, rotates, signer = successor, accountId = account.id }) {
  const wish = [
    u8(2),
    u53(1),
    fromHex(accountId),
    fromHex(people[subject].id),
    people[successor].publicIdentity,
  ];
  const succession = signed(signer, concat(...wish), "sign-succession");
  return change(log, [2, 11], author, succession, rotates ? concat(u8(1), ROTATION) : u8(0));
}

function appendTo(state, bytes) {
  state.appendEntries(concat(u32(bytes.length), bytes));
  for (const batch of state.takeSignatures(8)) state.takeReceipts(wasm.checkSignatures(batch));
}

/** Both readers at the end of these entries. */
class Judges {
  constructor(entries) {
    this.entries = entries;
    this.log = reader.foldLog(account.id, entries);
    this.state = new wasm.AccountState(account.id, wasm.Identity.generate());
    for (const entry of entries) appendTo(this.state, entry);
  }

  /** Whether both take it. */
  async take(entry, what) {
    const fork = this.state.fork();
    let byModule;
    try {
      appendTo(fork, entry);
      byModule = [fork.epoch(), fork.members().map(({ id, role }) => [id, role])];
    } catch (error) {
      assert.match(error.code, /^(tampered|unsupported_version)$/);
    }
    const byReader = await reader.unlessRefused(() => {
      const { log } = this;
      // A refused entry leaves the log as it was.
      log.append(entry);
      this.log = reader.foldLog(account.id, this.entries);
      return [log.epoch, [...log.members.values()].map(({ id, role }) => [id, role]).sort()];
    });
    assert.deepEqual(byModule, byReader, JSON.stringify(what));
    return byReader !== undefined;
  }
}

// "bob 2" owns it, "ann 2" is an admin and "cat 2" a viewer. "ann" is retired, and "bob" was replaced on her word.
const entries = [...account.entries, ...frozen.entries].map(reader.fromBase64url);
const withAdmin = new Judges(entries);
const demotion = change(withAdmin.log, [1, 6], "bob 2", fromHex(people["ann 2"].id), u8(2));

for (const [name, judges, allowed] of [
  ["an admin", withAdmin, 24],
  ["a member and no admin", new Judges([...entries, demotion]), 21],
]) {
  test(`every author, subject and successor, in an account with ${name}`, async () => {
    const members = ["bob 2", "ann 2", "cat 2"];
    let taken = 0;
    for (const [author, subject] of members.flatMap((author) =>
      members.map((subject) => [author, subject]),
    )) {
      for (const successor of NAMES) {
        for (const rotates of [true, false]) {
          const what = { author, subject, successor, rotates };
          taken += await judges.take(replace(judges.log, what), what);
        }
      }
    }
    assert.equal(taken, allowed);
  });
}

test("a succession by another signer, for another account or for someone who has gone", async () => {
  const good = { author: "bob 2", subject: "ann 2", successor: "new", rotates: true };
  const flaws = [
    {},
    { signer: "bob 2" },
    { accountId: people.new.id },
    { subject: "bob" },
    { author: "bob" },
  ];
  for (const flaw of flaws) {
    const taken = await withAdmin.take(replace(withAdmin.log, { ...good, ...flaw }), flaw);
    assert.equal(taken, flaw === flaws[0]);
  }
});

test("a change to any part of an entry", async () => {
  const entry = replace(withAdmin.log, {
    author: "ann 2",
    subject: "bob 2",
    successor: "new",
    rotates: true,
  });
  const take = async (bytes) => reader.demand(await withAdmin.take(bytes), "both refuse it");
  await assertRefusesEveryChange(entry, take, { step: 3 });
});
