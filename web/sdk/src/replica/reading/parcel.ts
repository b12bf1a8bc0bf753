// An account's first commits, downloaded before joining. The server has locked them until then.

import { type Bytes, fromBase64, toBase64 } from "../../bytes.ts";
import { tampered } from "../../errors.ts";
import type { Heads } from "../../generated/wire.ts";
import { FORMAT_VERSION } from "../../runtime/engine.ts";
import type { Api } from "../../transport/api.ts";
import { NONCE_END } from "./bodies.ts";
import { fetchPage, type Page, unframe } from "./page.ts";

/** Empty if the server sends none that this version can read, for whatever reason: a sync then brings everything. */
export function fetchParcel(api: Api, lookup: string, signal: AbortSignal): Promise<Bytes> {
  return api
    .send("POST /invitations/parcel", { body: { lookup }, once: true, signal })
    .then((parcel) => (unframe(parcel)[1][0] === FORMAT_VERSION ? parcel : new Uint8Array()))
    .catch(() => new Uint8Array());
}

/** A new member's first page, with the parcel's commits. Those are verified like any others. */
export async function pageWithParcel(
  api: Api,
  account: { id: string; heads: Heads },
  parcel: Bytes,
  signal: AbortSignal | undefined,
): Promise<Page> {
  const [ticket, locked] = unframe(parcel);
  const wanted = { commits: true, keys: true, short: true, parcel: toBase64(ticket), signal };
  const page = await fetchPage(api, account.id, account.heads, wanted);
  const [headers, bodies] = unframe(await unlock(locked, page.meta.parcelKey ?? ""));
  return { ...page, earlier: { headers, bodies, short: true, dropped: 0 } };
}

async function unlock(locked: Bytes, key: string): Promise<Bytes> {
  try {
    const cipher = await crypto.subtle.importKey("raw", fromBase64(key), "AES-GCM", false, ["decrypt"]);
    const parameters = { name: "AES-GCM", iv: locked.subarray(1, NONCE_END) };
    return new Uint8Array(await crypto.subtle.decrypt(parameters, cipher, locked.subarray(NONCE_END)));
  } catch {
    throw tampered("the records that it sent ahead do not open with their key");
  }
}
