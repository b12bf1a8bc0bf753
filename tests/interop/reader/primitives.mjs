// "Primitives", apart from sealing.

import { createDecipheriv } from "node:crypto";
import { ed25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, equalBytes } from "@noble/curves/utils.js";
import { argon2id } from "@noble/hashes/argon2.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { sha256, sha512 } from "@noble/hashes/sha2.js";
import { concat, decode, Refusal, toHex, utf8 } from "./bytes.mjs";

export const NOTHING = new Uint8Array();

/** `"name" ‖ parts` */
export const labelled = (name, ...parts) => concat(utf8(`keyfold/v1/${name}\0`), ...parts);

/** `H(bytes)` */
export const digest = (bytes) => toHex(sha256(bytes));

/** `H("name" ‖ parts)` */
export const hash = (name, ...parts) => digest(labelled(name, ...parts));

/** `KDF(secret, "name" ‖ parts)` */
export const derive = (secret, name, ...parts) =>
  hkdf(sha256, secret, undefined, labelled(name, ...parts), 32);

export const stretch = remembering((password, salt) =>
  argon2id(password, salt, { m: 65536, t: 3, p: 4, dkLen: 64 }),
);

export function openBox(key, box, aad = NOTHING) {
  return decode(box, (cursor) => {
    cursor.version();
    const [nonce, ciphertext] = [cursor.take(12), cursor.rest()];
    return decrypt(key, nonce, ciphertext, aad);
  });
}

/** AES-256-GCM, with the tag at the end of `ciphertext`. */
export async function decrypt(key, iv, ciphertext, additionalData = NOTHING) {
  try {
    const decipher = createDecipheriv("aes-256-gcm", key, iv, { authTagLength: 16 }).setAAD(additionalData);
    decipher.setAuthTag(ciphertext.subarray(-16));
    return concat(decipher.update(ciphertext.subarray(0, -16)), decipher.final());
  } catch {
    throw new Refusal("decryption_failed", "wrong key, or altered bytes");
  }
}

/** For a slow function of bytes alone, which tests ask the same thing again and again. */
export function remembering(compute) {
  const results = new Map();
  return (...inputs) => {
    const question = inputs.map((bytes) => Buffer.from(bytes).toString("base64")).join();
    if (!results.has(question)) results.set(question, compute(...inputs));
    return results.get(question);
  };
}

export const signingKeys = remembering((secretKey) => ({
  secretKey,
  publicKey: ed25519.getPublicKey(secretKey),
}));

/** Spelled out, because the library's own check multiplies by the cofactor. */
export const isSigned = remembering((publicKey, message, signature) => {
  const { BASE, Fn } = ed25519.Point;
  const [r, s] = [signature.subarray(0, 32), bytesToNumberLE(signature.subarray(32))];
  const [keyPoint, rPoint] = [publicKey, r].map(pointOf);
  if (s >= Fn.ORDER || !keyPoint || !rPoint || keyPoint.isSmallOrder() || rPoint.isSmallOrder()) return false;
  const k = Fn.create(bytesToNumberLE(sha512(concat(r, publicKey, message))));
  return equalBytes(BASE.multiplyUnsafe(s).subtract(keyPoint.multiplyUnsafe(k)).toBytes(), r);
});

function pointOf(bytes) {
  try {
    return ed25519.Point.fromBytes(bytes);
  } catch {
    return undefined;
  }
}
