// The writing side of the second implementation's cryptography: signing, encrypting and sealing.

import { createCipheriv, createPrivateKey, randomBytes, sign } from "node:crypto";
import * as reader from "../../interop/reader/index.mjs";
import { base64, hex, join } from "./bytes.mjs";

export function newIdentity() {
  return withSigning(reader.identityFromSeed(randomBytes(32)));
}

/** From what a client keeps in a storage of the caller's. */
export async function identityOnDevice(storage, deviceKey) {
  const stored = await storage.get("keyfold/device/seed");
  return withSigning(await reader.openIdentity("device", deviceKey, stored.subarray(1)));
}

/** The identity that has the same signing key and publishes `sealingKey`. */
export function withSealingKey(identity, sealingKey) {
  const sealingKeyHash = hex(reader.keyHashOf(sealingKey));
  const id = reader.hash("identity-id", identity.signingKey, sealingKeyHash);
  return { ...identity, id, sealingKey, sealingKeyHash };
}

export function newToken() {
  return base64(randomBytes(32));
}

export function tokenKeys(token) {
  return withSigning(reader.parseToken(token));
}

/** Makes a box. */
export function encrypt(key, plaintext, aad) {
  const nonce = randomBytes(12);
  return join([1], nonce, gcm(key, nonce, plaintext, aad));
}

/** Seals `key` to `{ id, sealingKey }`, as base64url. */
export function grant(key, account, epoch, { id, sealingKey }) {
  const { cipherText, sharedSecret } = reader.xWing.encapsulate(sealingKey);
  const schedule = reader.keySchedule(sharedSecret, reader.grantInfo(account, epoch, id));
  return base64(join([1], cipherText, gcm(schedule.key, schedule.nonce, key)));
}

/** What any holder of the token can make of its preview, given and returned as base64url. */
export async function changePreview(preview, token, { account, inviter, role }) {
  const { previewKey } = reader.parseToken(token);
  const plaintext = await reader.openBox(previewKey, reader.fromBase64url(preview));
  if (account) plaintext.set(hex(account), 0);
  if (inviter) plaintext.set(hex(inviter), 64);
  if (role) plaintext[96] = reader.ROLES.indexOf(role) + 1;
  return base64(encrypt(previewKey, plaintext));
}

function withSigning(holder) {
  const { signing, sealing } = holder;
  const jwk = { kty: "OKP", crv: "Ed25519", d: base64(signing.secretKey), x: base64(signing.publicKey) };
  const key = createPrivateKey({ key: jwk, format: "jwk" });
  return {
    ...holder,
    signingKey: signing.publicKey,
    sealingKey: Buffer.from(sealing.publicKey),
    sealingKeyHash: hex(sealing.keyHash),
    sign: (message) => sign(null, message, key),
  };
}

function gcm(key, nonce, plaintext, aad = reader.NOTHING) {
  const cipher = createCipheriv("aes-256-gcm", key, nonce).setAAD(aad);
  return join(cipher.update(plaintext), cipher.final(), cipher.getAuthTag());
}
