// A device that handed every write back would lose none. So a conflict must be real: another write to the record,
// which is neither one that this was made over, nor one that was made over this.

import { changesByRecord, describe, rejectionsOf } from "./changes.mjs";

export function* conflicts({ history, traffic, count }) {
  const records = changesByRecord(history, traffic);
  const all = records.flat();
  const contested = records.flatMap((changes) => changes.filter((change) => hasRival(change, changes)));
  // A write is rejected as a whole, and so is one that was queued over a write that never arrived.
  const isExplained = ({ at, changes }) =>
    contested.some((other) => other.at === at) ||
    all.some(({ token, landings }) => landings.length === 0 && changes.some(({ saw }) => saw === token));

  // A merge also sets aside what someone wrote while a restore had given them their access back.
  const wasIntruder = (change, { seat }) =>
    seat !== change.seat &&
    history
      .all("remove", "vouch", "secure", "role")
      .some(({ at }) => at < change.at && !history.survives(at));

  // A device that began at a snapshot cannot say which commits before it its merge has taken in.
  const isBehindLostSnapshot = ({ account, at }) =>
    traffic.commits.some(
      (sent) => sent.isSnapshot && sent.account === account && sent.at > at && !history.survives(sent.at),
    );

  for (const change of all) {
    const isConflict = (shown) =>
      shown.write.error.code === "version_conflict" && !wasIntruder(change, shown);
    if (!rejectionsOf(history, change).some(isConflict)) continue;
    count("conflicts shown");
    if (!isExplained(change) && !isBehindLostSnapshot(change))
      yield `${describe(change)} was handed back, but conflicts with nothing`;
  }
}

function hasRival(change, changes) {
  const follows = (later, earlier) => {
    const parent = changes.find(({ token, deletes }) => !deletes && token === later.saw);
    return parent !== undefined && (parent === earlier || follows(parent, earlier));
  };
  return changes.some((other) => other !== change && !follows(change, other) && !follows(other, change));
}
