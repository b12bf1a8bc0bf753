// Comparing the ends of an account's two chains, to know whether there is news. Verdicts are the wasm module's.

import type { Heads } from "./generated/wire.ts";

export function sameHeads(a: Heads, b: Heads): boolean {
  return a.logHead === b.logHead && a.commitHead === b.commitHead;
}

/** Whether `a` may hold all of `b`: each chain is longer, or ends in the same place. */
export function reaches(a: Heads, b: Heads): boolean {
  const log = a.logLength > b.logLength || a.logHead === b.logHead;
  return log && (a.commitSeq > b.commitSeq || a.commitHead === b.commitHead);
}
