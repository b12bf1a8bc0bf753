// Work across accounts is noted on the device until it has ended, so that it goes on after a crash or an outage.

import { isWorthWaiting } from "../errors.ts";
import type { Session } from "../user/session.ts";
import type { Shortfall } from "./types.ts";

/** A bundle's token; or a person, and when their removal was asked for. */
export type Chore = { join: string } | { remove: string; since: number };

type Note = Record<string, Chore>;

/** `work` also gives what it could not do. The chore stays while waiting could mend any of that. */
export async function asChore<T>(
  session: Session,
  chore: Chore,
  work: () => Promise<[T, Shortfall[]]>,
): Promise<T> {
  const key = keyOf(chore);
  const note = (kept: Chore | undefined): Promise<unknown> =>
    session.notes.edit<Note, unknown>("chores", (all) => (all[key] = kept));
  let stays = true;
  session.busyWith.add(key);
  try {
    await note(chore);
    const [result, undone] = await work();
    stays = undone.some(({ error }) => isWorthWaiting(error));
    return result;
  } catch (error) {
    stays = isWorthWaiting(error);
    throw error;
  } finally {
    if (!stays && !session.lifetime.reason) await note(undefined);
    session.busyWith.delete(key);
  }
}

/** Those that this client is not at. */
export async function leftChores(session: Session): Promise<Chore[]> {
  const all = Object.values(await session.notes.read<Note>("chores"));
  return all.filter((chore): chore is Chore => chore !== undefined && !session.busyWith.has(keyOf(chore)));
}

function keyOf(chore: Chore): string {
  return "join" in chore ? chore.join : chore.remove;
}
