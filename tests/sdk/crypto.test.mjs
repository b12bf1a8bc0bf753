import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { inspect } from "node:util";
import { KeyfoldError } from "keyfold";
import * as keyfold from "keyfold/crypto";

const { AccountKey, InviteToken, KeyPair, unwrapAccountKey, wrapAccountKey } = keyfold;
const bytes = new TextEncoder().encode("rent");
const fails = (code) => (error) => error instanceof KeyfoldError && error.code === code;

test("a call before init says what to do", async () => {
  assert.throws(() => AccountKey.generate(), /init\(\)/);
  await Promise.all([keyfold.init(), keyfold.init()]);
});

test("a link's token unwraps the key, in its own context only", () => {
  const [key, token] = [AccountKey.generate(), InviteToken.generate()];
  const blob = wrapAccountKey(key, token, "account-42");
  const again = unwrapAccountKey(
    blob,
    InviteToken.parse(`https://app.example/invite#${token}`),
    "account-42",
  );
  assert.deepEqual(again.decrypt(key.encrypt(bytes, "note"), "note"), bytes);
  assert.throws(() => unwrapAccountKey(blob, token, "account-43"), fails("decryption_failed"));
  assert.throws(
    () => unwrapAccountKey(blob, InviteToken.generate(), "account-42"),
    fails("decryption_failed"),
  );
  assert.throws(() => unwrapAccountKey(blob.slice(0, 20), token, "account-42"), fails("decryption_failed"));
  assert.throws(() => again.decrypt(key.encrypt(bytes, "note"), "other"), fails("decryption_failed"));
  assert.throws(
    () => again.decrypt(key.encrypt(bytes, "note").fill(9, 0, 1), "note"),
    fails("unsupported_version"),
  );
});

test("a back end can check a lookup with SHA-256 alone", () => {
  for (const token of [InviteToken.generate(), InviteToken.generate("code")]) {
    assert.equal(
      createHash("sha256").update(Buffer.from(token.lookup, "base64url")).digest("hex"),
      token.lookupHash,
    );
    assert.notEqual(token.lookup, token.toString());
  }
});

test("a key goes under a password", async () => {
  const key = AccountKey.generate();
  const blob = await keyfold.wrapWithPassword(key, "déjà vu".normalize("NFD"), "backup");
  assert.deepEqual(
    (await keyfold.unwrapWithPassword(blob, "déjà vu".normalize("NFC"), "backup")).export(),
    key.export(),
  );
  await assert.rejects(keyfold.unwrapWithPassword(blob, "deja vu", "backup"), fails("decryption_failed"));
  await assert.rejects(keyfold.wrapWithPassword(key, "", "backup"), fails("invalid_request"));
});

test("a key is sealed to one person", () => {
  const [key, pair] = [AccountKey.generate(), KeyPair.generate()];
  const blob = keyfold.sealAccountKey(key, pair.publicKey, "account-42");
  assert.deepEqual(
    keyfold.unsealAccountKey(blob, KeyPair.import(pair.export()), "account-42").export(),
    key.export(),
  );
  assert.throws(
    () => keyfold.unsealAccountKey(blob, KeyPair.generate(), "account-42"),
    fails("decryption_failed"),
  );
  assert.throws(
    () => keyfold.sealAccountKey(key, "A".repeat(pair.publicKey.length), "x"),
    fails("invalid_request"),
  );
});

test("misuse is a typed error, and importing leaves the caller's bytes alone", () => {
  const raw = Buffer.alloc(32, 7);
  const [key, token] = [AccountKey.import(raw), InviteToken.generate()];
  assert.deepEqual([raw[0], key.export()[31]], [7, 7]);
  for (const misuse of [
    () => AccountKey.import(raw.subarray(1)),
    () => key.encrypt("text", "context"),
    () => key.encrypt(bytes),
    () => wrapAccountKey(token, key, "context"),
    () => InviteToken.generate("qr"),
  ]) {
    assert.throws(misuse, fails("invalid_request"), String(misuse));
  }
  key.free();
  key.free();
  assert.throws(() => key.export(), fails("closed"));
});

test("logging or serialising a secret shows nothing of it", () => {
  for (const secret of [AccountKey.generate(), InviteToken.generate(), KeyPair.generate()]) {
    assert.equal(JSON.stringify(secret), "{}");
    assert.match(inspect(secret), /^\w+ \{\}$/);
  }
});
