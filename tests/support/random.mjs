import { createHash } from "node:crypto";

/** The same choices for the same seed. `next()` is at least 0 and below 1. */
export function randomness(seed) {
  let count = 0;
  const next = () => createHash("sha256").update(`${seed}/${count++}`).digest().readUInt32BE() / 2 ** 32;
  return { next, chance: (odds) => next() < odds, pick: (items) => items[Math.floor(next() * items.length)] };
}
