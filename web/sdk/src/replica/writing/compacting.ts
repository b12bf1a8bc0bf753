// Writing a snapshot.

import { KeyfoldError } from "../../errors.ts";
import { packGroups, toGroups } from "../records.ts";
import type { Replica } from "../replica.ts";
import { commitAttempt, partBytes, sealCommits } from "./commits.ts";
import { perform, withSoundKey } from "./steps.ts";
import type { Attempt } from "./submit.ts";

export async function compact(replica: Replica, dropUnreadable: boolean): Promise<void> {
  // Anyone else is told about their role instead.
  await replica.sync();
  if (replica.state.manages("member") && !(await replica.session.security()).fresh) {
    throw new KeyfoldError(
      "confirmation_required",
      "Erasing old data cannot be undone. Confirm your password, passkey or recovery key first. After a reset, wait until that is final.",
    );
  }
  const prepare = (): Attempt => {
    if (!dropUnreadable && replica.copy.position.problems.some((problem) => problem.kind === "missing_key")) {
      throw new KeyfoldError(
        "unreadable_records",
        "This device lacks the key to some changes, and compacting would erase them. Have a member who can read them replace the {account}'s key, which shares theirs, or pass `dropUnreadable` to erase them.",
      );
    }
    return commitAttempt(replica, sealCommits(replica, snapshotOf(replica), true), "", true);
  };
  return perform(replica, withSoundKey(replica, { prepare }));
}

/** The plaintexts of its parts. */
export function snapshotOf(replica: Replica): string[] {
  return packGroups(toGroups(replica.copy.records, replica.copy.merged), partBytes(replica));
}
