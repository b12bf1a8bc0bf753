// What a device has verified of an account, as plain data. Its keys are there only in encrypted form.

import type { Heads } from "../generated/wire.ts";
import type { SavedKeys } from "../storage/layout.ts";
import type { AccountProblem, ListedRecord } from "../types.ts";
import {
  applyBatch,
  type Batch,
  type Contents,
  copyOf,
  dateOf,
  type Operation,
  type Records,
  type Stored,
  toJson,
  vanished,
} from "./records.ts";
import { extendTrail, type Trail } from "./trail.ts";

/** A dishonest member can write any number of bad commits. */
const PROBLEMS_PER_EPOCH = 100;

/** How far a device has followed an account's later names. */
export interface Naming {
  /** The wasm module accepts no name that ranks lower. */
  rank: [logLength: number, count: number];
  /** Whether the position's name is a later one than the account's first. */
  renamed: boolean;
  /** The server's count of them, which only says when to look again. */
  renames: number;
}

export const UNNAMED: Naming = { rank: [0, 0], renamed: false, renames: 0 };

export interface Position {
  name: string;
  naming?: Naming | undefined;
  heads: Heads;
  /** The wasm module's place in the commit chain. */
  chain: string;
  problems: AccountProblem[];
  /** The number of the commit that ends the newest snapshot which this device has read. */
  snapshotEnd?: number | undefined;
  /** Its epoch. The server keeps every member's copy of each later key. */
  snapshotEpoch?: number | undefined;
  /** What has been done to records since then, which a newcomer must not be sent. Unknown in an earlier release's copy. */
  past?: "nothing" | "overwritten" | "deleted" | undefined;
  /** The server's limit for the body of one commit, as of the last sync. */
  commitBytes?: number | undefined;
  /** For each identity that has replaced itself, the one that its records count as written by. */
  heirs?: Record<string, string> | undefined;
  keys?: SavedKeys | undefined;
}

export interface Copy extends Contents {
  position: Position;
  /** Runs of log entries, each entry behind its length. */
  entries: Uint8Array[];
  trail: Trail;
}

/** The step from one position to the next. */
export interface Delta {
  from: Heads;
  position: Position;
  entries: Uint8Array[];
  batches: Batch[];
  trail: Trail;
  /** The batches stand for all records, as after a snapshot. */
  replaces: boolean;
}

/** Whether a position has heard of as many names as the server says there have been. */
export function hasName({ naming }: Position, renames = 0): boolean {
  return (naming ?? UNNAMED).renames === renames;
}

/** Whether `a` has followed the names further than `b`. */
export function isNamedLater(a: Position, b: Position): boolean {
  const [[aLength, aCount], [bLength, bCount]] = [(a.naming ?? UNNAMED).rank, (b.naming ?? UNNAMED).rank];
  return (aLength - bLength || aCount - bCount) > 0;
}

export function emptyCopy(position: Position): Copy {
  return { position, entries: [], records: new Map(), deleted: new Map(), trail: { start: 0, stamps: [] } };
}

/** Moves `copy` on. Gives a function that lists the records that changed. */
export function applyDelta(
  copy: Copy,
  { position, entries, batches, trail, replaces }: Delta,
): () => string[] {
  const before = copy.records;
  if (replaces) copy.records = new Map();
  const { records } = copy;
  position.past = replaces ? "nothing" : pastOf(copy.position);
  for (const { groups } of batches) {
    const { deletes, overwrites } = applyBatch(copy, groups);
    if (deletes) position.past = "deleted";
    else if (overwrites && position.past === "nothing") position.past = "overwritten";
  }
  const gone = vanished(position.heads.commitSeq);
  for (const id of replaces ? before.keys() : []) if (!records.has(id)) copy.deleted.set(id, gone);
  copy.position = position;
  copy.entries.push(...entries);
  extendTrail(copy.trail, trail);
  if (!replaces) return () => [...new Set(operationsIn(batches).flatMap(([id]) => id || []))];
  return () => differing(before, records);
}

export function pastOf({ past, heads, snapshotEnd = 0 }: Position): NonNullable<Position["past"]> {
  return past ?? (heads.commitSeq > snapshotEnd ? "deleted" : "nothing");
}

/** The ids of the records that are not alike in every way. A snapshot may say anything of a record. */
export function differing(before: Records, after: Records): string[] {
  const areAlike = (a: Stored | undefined, b: Stored): boolean =>
    a?.version === b.version &&
    a.author === b.author &&
    a.time === b.time &&
    a.origin?.[1] === b.origin?.[1] &&
    (a.value === b.value || toJson(a.value) === (toJson(b.value) ?? ""));
  const ids: string[] = [];
  for (const [id, stored] of before) if (!areAlike(after.get(id), stored)) ids.push(id);
  for (const id of after.keys()) if (!before.has(id)) ids.push(id);
  return ids;
}

/** Whether the batches hold more than `count` operations. */
export function exceeds(batches: Batch[], count: number): boolean {
  let sum = 0;
  for (const { groups } of batches) {
    for (const [, , operations] of groups) sum += operations.length;
    if (sum > count) return true;
  }
  return false;
}

function operationsIn(batches: Batch[]): Operation[] {
  return batches.flatMap(({ groups }) => groups.flatMap(([, , operations]) => operations));
}

export function holdsEntry({ entries }: Copy, entry: Uint8Array): boolean {
  return entries.some((run) => {
    const lengths = new DataView(run.buffer, run.byteOffset, run.byteLength);
    for (let at = 0; at < run.length; at += 4 + lengths.getUint32(at)) {
      const isAlike = (byte: number, index: number): boolean => byte === run[at + 4 + index];
      if (lengths.getUint32(at) === entry.length && entry.every(isAlike)) return true;
    }
    return false;
  });
}

/** Drops repeats, and keeps the first few of each kind in each epoch. */
export function tidyProblems(problems: AccountProblem[]): AccountProblem[] {
  const counts = new Map<string, number>();
  return problems.filter(({ kind, epoch }) => {
    const count = (counts.get(kind + epoch) ?? 0) + 1;
    counts.set(kind + epoch, count);
    return count <= (kind === "false_grant" ? 1 : PROBLEMS_PER_EPOCH);
  });
}

/** A record as callers get it: their own copy. */
export function listed(
  { heirs }: Position,
  id: string,
  { value, author, version, time, origin }: Stored,
): ListedRecord {
  const record: ListedRecord = {
    id,
    value: copyOf(value),
    author: heirs?.[author] ?? author,
    version,
    time: dateOf(time),
  };
  if (origin && origin[1] !== author) record.restoredBy = heirs?.[origin[1]] ?? origin[1];
  return record;
}

/** The records under `prefix`, as they will be once the writes in `overlay`, which are by `me`, have landed. */
export function listRecords(
  { records, position }: Copy,
  {
    prefix = "",
    me = "",
    overlay = new Map<string, { json: string | undefined; version: number }>(),
    show = listed,
  },
): ListedRecord[] {
  const list: ListedRecord[] = [];
  const addWaiting = (id: string): void => {
    const { json, version = 0 } = overlay.get(id) ?? {};
    if (json !== undefined) list.push({ id, value: JSON.parse(json), author: me, version, time: null });
  };
  records.forEach((stored, id) => {
    if (!id.startsWith(prefix)) return;
    if (overlay.size > 0 && overlay.has(id)) addWaiting(id);
    else list.push(show(position, id, stored));
  });
  for (const id of overlay.keys()) if (id.startsWith(prefix) && !records.has(id)) addWaiting(id);
  return list;
}
