// One call for many of the user's accounts. Each account is changed by the call that it has for that.

import { eachAtOnce } from "../at-once.ts";
import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import type { AccountState } from "../generated/keyfold_wasm.js";
import { hexId } from "../inputs.ts";
import { holding, parseToken } from "../runtime/engine.ts";
import { inviteToAll, MOST_PARTS } from "../sharing/bundling.ts";
import { asChore, leftChores } from "../sharing/chores.ts";
import { acceptBundle } from "../sharing/joining.ts";
import { lookUp, unlessStranger } from "../sharing/known.ts";
import { withLog } from "../sharing/leaving.ts";
import { readTerms } from "../sharing/terms.ts";
import type { BundleInvite, Shortfall } from "../sharing/types.ts";
import * as answers from "../transport/answers.ts";
import { AHEAD_MS } from "../transport/clock.ts";
import type { InviteOptions } from "../types.ts";
import { Accounts } from "./accounts.ts";

export async function inviteToMany(
  accounts: Accounts,
  options: InviteOptions & { accounts: readonly string[] },
): Promise<BundleInvite> {
  const { accounts: ids, ...rest } = { ...options };
  if (!Array.isArray(ids) || ids.length === 0) throw invalid("`accounts` must be a list of at least one id.");
  if (ids.length > MOST_PARTS)
    throw new KeyfoldError("too_large", `One invitation can be for at most ${MOST_PARTS} {accounts}.`);
  const [terms, replicas] = [readTerms(rest), new Set(ids.map((id) => accounts.hold(id).replica))];
  return (await inviteToAll(accounts.session, [...replicas], terms))[0];
}

/** The server refuses every part from the first step on. Any admin's device closes in the log what this cannot. */
export async function revokeBundle(accounts: Accounts, id: string): Promise<{ unfinished: Shortfall[] }> {
  const { api, lifetime } = accounts.session;
  const { parts } = await api.ask(`DELETE /bundles/${hexId(id, "The invitation's id")}`, answers.endedBundle);
  const unfinished: Shortfall[] = [];
  await eachAtOnce(parts, ({ accountId, invitationId }) =>
    accounts
      .hold(accountId)
      .account.revokeInvite(invitationId)
      .catch((error: unknown) => unfinished.push({ accountId, error: lifetime.explain(error) })),
  );
  return { unfinished };
}

/** `since` spares a seat that was given after the removal was first asked for. */
export function removeEverywhere(
  accounts: Accounts,
  memberId: string,
  since?: number,
): Promise<{ removed: string[]; unfinished: Shortfall[] }> {
  const [{ session }, id] = [accounts, hexId(memberId, "The member's id")];
  if (session.ownIds().includes(id)) throw invalid("To go yourself, leave each {account}.");
  return asChore(session, { remove: id, since: since ?? session.device.clock.now() }, async () => {
    const [ids, person] = await Promise.all([accounts.ids(), lookUp(session, id).catch(unlessStranger)]);
    // Only the server knows the seat of someone who has come back with other keys.
    const named = new Map(person?.seats.map(({ accountId, memberId }) => [accountId, memberId]));
    const seatIn = (accountId: string, state: AccountState): string | undefined => {
      const heir = state.replacements().reduce((known, each) => (each.old === known ? each.new : known), id);
      const members = state
        .members()
        .filter((member) => since === undefined || member.since <= since + AHEAD_MS);
      return [heir, named.get(accountId)].find((seat) => members.some((member) => member.id === seat));
    };
    const unfinished: Shortfall[] = [];
    const remove = async (accountId: string): Promise<string[]> => {
      try {
        const seat = await withLog(session, accountId, "never", ({ state }) => seatIn(accountId, state));
        if (seat) await accounts.hold(accountId).account.removeMember(seat);
        return seat ? [accountId] : [];
      } catch (error) {
        if (hasCode(error, "unauthenticated", "closed")) throw error;
        unfinished.push({ accountId, error: session.lifetime.explain(error) });
        return [];
      }
    };
    return [{ removed: (await eachAtOnce(ids, remove)).flat(), unfinished }, unfinished];
  });
}

/** A failure is not reported: the list that follows shows how things stand. */
export async function resumeChores(accounts: Accounts): Promise<void> {
  for (const chore of await leftChores(accounts.session)) {
    const resume = async (): Promise<unknown> =>
      "join" in chore
        ? holding(parseToken(chore.join), (token) => acceptBundle(accounts.session, token, {}, Accounts.hold))
        : removeEverywhere(accounts, chore.remove, chore.since);
    await resume().catch(() => {});
  }
}
