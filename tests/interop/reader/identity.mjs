// "Identities".

import { concat, fromHex, Refusal } from "./bytes.mjs";
import { derive, hash, openBox, signingKeys } from "./primitives.mjs";
import { sealingKeys } from "./sealing.mjs";

const CROCKFORD = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const LOOK_ALIKES = { O: "0", I: "1", L: "1", U: "V" };

export function identityFromSeed(seed) {
  const signing = signingKeys(derive(seed, "identity-signing"));
  const sealing = sealingKeys(derive(seed, "identity-sealing"));
  const publicIdentity = concat(signing.publicKey, fromHex(sealing.keyHash));
  const id = hash("identity-id", publicIdentity);
  return { id, seed, publicIdentity, signing, sealing, notes: derive(seed, "identity-notes") };
}

export function readPublicIdentity(cursor) {
  const [signingKey, keyHash] = [cursor.take(32), cursor.id()];
  return { id: hash("identity-id", signingKey, fromHex(keyHash)), signingKey, keyHash };
}

/** `way` is "password", "recovery", "passkey", "device" or "note"; `secret` is what that way derives from. */
export async function openIdentity(way, secret, wrappedSeed) {
  return identityFromSeed(await openBox(derive(secret, `${way}-seed`), wrappedSeed));
}

export function parseRecoveryKey(text) {
  const digits = Array.from(text.toUpperCase().replace(/[^0-9A-Z]/g, ""), (character) =>
    BigInt(CROCKFORD.indexOf(LOOK_ALIKES[character] ?? character)),
  );
  for (let start = 0; start + 40 <= digits.length; start++) {
    const number = digits.slice(start, start + 40).reduce((high, digit) => high * 32n + digit);
    const hex = number.toString(16).padStart(50, "0");
    const entropy = fromHex(hex.slice(0, 44));
    if (hash("recovery-checksum", entropy).startsWith(hex.slice(44))) {
      return { entropy, lookup: derive(entropy, "recovery-lookup") };
    }
  }
  throw new Refusal("malformed", "no recovery key");
}

export function safetyNumber(identityId, accountId) {
  const hashes = [hash("safety-identity", fromHex(identityId)), hash("safety-account", fromHex(accountId))];
  const groups = hashes.flatMap((hex) => hex.slice(0, 60).match(/.{10}/g));
  return groups.map((hex) => String(Number.parseInt(hex, 16) % 100_000).padStart(5, "0")).join(" ");
}
