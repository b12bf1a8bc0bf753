import type { Account, KeyfoldError, RejectedWrite } from "keyfold";
import { hasCode } from "../../../ui/explain.ts";

/** Rejected writes that are kept or let go as one. */
export interface Choice {
  /** For `dismissRejected`. */
  keys: number[];
  writes: RejectedWrite[];
  error: KeyfoldError;
  /** Present for someone else's version, which gave way in a merge. */
  author: string | undefined;
}

/** What was written together stays together. Of several edits to the same records, the device showed the last. */
export function choicesIn(rejected: readonly RejectedWrite[]): Choice[] {
  const byKey = new Map<number, Choice>();
  for (const write of rejected) {
    const choice = byKey.get(write.key) ?? {
      keys: [write.key],
      writes: [],
      error: write.error,
      author: write.author,
    };
    choice.writes.push(write);
    byKey.set(write.key, choice);
  }
  const byRecords = new Map<string, Choice>();
  for (const [key, choice] of byKey) {
    // A write that the device could not read back has no id.
    const records = JSON.stringify([choice.author, choice.writes.map(({ id }) => id || key)]);
    byRecords.set(records, { ...choice, keys: [...(byRecords.get(records)?.keys ?? []), key] });
  }
  return [...byRecords.values()];
}

/** Whether the account already has what the write was to leave, as when two people delete the same row. */
export function isMoot({ id, value, error }: RejectedWrite, account: Pick<Account, "get">): boolean {
  return hasCode(error, "version_conflict") && JSON.stringify(value) === JSON.stringify(account.get(id));
}
