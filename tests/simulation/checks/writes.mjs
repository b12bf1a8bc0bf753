// No acknowledged write is gone, unless it was knowingly overwritten, shown as rejected, or discarded by its user.
// A restore may take a write with it only if no device had it any more.

import { changesByRecord, describe, hasSeen, rejectionsOf } from "./changes.mjs";
import { isHeld, nameOf } from "./holding.mjs";

export function* writes({ history, ending, traffic, count }) {
  for (const changes of changesByRecord(history, traffic)) {
    const [{ account, record }] = changes;
    const shownBy = (views) => (change) =>
      views.some(
        ({ records }) =>
          records.find(({ id }) => id === record)?.value === (change.deletes ? undefined : change.token),
      );
    const onServer = ending.fresh.filter((view) => view.account === account);
    // Someone who is out of the account, or must wait for an admin, has only their device's copy.
    const copies = ending.used.filter((view) => view.account === account && view.state !== "open");
    copies.push(...ending.stranded.filter(({ id }) => id === account.id));
    const rejected = changes.filter((change) => rejectionsOf(history, change).length > 0);
    const standing = withOverwritten(changes, [...changes.filter(shownBy(onServer)), ...rejected]);
    const kept = withOverwritten(changes, [...standing, ...changes.filter(shownBy(copies))]);

    for (const change of changes.filter(({ acknowledged }) => acknowledged)) {
      const wasOnServer = (at) => change.landings.some((landed) => history.survives(landed, at));
      if (wasOnServer(Infinity) && onServer.length > 0) {
        count("writes on the server");
        if (!standing.has(change)) yield `${describe(change)} was replaced by someone who had not seen it`;
        continue;
      }
      const holder = holderOf(history, change, wasOnServer);
      if (!holder) continue;
      count("writes that only a device had");
      if (!kept.has(change)) yield `${describe(change)} is gone, though ${nameOf(holder)} had it`;
    }
  }
}

function holderOf(history, change, wasOnServer) {
  const { seat, account, token, at, queued, landings } = change;
  if (queued && landings.length === 0)
    return history.erasures(seat, account, at).some(({ discarded }) => discarded) ? undefined : seat;
  const sightings = history
    .all("held")
    .filter((held) => held.account === account && held.values.includes(token));
  return [change, ...sightings].find((event) => isHeld(history, event, wasOnServer))?.seat;
}

/** Adds what these changes have knowingly overwritten, and so on. */
function withOverwritten(changes, roots) {
  const found = new Set(roots);
  // A Set's iterator also visits what is added on the way.
  for (const later of found) {
    for (const earlier of changes) {
      // What never left its device has replaced nothing elsewhere.
      if (later.landings.length === 0 && later.seat !== earlier.seat && earlier.landings.length === 0)
        continue;
      if (hasSeen(later, earlier) || overwrites(later, earlier)) found.add(earlier);
    }
  }
  return found;
}

/** A write without a condition replaces whatever reached the server before it. */
function overwrites(later, earlier) {
  return (
    later.overwrites &&
    later.landings.some((at) =>
      earlier.landings.some((landed) => landed < at || (landed === at && earlier.at < later.at)),
    )
  );
}
