// The name and role of each account. One whose log has not moved, and that has no new name, costs nothing.

import { hasCode, isUnverified, rewritten } from "../errors.ts";
import type { AccountHeads, Role } from "../generated/wire.ts";
import type { Cache } from "../replica/cache/cache.ts";
import { hasName } from "../replica/copy.ts";
import { sameHeads } from "../replica/heads.ts";
import type { Replica } from "../replica/replica.ts";
import { withLog } from "../sharing/leaving.ts";
import { editNote } from "../storage/notes.ts";
import type { AccountSummary } from "../types.ts";
import type { Session } from "../user/session.ts";

const AT_ONCE = 32;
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

export async function summarise(sources: Sources, rows: AccountHeads[]): Promise<AccountSummary[]> {
  const { session } = sources;
  const known = await editNote<Note, Partial<Note>>(session, NOTE, (note) => note);
  const summaries: AccountSummary[] = [];
  for (let start = 0; start < rows.length; start += AT_ONCE) {
    const some = rows.slice(start, start + AT_ONCE).map((row) => summariseOne(sources, row, known));
    summaries.push(...(await Promise.all(some)).flat());
  }
  await editNote<Note, void>(session, NOTE, (note) => {
    for (const id of Object.keys(note)) delete note[id];
    for (const { id } of rows) note[id] = known[id];
  });
  return summaries;
}

export function forgetSummary(session: Session, id: string): Promise<void> {
  return editNote<Note, void>(session, NOTE, (note) => void delete note[id]);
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
