// Writing a snapshot unasked, since a long run of small commits is slow for a new device to read, the keys of many
// rotations fill the account, and whoever comes by an open link need not be sent what has been deleted.
//
// Nobody waits for it. It takes no hold, sends outside the replica's queue, and gives up if anyone writes first.

import type { Bytes } from "../../bytes.ts";
import { hasCode } from "../../errors.ts";
import { sameHeads } from "../../heads.ts";
import { type Copy, pastOf } from "../copy.ts";
import { toJson } from "../records.ts";
import type { Replica } from "../replica.ts";
import { eachCommit, takeOwnCommits } from "./commits.ts";
import { snapshotOf } from "./compacting.ts";
import { makeKeySound } from "./steps.ts";

/** Fewer commits than this are read in a moment. */
const FEWEST_COMMITS = 1_000;
/** Every member downloads a snapshot, so it may have at most this many bytes for each commit that it replaces. */
const BYTES_PER_COMMIT = 4_096;
/** So many sealed keys count as one commit, so about 40 MB of them are worth a snapshot. */
const GRANTS_PER_COMMIT = 32;
/** After a try that has failed, the next waits for this many more commits. */
const COMMITS_BETWEEN_TRIES = 100;
/** The account must be quiet for one to two times this. The spread keeps two admins from starting together. */
const QUIET_MS = 2_000;

export function compactWhenQuiet(replica: Replica): void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let [seen, nextTry, isFull] = [replica.heads, 0, false];
  const attempt = (): void => {
    if (!losesNothing(replica)) return;
    nextTry = replica.heads.commitSeq + COMMITS_BETWEEN_TRIES;
    if (!isDue(replica)) return;
    // A failure changes nothing, and the caller's own next call meets the same cause.
    compactUnlessOvertaken(replica).catch((error: unknown) => (isFull = hasCode(error, "too_large")));
  };
  replica.session.lifetime.watch(() => clearTimeout(timer));
  replica.advances.add(() => {
    if (sameHeads(seen, replica.heads)) return;
    seen = replica.heads;
    clearTimeout(timer);
    const isNeeded = hasDeletionToHide(replica);
    if (replica.heads.commitSeq < nextTry && (isFull || !isNeeded)) return;
    if (!isNeeded && backlog(replica) < FEWEST_COMMITS) return;
    timer = setTimeout(attempt, QUIET_MS * (1 + Math.random()));
    // In Node, this is no reason to keep running.
    timer.unref?.();
  });
}

async function compactUnlessOvertaken(replica: Replica): Promise<void> {
  await replica.sync();
  // Keys that a lost device holds sign nothing more, but for their own replacement.
  const retired = await replica.session.retired(replica.state.identityId());
  replica.state.retire(retired);
  if (hasDeletionToHide(replica)) await replica.exclusive(() => makeKeySound(replica));
  if (!isDue(replica)) return;
  const base = replica.heads;
  const parts: Bytes[] = [];
  const isOvertaken = (): boolean => !sameHeads(base, replica.heads);
  for (const body of eachCommit(replica, snapshotOf(replica), true)) {
    parts.push(body);
    await replica.api.send(`POST ${replica.path}/parts?purpose=upkeep`, { body });
    if (isOvertaken()) return;
  }
  await replica.reading(async () => {
    if (!isOvertaken()) await replica.advance({}, (reading) => takeOwnCommits(reading, parts));
  });
}

function isDue(replica: Replica): boolean {
  const commits = backlog(replica);
  const isLong = (): boolean =>
    commits >= FEWEST_COMMITS &&
    !replica.state.needsRotationToWrite(replica.now()) &&
    fits(replica.copy, commits * BYTES_PER_COMMIT);
  return losesNothing(replica) && (hasDeletionToHide(replica) || isLong());
}

/** An invitation that needs approval has its snapshot then. */
function hasDeletionToHide(replica: Replica): boolean {
  const { state, copy } = replica;
  return pastOf(copy.position) === "deleted" && state.manages("viewer") && state.hasOpenLink(replica.now());
}

/** A snapshot sets aside the commits that its author could not read, and the grants of keys that they do not hold. */
function losesNothing(replica: Replica): boolean {
  const { state, role, copy } = replica;
  const hasReadAll = copy.position.problems.every(({ kind }) => kind === "false_grant");
  return (role === "owner" || role === "admin") && hasReadAll && state.hasAllKeys();
}

/** What a snapshot would replace, counted in commits. */
function backlog({ copy: { position }, state }: Replica): number {
  const grants = (state.epoch() - (position.snapshotEpoch ?? 0)) * state.memberCount();
  return position.heads.commitSeq - (position.snapshotEnd ?? 0) + grants / GRANTS_PER_COMMIT;
}

function fits({ records }: Copy, bytes: number): boolean {
  for (const [id, { value }] of records) {
    bytes -= id.length + (toJson(value)?.length ?? bytes);
    if (bytes <= 0) return false;
  }
  return true;
}
