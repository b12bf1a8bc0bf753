// What `keyfold/crypto` makes, opened by the second reader.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as sdk from "keyfold/crypto";
import { assertRefusesEveryChange } from "./alterations.mjs";
import * as reader from "./reader/index.mjs";

await sdk.init();
const key = sdk.AccountKey.generate();
const CONTEXT = "Haushalt für 2 🏠";
const WRONG_KEY = { code: "decryption_failed" };

/** `open(blob, context)` gives the key, and nothing for another context or altered bytes. */
async function assertOpensOnlyAsMade(blob, open, options) {
  assert.deepEqual(await open(blob, CONTEXT), key.export());
  await assert.rejects(open(blob, "another context"), WRONG_KEY);
  const openBytes = (bytes) => open(reader.toBase64url(bytes), CONTEXT);
  await assertRefusesEveryChange(reader.fromBase64url(blob), openBytes, options);
}

for (const format of ["link", "code"]) {
  test(`a ${format} gives the same lookup credential, and unwraps a key`, async () => {
    const theirs = sdk.InviteToken.generate(format);
    const ours = reader.parseToken(`https://app.example/invite#${theirs}`);
    assert.equal(reader.toBase64url(ours.lookup), theirs.lookup);
    assert.equal(ours.lookupHash, theirs.lookupHash);

    const blob = sdk.wrapAccountKey(key, theirs, CONTEXT);
    await assertOpensOnlyAsMade(blob, (blob, context) => reader.unwrapWithToken(blob, ours, context));
    const other = reader.parseToken(sdk.InviteToken.generate(format).toString());
    await assert.rejects(reader.unwrapWithToken(blob, other, CONTEXT), WRONG_KEY);
  });
}

test("a password unwraps a key, however its accents are composed", async () => {
  const blob = await sdk.wrapWithPassword(key, "cre\u0300me br\u00fbl\u00e9e", CONTEXT);
  const opened = await reader.unwrapWithPassword(blob, "cr\u00e8me bru\u0302le\u0301e", CONTEXT);
  assert.deepEqual(opened, key.export());
});

test("a secret gives the same X-Wing public key, and unseals a key", async () => {
  const theirs = sdk.KeyPair.generate();
  const ours = reader.sealingKeys(theirs.export());
  assert.equal(reader.toBase64url(ours.publicKey), theirs.publicKey);

  const blob = sdk.sealAccountKey(key, theirs.publicKey, CONTEXT);
  await assertOpensOnlyAsMade(blob, (blob, context) => reader.unsealKey(blob, ours, context), { step: 32 });
});

test("encrypted data decrypts", async () => {
  const data = reader.utf8("rent, due on the first");
  const box = key.encrypt(data, CONTEXT);
  const open = (box, context = CONTEXT) => reader.decryptData(key.export(), box, context);
  assert.deepEqual(await open(box), data);
  await assert.rejects(open(box, ""), WRONG_KEY);
  await assertRefusesEveryChange(box, open);
  await assert.rejects(async () => open(box.with(0, 2)), { code: "unsupported_version" });
});
