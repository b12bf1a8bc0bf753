// The names on a shelf, and the shape of the values that more than one part of the SDK reads.
//
//   device/…                                         the remembered sign-in, in a storage of the caller's
//   kept/<identity>/<password | recovery | device>   an identity's seed, under one of those
//   door/<identity>/<store>                          a store's seed, under an identity of its person
//   <store>/<account>/index, <store>/<account>/…     the verified copy
//   <store>/queued.<account>.<order>.<version>       a write that waits; `rejected.…` once it is handed back
//   <store>/sent.<account>.<seq>.<stamp>             a commit that may be on its way
//   <store>/added.<account>                          changes with each write, so that others need not list them all
//   <store>/<word>                                   a note
//
// Releases 1 and 2 had no doors: each identity was its own store.

import type { KeyfoldErrorCode } from "../errors.ts";
import { digest } from "../generated/keyfold_wasm.js";
import type { Heads } from "../generated/wire.ts";

/** What a write does to one record. */
export interface Edit {
  id: string;
  /** Absent for a deletion. */
  json?: string | undefined;
  /** The record must be one of these: `<fingerprint>:<version>`, of which either half may be left out. */
  expects?: string[] | undefined;
  /** The caller named a version, so it is not enough that the record has the new value already. */
  exact?: boolean | undefined;
  /** In a conflict after a restore: who wrote it, if not this user. */
  author?: string | undefined;
}

export interface StoredWrite {
  edits: Edit[];
  /** Why it was handed back. */
  error?: { code: KeyfoldErrorCode; message: string } | undefined;
}

export interface StoredSent {
  /** In base64. Absent if it is no longer known which commit this was, or which writes it had. */
  header?: string;
  versions?: number[];
}

/** An account's keys, under the key of the store, or under `lock`: the seed of one that it has taken in. */
export interface SavedKeys {
  saved: string;
  count: number;
  lock?: string | undefined;
}

export interface IndexOutline {
  position: { heads: Heads; keys?: SavedKeys | undefined };
}

export interface Name {
  /** The whole name, and the part of it that is within the store. */
  name: string;
  own: string;
  kind: "queued" | "rejected" | "sent" | "added" | "index" | "segment" | "note";
  account: string | undefined;
  numbers: number[];
}

export function namesIn(all: string[], store: string): Name[] {
  return all.flatMap((name): Name | [] => {
    if (!name.startsWith(`${store}/`)) return [];
    const own = name.slice(store.length + 1);
    const [account, part] = own.split("/");
    if (part) return { name, own, kind: part === "index" ? part : "segment", account, numbers: [] };
    const [kind, of, ...numbers] = own.split(".");
    return {
      name,
      own,
      kind: of ? (kind as Name["kind"]) : "note",
      account: of,
      numbers: numbers.map(Number),
    };
  });
}

export function isWrite({ kind }: Name): boolean {
  return kind === "queued" || kind === "rejected";
}

/** `[identity, store]` for each door. */
export function doorsIn(all: string[]): [string, string][] {
  return all.flatMap((name) =>
    name.startsWith("door/") ? [name.split("/").slice(1) as [string, string]] : [],
  );
}

/** Stands for a value in a condition. Commit numbers repeat after a restore, so a version alone will not do. */
export function fingerprint(json: string | undefined): string {
  return json === undefined ? "none" : digest(json);
}

/** Names a commit well enough to know it again: the first 52 bits of its hash. */
export function stampOf(hash: string): number {
  return Number.parseInt(hash.slice(0, 13), 16);
}
