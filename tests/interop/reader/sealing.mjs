// `Seal`: HPKE (RFC 9180) in base mode over X-Wing.

import { expand, extract } from "@noble/hashes/hkdf.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { ml_kem768_x25519 as xWing } from "@noble/post-quantum/hybrid.js";
import { concat, decode, Refusal, u8, u16, utf8 } from "./bytes.mjs";
import { decrypt, hash, NOTHING, remembering } from "./primitives.mjs";

export { xWing };

const SUITE = concat(utf8("HPKE-v1HPKE"), u16(0x647a), u16(0x0001), u16(0x0002));

export const keyHashOf = (publicKey) => hash("sealing-key-hash", publicKey);

export const sealingKeys = remembering((secretKey) => {
  const { publicKey } = xWing.keygen(secretKey);
  return { secretKey, publicKey, keyHash: keyHashOf(publicKey) };
});

/** The AES key and nonce of the first message. */
export function keySchedule(sharedSecret, info) {
  const extractAs = (name, salt, input) => extract(sha256, concat(SUITE, utf8(name), input), salt);
  const context = concat(
    u8(0),
    extractAs("psk_id_hash", NOTHING, NOTHING),
    extractAs("info_hash", NOTHING, info),
  );
  const secret = extractAs("secret", sharedSecret, NOTHING);
  const expandAs = (name, size) =>
    expand(sha256, secret, concat(u16(size), SUITE, utf8(name), context), size);
  return { key: expandAs("key", 32), nonce: expandAs("base_nonce", 12) };
}

export async function unseal({ secretKey }, sealed, info) {
  const [encapsulated, ciphertext] = decode(sealed, (cursor) => {
    cursor.version();
    return [cursor.take(1120), cursor.take(48)];
  });
  const { key, nonce } = keySchedule(decapsulate(encapsulated, secretKey), info);
  return decrypt(key, nonce, ciphertext);
}

export const decapsulate = remembering((encapsulated, secretKey) => {
  try {
    return xWing.decapsulate(encapsulated, secretKey);
  } catch {
    throw new Refusal("decryption_failed", "the encapsulation has a point of low order");
  }
});
