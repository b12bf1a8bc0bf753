// The name and role of each account. One whose log has not moved, and that has no new name, costs nothing.

import { eachAtOnce } from "../at-once.ts";
import { hasCode, isUnverified, missingAccount, rewritten } from "../errors.ts";
import type { AccountHeads, Role } from "../generated/wire.ts";
import { sameHeads } from "../heads.ts";
import type { Cache } from "../replica/cache.ts";
import { hasName, type Position } from "../replica/copy.ts";
import type { Replica } from "../replica/replica.ts";
import { withLog } from "../sharing/leaving.ts";
import type { AccountSummary } from "../types.ts";
import { askMissing, noteLacking } from "../user/erasing.ts";
import type { Session } from "../user/session.ts";

const NOTE = "summaries";

interface Verified {
  name: string;
  role: Role;
  /** All that the result depended on: the log, the device's copy of it, and who was asking. */
  basis: string;
}

type Note = Record<string, Verified>;

export interface Sources {
  session: Session;
  cacheOf(id: string): Cache;
  /** The account's replica, if it has been synced. */
  opened(id: string): Replica | undefined;
}

/** Also lists, as rewritten, each of the device's `copies` of which the server lacks something. */
export async function summarise(
  sources: Sources,
  rows: AccountHeads[],
  copies: Map<string, Position>,
): Promise<AccountSummary[]> {
  const { session } = sources;
  const listed = new Map(rows.map(({ id, heads }) => [id, heads]));
  const differing = [...copies].flatMap(([id, { heads }]) => {
    const theirs = listed.get(id);
    return theirs && sameHeads(theirs, heads) ? [] : { id, heads };
  });
  const known = await session.notes.read<Note>(NOTE);
  const [summaries, missing] = await Promise.all([
    eachAtOnce(rows, (row) => summariseOne(sources, row, known)),
    askMissing(session.device, differing).catch(() => undefined),
  ]);
  await session.notes.edit<Note, void>(NOTE, (note) => {
    for (const id of Object.keys(note)) delete note[id];
    for (const { id } of rows) note[id] = known[id];
  });
  const byId = new Map(summaries.flat().map((summary) => [summary.id, summary]));
  for (const id of missing?.accounts ?? []) {
    const [name, error] = [copies.get(id)?.name, byId.has(id) ? rewritten() : missingAccount()];
    if (name !== undefined) byId.set(id, { id, name, role: null, error });
  }
  if (missing) {
    const lacking = new Set(missing.accounts);
    await noteLacking(
      session,
      [...copies.keys()].filter((id) => !lacking.has(id)),
      false,
    );
    await noteLacking(session, missing.accounts, true);
  }
  return [...byId.values()];
}

export function forgetSummary(session: Session, id: string): Promise<void> {
  return session.notes.edit<Note, void>(NOTE, (note) => void delete note[id]);
}

export async function summariseOne(
  { session, cacheOf, opened }: Sources,
  { id, heads, renames }: AccountHeads,
  known: Partial<Note> = {},
): Promise<AccountSummary[]> {
  const position = cacheOf(id).position();
  try {
    const [stored, replica] = [await position, opened(id)];
    const seen = stored?.heads;
    if (replica) {
      const isCurrent = sameHeads(replica.heads, heads) && hasName(replica.copy.position, renames);
      if (!isCurrent || (await replica.isBehindDevice())) await replica.sync();
      return [{ id, name: replica.copy.position.name, role: replica.role ?? "viewer" }];
    }
    const basisAt = (head: string): string =>
      [head, renames, seen?.logHead, session.me.id, session.me.restoredSeeds.length].join();
    let verified = known[id];
    if (verified?.basis !== basisAt(heads.logHead)) {
      verified = await withLog(
        session,
        id,
        true,
        ({ state, name }) => {
          if (seen && !state.holdsLog(seen)) throw rewritten();
          return { name, role: state.role() ?? "viewer", basis: basisAt(state.heads().logHead) };
        },
        stored,
      );
      known[id] = verified;
    }
    return [{ id, name: verified.name, role: verified.role }];
  } catch (error) {
    // The caller was removed since the list was read.
    if (hasCode(error, "forbidden")) return [];
    if (!isUnverified(error)) throw error;
    return [{ id, name: (await position.catch(() => undefined))?.name ?? "", role: null, error }];
  }
}
