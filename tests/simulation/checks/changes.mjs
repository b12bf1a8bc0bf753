// The writes of a run, record by record, and which of them was made over which.

import { nameOf } from "./holding.mjs";

/** Gives one list for each record of each account. A change has the fields of its write, and its `landings`. */
export function changesByRecord(history, traffic) {
  const records = new Map();
  for (const write of history.all("write")) {
    for (const change of write.changes) {
      const key = `${write.account.name} ${change.record}`;
      const landings = traffic.landings(change.token);
      records.set(key, [...(records.get(key) ?? []), { ...write, ...change, landings }]);
    }
  }
  return [...records.values()];
}

/** Whether the author of `later` had `earlier` before their eyes. A record that is absent shows any deletion so far. */
export function hasSeen(later, earlier) {
  return (
    later !== earlier &&
    (earlier.deletes
      ? later.saw === undefined && earlier.at < (later.landings[0] ?? later.ended)
      : later.saw === earlier.token)
  );
}

/** The times at which `change` was shown as handed back. */
export function rejectionsOf(history, change) {
  const isThis = ({ id, value, deleted }) =>
    id === change.record && (change.deletes ? deleted : value === change.token);
  return history
    .all("rejected")
    .filter(({ account, at, write }) => account === change.account && at > change.at && isThis(write));
}

export function describe({ deletes, token, record, account, seat, queued }) {
  const what = deletes ? `the deletion of ${record} beside ${token}` : `${record} = ${token}`;
  return `${what} (${account.name}, ${queued ? "queued" : "written"} by ${nameOf(seat)})`;
}
