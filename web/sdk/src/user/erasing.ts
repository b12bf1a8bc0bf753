// The one way to erase from a person's store. It refuses while anything there is not known to be on the server.

import { KeyfoldError } from "../errors.ts";
import type { Heads, Missing, MissingQuery } from "../generated/wire.ts";
import { flag, only } from "../inputs.ts";
import { unlessDamaged } from "../storage/faults.ts";
import { type IndexOutline, isWrite, type Name } from "../storage/layout.ts";
import type { Store } from "../storage/store.ts";
import * as answers from "../transport/answers.ts";
import { Api } from "../transport/api.ts";
import type { DiscardOptions } from "../types.ts";
import type { Session, SessionHost } from "./session.ts";

const COPIES_AT_ONCE = 200;
/** Signing out waits no longer than this for the server. */
const PATIENCE_MS = 5_000;

/** Whose store it is. It outlasts their sign-in, and holds no key of theirs. */
export interface Occupant {
  store: Promise<Store>;
  identity: MissingQuery["identity"];
  externalId: string | null;
}

/** The accounts of which the server was last found to lack something, for when it cannot be asked. */
export type Lacking = Record<string, true>;

export function occupantOf(session: Session): Occupant {
  const store = session.store();
  store.catch(() => {});
  const { id, externalId } = session.me;
  return { store, identity: { id, proof: session.identity.attest("ask-missing", "") }, externalId };
}

export function noteLacking(session: Session, accounts: string[], lacks: boolean): Promise<void> {
  return session.notes.edit<Lacking, void>("lacking", (note) => {
    for (const account of accounts) note[account] = lacks || undefined;
  });
}

/** Which of these copies, and whether these keys, are all that is left. It needs no sign-in. */
export async function askMissing(
  { server, lifetime }: SessionHost,
  copies: { id: string; heads: Heads }[],
  identity: MissingQuery["identity"] = null,
): Promise<Missing> {
  const api = new Api({ ...server, timeout: Math.min(server.timeout, PATIENCE_MS) }, lifetime);
  const missing: Missing = { keys: false, accounts: [] };
  for (let at = 0; at < copies.length || (at === 0 && identity); at += COPIES_AT_ONCE) {
    const body: MissingQuery = { identity, copies: copies.slice(at, at + COPIES_AT_ONCE) };
    const { keys, accounts } = await api.ask("POST /missing", answers.missing, { body, once: true });
    missing.keys ||= keys;
    missing.accounts.push(...accounts);
  }
  return missing;
}

/** Erases the whole store, or one `account`. `begin` is called once nothing can refuse any more. */
export async function erase(
  device: SessionHost,
  occupant: Occupant,
  options: DiscardOptions,
  begin: () => unknown,
  account?: string,
): Promise<void> {
  const discard = flag(only(options, "discardUnsent").discardUnsent, "`discardUnsent`");
  const store = await occupant.store;
  if (!discard) await refuseMissing(device, store, account ? null : occupant.identity, account);
  let begun: unknown;
  await store.erase(account, (writes) => {
    if (!discard) refuseUnsent(writes);
    begun = begin();
    Promise.resolve(begun).catch(() => {});
  });
  await begun;
}

/** Refuses as erasing the whole store would, and erases nothing. */
export async function checkErasing(device: SessionHost, occupant: Occupant | undefined): Promise<void> {
  if (!occupant) return;
  const store = await occupant.store;
  await refuseMissing(device, store, occupant.identity, undefined);
  refuseUnsent((await store.names()).filter(isWrite));
}

function refuseUnsent({ length }: Name[]): void {
  if (length === 0) return;
  const count = length === 1 ? "1 change has" : `${length} changes have`;
  throw refusal(
    `${count} not been saved to the server, and would be lost. Go online to send those that wait`,
  );
}

export async function refuseMissing(
  device: SessionHost,
  store: Store,
  identity: Occupant["identity"],
  account: string | undefined,
): Promise<void> {
  const copies: { id: string; heads: Heads }[] = [];
  for (const { own, kind, account: id } of await store.names(account)) {
    const index = kind === "index" ? await store.read<IndexOutline>(own).catch(unlessDamaged) : undefined;
    if (id && index) copies.push({ id, heads: index.position.heads });
  }
  const { keys, accounts } = await askMissing(device, copies, identity).catch(async () => {
    const lacking = await store.read<Lacking>("lacking").catch(unlessDamaged);
    return { keys: false, accounts: copies.filter(({ id }) => lacking?.[id]) };
  });
  if (accounts.length > 0) {
    const which = accounts.length === 1 ? "an {account}" : `${accounts.length} {accounts}`;
    const what = `This device has changes to ${which} that the server has lost, as happens after a backup is restored. Open each to put them back, or save a copy`;
    throw refusal(what, "missing");
  }
  if (keys) {
    const what =
      "The server no longer has your keys as this device does, so they may be the only way into your {accounts}. Sign in again or reset your login from this device";
    throw refusal(what, "keys");
  }
}

function refusal(what: string, reason?: "missing" | "keys"): KeyfoldError {
  return new KeyfoldError("unsent_writes", `${what}, or choose to discard.`, { reason });
}
