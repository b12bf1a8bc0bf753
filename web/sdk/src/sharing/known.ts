// People from the user's other accounts. An id is the hash of a person's keys, so only the id has to be known.

import { hasCode, KeyfoldError, tampered } from "../errors.ts";
import type { KnownPerson, ReplacementView } from "../generated/wire.ts";
import { positions } from "../replica/positions.ts";
import * as answers from "../transport/answers.ts";
import type { Session } from "../user/session.ts";
import { recognise } from "./acquaintances.ts";
import { withLog } from "./leaving.ts";

export function lookUp({ api }: Session, id: string): Promise<KnownPerson> {
  return api.ask(`GET /me/people/${id}`, answers.knownPerson);
}

/** Their keys, if a log of the user's has them as a member, and this device has seen no change that the user has not. */
export async function keysOf(session: Session, id: string): Promise<KnownPerson> {
  const [found, copies] = await Promise.all([lookUp(session, id), positions(session)]);
  const isReplaced = [...copies.values()].some(({ heirs }) => heirs?.[id]);
  if (!found.inUse || isReplaced) throw changed();
  const replacements = await requireMember(session, id, found);
  const familiar = await recognise(session, [{ ...found.person, id }], replacements);
  const change = familiar.get(id)?.changed?.kind;
  if (change && change !== "name") throw changed();
  return found;
}

/** Gives the replacements in a log that has both this identity and one of the user's. */
export async function requireMember(
  session: Session,
  id: string,
  { seats }: KnownPerson,
): Promise<ReplacementView[]> {
  const seat = seats.find(({ memberId }) => memberId === id);
  if (!seat) throw changed();
  return withLog(session, seat.accountId, "never", ({ state }) => {
    const members = state.members().map((member) => member.id);
    if (!members.includes(id) || !session.ownIds().some((own) => members.includes(own)))
      throw tampered("it says that you share an {account} with someone, and its history does not");
    return state.replacements();
  });
}

export function unlessStranger(error: unknown): undefined {
  if (!hasCode(error, "not_found")) throw error;
  return undefined;
}

function changed(): KeyfoldError {
  return new KeyfoldError(
    "keys_changed",
    "This person's keys have changed since this device saw them, or are out of use, so nothing was sent. Look at them in the members of an {account} that you share, then choose them again.",
  );
}
