// Fetching one page of an account's chains, and taking its bytes apart.

import type { Bytes } from "../../bytes.ts";
import { tampered } from "../../errors.ts";
import type { Heads, SyncMeta } from "../../generated/wire.ts";
import * as answers from "../../transport/answers.ts";
import type { Api } from "../../transport/api.ts";
import { parse } from "../../transport/shapes.ts";

export const HEADER_BYTES = 217;

export interface Commits {
  headers: Bytes;
  /** The headers are in the short form, and have the small bodies among them. Only this device's own are whole. */
  short: boolean;
  /** How many of the headers, from the first on, have no body. */
  dropped: number;
  bodies: Bytes;
}

export interface Page {
  meta: SyncMeta;
  entries: Bytes;
  commits: Commits;
}

export interface Wanted {
  commits: boolean;
  keys: boolean;
  /** Asks for the history too, from the newest snapshot that begins before this commit. */
  history?: number | undefined;
  signal: AbortSignal | undefined;
}

export async function fetchPage(api: Api, account: string, after: Heads, wanted: Wanted): Promise<Page> {
  const { commits, keys, history, signal } = wanted;
  const query = `log=${after.logLength}${commits ? `&commits=${after.commitSeq}` : ""}&keys=${keys}`;
  const past = history === undefined ? "" : `&history=${history}`;
  return parsePage(await api.send(`GET /accounts/${account}/sync?${query}${past}`, { signal }));
}

export function parsePage(bytes: Bytes): Page {
  let rest = bytes;
  const take = (length: number): Bytes => {
    if (length > rest.length) throw tampered("a page is cut short");
    const part = rest.subarray(0, length);
    rest = rest.subarray(length);
    return part;
  };

  const meta = parse(take(take(4).reduce((length, byte) => length * 256 + byte, 0)), answers.syncMeta);
  // A copy, because it is kept and would keep the whole page alive.
  const entries = take(meta.entryBytes).slice();
  const headers = take(meta.shortBytes);
  if (meta.droppedBodies > meta.commitCount) throw tampered("a page drops more bodies than it has");
  return { meta, entries, commits: { headers, short: true, dropped: meta.droppedBodies, bodies: rest } };
}
