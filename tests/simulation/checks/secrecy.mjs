// Nobody who was shut out can decrypt what a device wrote after it had seen that. They try, with all their keys and
// links, on everything that was ever sent, until they come back by a link that is new to them.

import { nameOf } from "./holding.mjs";

export async function* secrecy({ world, history, traffic, count }) {
  // A write that the storage does not take goes on as an online one.
  const stored = history.all("write").filter(({ queued, isStored }) => queued && isStored);
  const queued = stored.flatMap(({ changes }) => changes.map(({ token }) => token));
  for (const shutOut of history.all("remove", "vouch", "secure")) {
    if (!shutOut.acknowledged || !shutOut.shutsOut) continue;
    const { person, kind, ended } = shutOut;
    const identities = [...person.identities].flatMap(([id, keys]) =>
      keys && shutOut.shutsOut(id) ? keys : [],
    );
    for (const account of shutOut.account ? [shutOut.account] : world.madeAccounts()) {
      const links = linksOf(history, shutOut, account);
      const until = returnOf(history, shutOut, account, links);
      const isDone = !shutOut.accounts || shutOut.accounts.includes(account);
      const isSecret = (sent) => {
        // What they write themselves is no secret from them, but only from a thief of their keys.
        if (kind !== "secure" && sent.seat.person === person) return false;
        if (hasSeen(history, shutOut, sent, isDone)) return true;
        // Only an online write may be tried without a sync, and then the server must refuse it.
        const hasSynced =
          sent.form || sent.storedAt.length > 0 || sent.tokens.some((token) => queued.includes(token));
        return isDone && hasSynced && history.survives(ended, sent.at);
      };
      const sent = [...traffic.commits, ...history.all("encrypt").filter(({ sealed }) => sealed)];
      const secrets = sent.filter(
        (each) => each.account === account && each.at > ended && each.at < until && isSecret(each),
      );
      if (secrets.length === 0) continue;
      const read = await traffic.readWith(account, identities, links, until);
      count("secrets", secrets.length);
      count("earlier writes that the shut-out can read", read.length);
      for (const { seat, tokens, token } of secrets.filter((secret) => read.includes(secret)))
        yield `the keys of ${person.name} that "${kind}" shut out open ${tokens ?? token}, from ${nameOf(seat)}`;
    }
  }
}

/** The invitations that the person had made or used. */
function linksOf(history, { person, ended }, account) {
  const own = history
    .all("invite", "join")
    .filter((each) => each.account === account && each.seat.person === person && each.at < ended);
  const known = own.filter(({ acknowledged }) => acknowledged).map((each) => each.invitation ?? each);
  return [...new Set(known)].filter(({ link }) => link);
}

function returnOf(history, shutOut, account, known) {
  const isReturn = (join) =>
    join.account === account &&
    join.person === shutOut.person &&
    join.ended > shutOut.at &&
    !known.includes(join.invitation) &&
    !isRefused(join);
  // Keys that were only lost are not shut out once their owner has them again, and gives them her later copies.
  const adoption =
    shutOut.kind === "vouch" && history.all("adopt").find(({ person }) => person === shutOut.person);
  return Math.min(history.all("join").find(isReturn)?.at ?? Infinity, adoption?.at ?? Infinity);
}

function isRefused({ error }) {
  return error?.code?.startsWith("invite_") || error?.code === "already_member";
}

/** Whether the device knew when it sent this, whatever the server has forgotten since. */
function hasSeen(history, shutOut, { seat, account, at }, isDone) {
  const tells = (event) =>
    event === shutOut ||
    (event.kind === "unlocked"
      ? event.identity === shutOut.successor
      : isDone &&
        event.syncs &&
        event.acknowledged &&
        event.account === account &&
        history.survives(shutOut.ended, event.at));
  // What a device learnt under the keys of a reset is in a store that the earlier keys do not open.
  const undone = history
    .all("reset")
    .filter((reset) => reset.person === seat.person && reset.at < at && !history.survives(reset.at, at));
  const isLockedAway = (event) => undone.some((reset) => history.survives(reset.at, event.at));
  if (shutOut.kind === "secure" && seat.person === shutOut.person && isLockedAway(shutOut)) return false;
  const isRemembered = (event) =>
    !isLockedAway(event) &&
    event.isStored !== false &&
    !history.erasures(seat, account, event.at).some((erase) => erase.at < at);
  return history
    .since(0)
    .some(
      (event) => event.seat === seat && (event.ended ?? event.at) < at && tells(event) && isRemembered(event),
    );
}
