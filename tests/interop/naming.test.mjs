// The frozen naming, read by the second reader and by the wasm module.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import * as wasm from "../../web/sdk/src/generated/keyfold_wasm.js";
import { base64, flipped, run } from "../security/kit/bytes.mjs";
import * as reader from "./reader/index.mjs";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url));
const vector = JSON.parse(read("crates/keyfold-crypto/tests/data/naming-vectors.json"));
const [entries, naming] = [vector.entries.map(reader.fromHex), reader.fromHex(vector.naming)];

test("the second reader opens it, and refuses it altered", async () => {
  const log = reader.foldLog(vector.account, entries);
  const keyring = new reader.Keyring(log);
  await keyring.take(vector.epoch, reader.fromHex(vector.key));
  assert.equal(await reader.readNaming(log, keyring, naming), vector.name);
  assert.throws(() => reader.readNaming(log, keyring, flipped(naming, -70)), { code: "tampered" });
});

test("so does the wasm module, which gives its rank", () => {
  wasm.initSync({ module: read("web/sdk/dist/keyfold.wasm") });
  const [wrapped, sealed] = [vector.wrappedSeed, vector.grant].map((bytes) => base64(reader.fromHex(bytes)));
  const identity = wasm.Identity.unwrap(wrapped, wasm.UnlockKey.fromRecoveryKey(vector.recoveryKey));
  const state = new wasm.AccountState(vector.account, identity);
  state.appendEntries(Buffer.concat(entries.map(run)));
  for (const batch of state.takeSignatures(8)) state.takeReceipts(wasm.checkSignatures(batch));
  state.acceptGrant({ epoch: vector.epoch, recipient: identity.id, sealed, claim: null });
  assert.deepEqual(state.readNaming(base64(naming), 0, 0), [vector.name, vector.logLength, vector.count]);
});
