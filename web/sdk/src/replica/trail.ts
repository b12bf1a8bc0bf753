// The stamps of the commits that a device has verified, by which it knows them again when their numbers repeat.

import { KeyfoldError, tampered } from "../errors.ts";
import { pageLinks } from "../generated/keyfold_wasm.js";
import type { Heads } from "../generated/wire.ts";
import { stampOf } from "../storage/layout.ts";
import type { Api } from "../transport/api.ts";
import { fetchPage } from "./reading/page.ts";

/** Consecutive commits, from number `start` on. A device that began at a snapshot knows none before it. */
export interface Trail {
  start: number;
  stamps: number[];
}

interface Trailed {
  trail: Trail;
  position: { heads: Heads };
}

export function stampAt({ trail, position: { heads } }: Trailed, seq: number): number | undefined {
  return seq === heads.commitSeq ? stampOf(heads.commitHead) : trail.stamps[seq - trail.start];
}

export function extendTrail(trail: Trail, { start, stamps }: Trail): void {
  const known = trail.start + trail.stamps.length - start;
  if (stamps.length > 0 && (known < 0 || trail.stamps.length === 0))
    Object.assign(trail, { start, stamps: [...stamps] });
  else for (const stamp of stamps.slice(known)) trail.stamps.push(stamp);
}

/** Fetches the stamps from commit `seq` on. They must lead to the verified head, so the server's word counts for nothing. */
export async function fillTrail(api: Api, account: string, copy: Trailed, seq: number): Promise<void> {
  const { heads } = copy.position;
  if (seq > heads.commitSeq || stampAt(copy, seq) !== undefined) return;
  const stamps: number[] = [];
  let last: string | undefined;
  for (let at = seq; at < heads.commitSeq; ) {
    const wanted = { commits: true, keys: false, signal: undefined };
    const { headers } = (await fetchPage(api, account, { ...heads, commitSeq: at }, wanted)).commits;
    if (headers.length === 0)
      throw new KeyfoldError("conflict", "Someone else changed the {account} first. Try again.");
    for (const [hash, previous] of pageLinks(headers).slice(0, heads.commitSeq - at)) {
      if (last && previous !== last) throw tampered("its commits do not follow each other");
      stamps.push(stampOf(previous));
      [last, at] = [hash, at + 1];
    }
  }
  if (last !== heads.commitHead) throw tampered("its pages contradict each other");
  copy.trail = { start: seq, stamps: [...stamps, stampOf(heads.commitHead)] };
}
