// The wasm module, called by a careless SDK: whichever step it skips, it gets nothing to show, send or store.

import assert from "node:assert/strict";
import { test } from "node:test";
import { append, bodiesOf, framed, headersOf, published, read, take, wasm } from "../support/states.mjs";

const NOW = Date.now();
const [ann, bob, successor] = [0, 1, 2].map(() => wasm.Identity.generate());
const keys = published(ann, bob);
const TERMS = { role: "member", maxUses: 1, approval: false, accountName: "Home", inviterName: "Ann" };
const INTERNAL = { code: "internal" };

// Ann's account: Bob joins, and she rotates and writes twice.
const [id, founded] = wasm.foundAccount(ann, "Home", NOW);
const anns = new wasm.AccountState(id, ann);
take(anns, { entry: founded.entry, grants: [{ recipient: ann.id, sealed: founded.grant }] });
const token = wasm.Token.generate(false);
const [invitation, invite] = anns.invite(NOW, token, TERMS);
const { join } = token.accept(invite.preview, bob, NOW);
for (const entry of [invite.entry, join]) take(anns, { entry });
const rotation = anns.finishEpoch(anns.beginRotation(NOW, keys));
take(anns, rotation);
const beforeCommits = anns.fork();
const commits = ["one", "two"].map((text) => {
  const commit = anns.commit(1, Buffer.from(text));
  read(anns, commit);
  return commit;
});
const entries = [founded.entry, invite.entry, join, rotation.entry];
const grants = rotation.grants.map((grant) => ({ ...grant, epoch: 1, claim: null }));
const row = anns.encryptRow(Buffer.from("rent"), "row");

const STEPS = {
  entries: (state) => state.appendEntries(framed(entries)),
  signatures(state, work) {
    work.receipts = state.takeSignatures(1).map(wasm.checkSignatures);
  },
  "one receipt": (state, { receipts = [] }) => state.takeReceipts(receipts[0] ?? new Uint8Array()),
  "the other receipts": (state, { receipts = [] }) => state.takeReceipts(Buffer.concat(receipts.slice(1))),
  keys: (state) => state.acceptGrants(grants),
  headers: (state) => state.readHeaders(headersOf(commits), 0, false),
  bodies(state, work) {
    work.texts = Buffer.from(state.openBodies(0, new Float64Array(2), bodiesOf(commits))).toString();
  },
  finish: (state) => state.finish(),
};

/** A sync that leaves out one step, and goes on after every error. */
function sync(skipped, identity = ann) {
  const [state, work] = [new wasm.AccountState(id, identity), { errors: [] }];
  state.beginPage(anns.heads(), null, null, true);
  for (const [name, step] of Object.entries(STEPS)) {
    try {
      if (name !== skipped) step(state, work);
    } catch (error) {
      work.errors.push(error.code);
    }
  }
  return { state, ...work };
}

/** All that a state makes which someone could read, by name. */
const MAKING = {
  commit: (state) => state.commit(1, new Uint8Array()),
  part: (state) => state.part(1, new Uint8Array(), false, 0, 2),
  snapshot: (state) => state.part(1, new Uint8Array(), true, 0, 1),
  row: (state) => state.encryptRow(new Uint8Array(), ""),
  file: (state) => state.beginFile(""),
  name: (state) => state.rename("Flat", 0, 0),
  invitation: (state) => state.invite(NOW, token, TERMS),
  "invitation with approval": (state) => state.invite(NOW, token, { ...TERMS, approval: true }),
  reseal: (state) => state.resealToSelf(1),
  rotation: (state) => state.beginRotation(NOW, keys),
  restore: (state) => state.beginRestore(NOW, keys, anns),
};
const USES = {
  ...MAKING,
  saving: (state) => state.saveChain(),
  decrypting: (state) => state.decryptRow(row, "row"),
};

test("with every step, a sync gives its records and a state that can do everything", () => {
  const { state, texts, errors } = sync();
  assert.deepEqual([texts, errors], ["one\0two\0", []]);
  for (const use of Object.values(USES)) use(state);
});

for (const skipped of Object.keys(STEPS)) {
  test(`without ${skipped}, neither the state nor its fork is of any use`, () => {
    const { state, texts } = sync(skipped);
    for (const [name, use] of Object.entries(USES))
      for (const each of [state, state.fork()]) assert.throws(() => use(each), INTERNAL, name);
    if (skipped !== "finish") assert.doesNotMatch(texts ?? "", /one/);
  });
}

test("a device that holds the keys gets no body, key or leaving from a log with unchecked signatures", () => {
  const state = beforeCommits.fork();
  state.appendEntries(framed([anns.revoke(NOW, invitation).entry]));
  state.takeSignatures(8);
  state.readHeaders(headersOf(commits), 0, false);
  for (const each of [state, state.fork()]) {
    assert.throws(() => each.openBodies(0, new Float64Array(2), bodiesOf(commits)), INTERNAL);
    assert.throws(() => each.recordsKey(1), INTERNAL);
    assert.throws(() => each.leave(NOW, 0, id), INTERNAL);
  }
});

test("a step that has failed cannot be passed over", () => {
  const [state, forged] = [beforeCommits.fork(), Buffer.from(commits[0])];
  forged[200] ^= 1;
  assert.throws(() => read(state, forged), { code: "tampered" });
  assert.throws(() => state.finish(), INTERNAL);
  assert.throws(() => state.rewind(), INTERNAL);
});

test("nor can the question whether the reader is a member", () => {
  const state = anns.fork();
  state.actAs(successor);
  state.beginPage(anns.heads(), anns.heads().logHead, anns.heads().commitHead, true);
  assert.throws(() => state.finish(), { code: "tampered", message: /does not have you as a member/ });
});

test("a history must pass through what is expected, and through its own end when it is read again", () => {
  const other = beforeCommits.fork();
  const forked = other.commit(1, Buffer.from("other"));
  read(other, forked);
  const expecting = (heads) => {
    const state = beforeCommits.fork();
    state.expect(heads);
    return state;
  };
  const rewound = other.fork();
  rewound.rewind();
  assert.deepEqual(read(expecting(anns.heads()), ...commits), ["one", "two"]);
  for (const [state, ...page] of [
    [expecting(other.heads()), ...commits],
    [expecting(other.heads()), commits[0]],
    [expecting(anns.heads()), commits[0]],
    [expecting({ ...anns.heads(), logHead: id }), ...commits],
    [rewound, ...commits],
  ])
    assert.throws(() => read(state, ...page), { code: "history_rewritten" });
  assert.deepEqual(
    [anns.holds(beforeCommits.heads()), other.holds(anns.heads()), other.holdsLog(anns.heads())],
    [true, false, true],
  );
});

test("nothing is made that a retired member could read, until the last of them has gone", () => {
  const RETIRED = { code: "forbidden", reason: "retired", message: /lost device again/ };
  const original = anns.fork();
  const begun = original.beginRotation(NOW, keys);
  original.retire([ann.id, bob.id]);
  const state = original.fork();
  assert.equal(state.isRetired(), true);
  assert.throws(() => state.finishEpoch(begun), RETIRED);
  assert.throws(() => state.beginOwnReplacement(NOW, bob, keys), RETIRED);
  for (const [name, make] of Object.entries(MAKING)) assert.throws(() => make(state), RETIRED, name);
  state.revoke(NOW, invitation);

  const replacement = state.finishEpoch(state.beginOwnReplacement(NOW, successor, keys));
  state.actAs(successor);
  take(state, replacement);
  assert.equal(state.isRetired(), false);
  for (const [name, make] of Object.entries(MAKING)) assert.throws(() => make(state), RETIRED, name);
  take(state, state.finishEpoch(state.beginRemoval(NOW, bob.id, [], published(successor))));
  assert.deepEqual(read(state, state.commit(1, Buffer.from("safe"))), ["safe"]);

  const owners = anns.fork();
  owners.retire([ann.id]);
  assert.throws(() => owners.beginRemoval(NOW, bob.id, [], keys), RETIRED);
});

test("nor under a key that someone who has left holds", () => {
  const [bobs, state] = [anns.fork(), anns.fork()];
  bobs.actAs(bob);
  append(state, bobs.leave(NOW, 2, anns.heads().commitHead).entry);
  state.finish();
  assert.throws(() => MAKING.invitation(state), { code: "forbidden" });
});

test("a store's keys and digests are stable, and saved keys open rows after a restart", () => {
  const [store, again] = [ann.storeKeys(), ann.storeKeys()];
  assert.equal(new Set([store.id, again.id, ann.id, bob.storeKeys().id]).size, 3);
  assert.equal(wasm.digest("rent"), "u2-aw5t1OKcOhP93wE1q_Q");
  const state = new wasm.AccountState(id, ann);
  assert.equal(state.saveKeys(store.asUnlockKey()), "");
  state.restore(framed(entries), anns.saveChain());
  state.restoreKeys(anns.saveKeys(store.asUnlockKey()), again.asUnlockKey());
  assert.deepEqual([state.keyCount(), Buffer.from(state.decryptRow(row, "row")).toString()], [2, "rent"]);
});
