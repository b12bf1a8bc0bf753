// Writing a snapshot unasked, since a long run of small commits is slow for a new device to read.
//
// Nobody waits for it. It takes no hold, sends outside the replica's queue, and gives up if anyone writes first.

import type { Bytes } from "../../bytes.ts";
import type { Copy } from "../copy.ts";
import { sameHeads } from "../heads.ts";
import type { Replica } from "../replica.ts";
import { takeOwnCommits } from "./commits.ts";
import { snapshotParts } from "./compacting.ts";

/** Fewer commits than this are read in a moment. */
const FEWEST_COMMITS = 1_000;
/** Every member downloads a snapshot, so it may have at most this many bytes for each commit that it replaces. */
const BYTES_PER_COMMIT = 4_096;
/** After a try that has failed, the next waits for this many more commits. */
const COMMITS_BETWEEN_TRIES = 100;
/** The account must be quiet for one to two times this. The spread keeps two admins from starting together. */
const QUIET_MS = 2_000;

export function compactWhenQuiet(replica: Replica): void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let [seen, nextTry] = [replica.heads, 0];
  const attempt = (): void => {
    if (!isDue(replica)) return;
    nextTry = replica.heads.commitSeq + COMMITS_BETWEEN_TRIES;
    // A failure changes nothing, and the caller's own next call meets the same cause.
    compactUnlessOvertaken(replica).catch(() => {});
  };
  replica.session.lifetime.watch(() => clearTimeout(timer));
  replica.advances.add(() => {
    if (sameHeads(seen, replica.heads)) return;
    seen = replica.heads;
    clearTimeout(timer);
    if (commitsSinceSnapshot(replica.copy) < FEWEST_COMMITS || replica.heads.commitSeq < nextTry) return;
    timer = setTimeout(attempt, QUIET_MS * (1 + Math.random()));
    // In Node, this is no reason to keep running.
    timer.unref?.();
  });
}

async function compactUnlessOvertaken(replica: Replica): Promise<void> {
  await replica.sync();
  // Keys that a lost device holds sign nothing more, but for their own replacement.
  if ((await replica.session.isRetired(replica.state.identityId())) || !isDue(replica)) return;
  const base = replica.heads;
  const parts: Bytes[] = [];
  const isOvertaken = (): boolean => !sameHeads(base, replica.heads);
  for (const body of snapshotParts(replica)) {
    parts.push(body);
    await replica.api.send(`POST ${replica.path}/parts`, { body });
    if (isOvertaken()) return;
  }
  await replica.reading(async () => {
    if (!isOvertaken()) await replica.advance({}, (reading) => takeOwnCommits(reading, parts));
  });
}

function isDue(replica: Replica): boolean {
  const commits = commitsSinceSnapshot(replica.copy);
  return (
    commits >= FEWEST_COMMITS && losesNothing(replica) && sizeOf(replica.copy) <= commits * BYTES_PER_COMMIT
  );
}

/** A snapshot erases the commits that its author could not read, and the grants of keys that they do not hold. */
function losesNothing({ state, role, copy }: Replica): boolean {
  const hasReadAll = copy.position.problems.every(({ kind }) => kind === "false_grant");
  return (role === "owner" || role === "admin") && hasReadAll && state.hasAllKeys() && !state.needsRotation();
}

function commitsSinceSnapshot({ position }: Copy): number {
  return position.heads.commitSeq - (position.snapshotEnd ?? 0);
}

/** About what a snapshot would take, or more: the texts that the records were read from. */
function sizeOf({ records }: Copy): number {
  const texts = new Set<string>();
  for (const { source } of records.values()) texts.add(source);
  return [...texts].reduce((sum, { length }) => sum + length, 0);
}
