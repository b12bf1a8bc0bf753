// Fetching one page of an account's chains, and taking its bytes apart.

import type { Bytes } from "../../bytes.ts";
import { tampered } from "../../errors.ts";
import type { Heads, NamedSyncMeta } from "../../generated/wire.ts";
import * as answers from "../../transport/answers.ts";
import type { Api } from "../../transport/api.ts";
import { parse } from "../../transport/shapes.ts";

export const HEADER_BYTES = 217;

export interface Commits {
  headers: Bytes;
  /** The headers are in the short form, and have the small bodies among them. */
  short: boolean;
  /** How many of the headers, from the first on, have no body. */
  dropped: number;
  bodies: Bytes;
}

export interface Page {
  meta: NamedSyncMeta;
  entries: Bytes;
  commits: Commits;
  /** The commits before those, which came in a parcel. */
  earlier?: Commits;
}

export interface Wanted {
  commits: boolean;
  keys: boolean;
  short: boolean;
  /** The ticket of a parcel. */
  parcel?: string;
  signal: AbortSignal | undefined;
}

export async function fetchPage(api: Api, account: string, after: Heads, wanted: Wanted): Promise<Page> {
  const { commits, keys, short, parcel, signal } = wanted;
  const query = `log=${after.logLength}${commits ? `&commits=${after.commitSeq}` : ""}&keys=${keys}&short=${short}`;
  const route = `GET /accounts/${account}/sync?${query}${parcel ? `&parcel=${parcel}` : ""}` as const;
  return parsePage(await api.send(route, { signal }));
}

export function parsePage(bytes: Bytes): Page {
  let [json, rest] = unframe(bytes);
  const take = (length: number): Bytes => {
    if (length > rest.length) throw tampered("a page is cut short");
    const part = rest.subarray(0, length);
    rest = rest.subarray(length);
    return part;
  };

  const meta = parse(json, answers.syncMeta);
  // A copy, because it is kept and would keep the whole page alive.
  const entries = take(meta.entryBytes).slice();
  const short = typeof meta.shortBytes === "number";
  const headers = take(meta.shortBytes ?? meta.commitCount * HEADER_BYTES);
  if (meta.droppedBodies > meta.commitCount) throw tampered("a page drops more bodies than it has");
  return { meta, entries, commits: { headers, short, dropped: meta.droppedBodies, bodies: rest } };
}

/** What stands behind the length that `bytes` begin with, and the rest. */
export function unframe(bytes: Bytes): [Bytes, Bytes] {
  const end = 4 + bytes.subarray(0, 4).reduce((length, byte) => length * 256 + byte, 0);
  if (end > bytes.length) throw tampered("a page is cut short");
  return [bytes.subarray(4, end), bytes.subarray(end)];
}
