// An acknowledged change of membership stands, and nobody loses an account while a device of theirs has its keys.

import { isHeld } from "./holding.mjs";

export function* members({ world, history, ending, count }) {
  for (const account of world.madeAccounts()) {
    for (const person of world.people.values()) {
      const isOurs = (event) => event.account === account && event.person === person && !isRefused(event);
      const last = lastWord(history.all("join", "remove").filter(isOurs));
      const view = ending.fresh.find((each) => each.account === account && each.seat.person === person);
      const who = `${person.name} in ${account.name}`;

      if (last?.kind === "remove" && mustBeOut(history, ending, last)) {
        count("removals");
        if (view) yield `${who} was shut out, and is a member`;
      } else if (last?.kind === "join" && isRightful(history, last) && hasKeys(history, last)) {
        count("memberships");
        // Someone who has reset may have two places, each with its role.
        const role = !hasReset(history, person) && lastWord(history.all("join", "role").filter(isOurs))?.role;
        if (!view) yield `${who} was never shut out and has kept their keys, but is no member`;
        else if (role && view.role !== role) yield `${who} is ${view.role}, not ${role}`;
      }
    }
  }
}

/** The last of these calls, if it was acknowledged and raced none of the others. */
function lastWord(events) {
  const last = events.at(-1);
  return last?.acknowledged && events.every((each) => each === last || each.ended < last.at)
    ? last
    : undefined;
}

function isRefused({ error }) {
  return /^(forbidden|not_found|already_member|invite_.*)$/.test(error?.code) && !error.inDoubt;
}

function hasReset(history, person) {
  return history.all("reset").some((reset) => reset.person === person);
}

/** A removal that a restore has undone stands again once the device that made it has merged. */
function mustBeOut(history, ending, removal) {
  const { seat, account, person, ended } = removal;
  if (removal.leavesOwner) return false;
  const hasMerged = ending.used.some(
    (view) => view.seat === seat && view.account === account && view.state === "open",
  );
  return history.survives(ended) || (seat.person !== person && hasMerged && isHeld(history, removal));
}

/** A merge may shut out someone whose place, link or inviter the lost history has something to say about. */
function isRightful(history, join) {
  const { account, person, invitation } = join;
  const isLost = (event) => !history.survives(event.at) && (event.account ?? account) === account;
  const lost = history.all("join", "remove", "role", "vouch", "secure", "reset").filter(isLost);
  if (lost.some((event) => event.person === person && (event.kind !== "join" || event === join)))
    return false;
  const restores = history.all("restore").filter(({ at }) => at < join.at);
  if (!invitation || restores.length === 0) return true;
  if (lost.length > 0 && restores.some(({ at }) => invitation.at < at)) return false;
  const isInviters = (each) =>
    each.account === account && each.person === invitation.seat.person && !isRefused(each);
  return isRightful(
    history,
    history.all("join").findLast((each) => isInviters(each) && each.at < invitation.at),
  );
}

/** After a reset, that takes a device which was signed in with the last keys before it, and has not signed out. */
function hasKeys(history, { person, account, at, identity: joinedAs }) {
  const later = (kind) => history.all(kind).filter((event) => event.person === person && event.at > at);
  const [reset] = later("reset");
  if (!reset) return true;
  // The place has gone to newer keys, which a further reset may have lost.
  if (later("vouch").some((vouch) => vouch.account === account)) return later("reset").length === 1;
  const secured = later("secure").findLast((secure) => secure.at < reset.at);
  const identity = secured ? secured.successor : joinedAs;
  const hasSignedOut = ({ seat, at }) => history.erasures(seat, undefined, at).length > 0;
  return history
    .all("unlocked")
    .some((unlocked) => unlocked.isStored && unlocked.identity === identity && !hasSignedOut(unlocked));
}
