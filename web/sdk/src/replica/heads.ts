// Comparing the ends of an account's two chains, to tell whether there may be news. Only the wasm module can say
// whether one history holds another.

import type { Heads } from "../generated/wire.ts";

export function sameHeads(a: Heads, b: Heads): boolean {
  const sameLog = a.logHead === b.logHead && a.logLength === b.logLength;
  return sameLog && a.commitHead === b.commitHead && a.commitSeq === b.commitSeq;
}

/** Whether `a` may hold all of `b`: each chain is longer, or ends in the same place. */
export function reaches(a: Heads, b: Heads): boolean {
  const log = a.logLength > b.logLength || a.logHead === b.logHead;
  return log && (a.commitSeq > b.commitSeq || a.commitHead === b.commitHead);
}
