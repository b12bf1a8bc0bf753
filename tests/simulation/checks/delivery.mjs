// A write arrives once, whole, and under its author's name. One that was refused does not arrive.

import { changesByRecord, describe, rejectionsOf } from "./changes.mjs";

export function* delivery({ history, ending, traffic }) {
  for (const change of changesByRecord(history, traffic).flat()) {
    const { landings, error, account, token, seat, deletes } = change;
    if (deletes) continue;
    // A merge may write it again, over what someone wrote who should have been out.
    const isResent = (at) =>
      traffic.commits.some(({ storedAt, isWriteBack }) => storedAt.includes(at) && !isWriteBack);
    const [, ...repeats] = landings.filter((at) => history.survives(at));
    if (repeats.some(isResent)) yield `${describe(change)} was stored twice`;
    if (landings.length > 0 && error?.code === "version_conflict")
      yield `${describe(change)} was refused, and stored`;
    const isStoredAt = ({ at, seat: shownOn }) =>
      shownOn === seat && landings.some((landed) => history.survives(landed, at));
    const wasLost = landings.some((at) => !history.survives(at));
    if (!wasLost && rejectionsOf(history, change).some(isStoredAt))
      yield `${describe(change)} was stored, and handed back`;

    const records = ending.fresh.find((view) => view.account === account)?.records ?? [];
    const record = records.find(({ value }) => value === token);
    if (record && !seat.person.identities.has(record.author))
      yield `${describe(change)} is credited to someone else`;
    const isMissing = (other) => other.isAlone && !records.some(({ value }) => value === other.token);
    if (record && change.changes.some(isMissing))
      yield `${describe(change)} was stored without the rest of its write`;
  }
}
