// Writing a snapshot, which turns all before it into history: to erase that, or to keep it from a newcomer.

import { KeyfoldError } from "../../errors.ts";
import { freshHeader } from "../../user/fresh.ts";
import { pastOf } from "../copy.ts";
import { packGroups, toGroups } from "../records.ts";
import type { Replica } from "../replica.ts";
import { commitAttempt, partBytes, sealCommits } from "./commits.ts";
import { makeKeySound, replaceRetired } from "./steps.ts";
import { type Attempt, type Step, submit } from "./submit.ts";

const UNREADABLE =
  "This device lacks the key to some changes, and this step would set them aside with what was deleted. Have a member who can read them replace the {account}'s key, which shares theirs, or compact with `dropUnreadable` to erase them.";

export function compact(replica: Replica, dropUnreadable: boolean): Promise<void> {
  const erase = (): Promise<unknown> =>
    replica.api.send(`DELETE ${replica.path}/history?commits=${replica.heads.commitSeq}`, {
      headers: freshHeader(replica.session.secret),
    });
  const prepare = async (): Promise<Attempt | undefined> => {
    if (!dropUnreadable) refuseUnreadable(replica);
    // This refuses a sign-in that is not fresh before any work, and makes room in a history that is full.
    await erase();
    const { heads, snapshotEnd, snapshotEpoch } = replica.copy.position;
    const isLast = heads.commitSeq === snapshotEnd && replica.state.epoch() === snapshotEpoch;
    return isLast ? undefined : snapshot(replica, dropUnreadable);
  };
  return replica.exclusive(async () => {
    await replaceRetired(replica);
    await submit(replica, { prepare });
    await erase();
  });
}

/**
 * For a step that lets someone in: first a snapshot, if anything has been deleted or overwritten. What others do
 * after that has not come before the invitation, so a busy account needs no second one.
 */
export function withPastHidden(replica: Replica, step: Step): Step {
  let isHidden = false;
  const isDue = (): boolean => pastOf(replica.copy.position) !== "nothing" && replica.state.manages("viewer");
  const prepare = async (): Promise<Attempt | undefined> => {
    if (!isHidden && isDue()) {
      await submit(replica, { prepare: () => (isDue() ? snapshot(replica, false) : undefined) });
      isHidden = true;
    }
    return step.prepare();
  };
  return { ...step, prepare };
}

/** The plaintexts of its parts. */
export function snapshotOf(replica: Replica): string[] {
  return packGroups(toGroups(replica.copy.records, replica.copy.merged), partBytes(replica));
}

async function snapshot(replica: Replica, dropUnreadable: boolean): Promise<Attempt> {
  await makeKeySound(replica);
  if (!dropUnreadable) refuseUnreadable(replica);
  return commitAttempt(replica, sealCommits(replica, snapshotOf(replica), true), undefined, true);
}

function refuseUnreadable({ copy }: Replica): void {
  if (copy.position.problems.some(({ kind }) => kind === "missing_key"))
    throw new KeyfoldError("unreadable_records", UNREADABLE);
}
