// Following an account's pages until a reading has reached the server's heads.

import { KeyfoldError, rewritten, tampered } from "../../errors.ts";
import type { Heads, SyncMeta } from "../../generated/wire.ts";
import type { Session } from "../../user/session.ts";
import { sameHeads, sameLog } from "../heads.ts";
import { takeKeys } from "./keys.ts";
import { fetchPage, type Page } from "./page.ts";
import type { Reading } from "./reading.ts";

export interface Goal {
  /** False to read the log alone. */
  commits: boolean;
  /** True if the reading holds no key yet; "never" to do without. */
  keys: boolean | "never";
  /** The first page, if it has come already. */
  page?: Page | undefined;
}

/** Gives the heads at which the server says that its chains end. */
export async function catchUp(
  session: Session,
  account: string,
  reading: Reading,
  goal: Goal,
): Promise<Heads> {
  const { state, task } = reading;
  let keys = goal.keys === true;
  const fetchNext = (): Promise<Page> => {
    const page = fetchPage(session.api, account, state.heads(), {
      commits: goal.commits,
      keys,
      signal: task.signal,
    });
    page.catch(() => {});
    return page;
  };

  const start = state.heads();
  let [end, overtaken] = [start, false];
  for (
    let next: Page | Promise<Page> | undefined = goal.page ?? fetchNext(), first = true;
    next;
    first = false
  ) {
    const { meta, entries, commits }: Page = await next;
    const before = state.heads();
    if (!standsOn(meta, before, goal))
      throw first ? rewritten() : tampered("its pages contradict each other");
    if (overtaken && entries.length === 0)
      throw tampered("it holds a key that the {account}'s history does not name");
    session.device.clock.set(meta.now);

    state.actAs(await session.identityWithId(meta.member));
    await reading.takeEntries(entries, meta.heads.logLength);
    [end, reading.commitBytes] = [meta.heads, meta.commitBytes];
    keys ||= entries.length > 0 && goal.keys !== "never";
    const logRead = state.heads().logLength === meta.heads.logLength;
    if (logRead) await checkMembership(reading, meta.member);
    overtaken = logRead && keys && !(await takeKeys(session.api, account, reading, meta));
    if (overtaken) {
      next = fetchNext();
      continue;
    }
    keys &&= !logRead;
    if (logRead && goal.keys !== "never") reading.takeName(meta);

    const openBodies = goal.commits && logRead ? reading.takeCommits(commits) : undefined;
    const now = state.heads();
    const done: boolean = hasArrived(before, now, meta.heads, goal);
    // The next page travels while this one is decrypted.
    next = done ? undefined : fetchNext();
    await openBodies?.();
    if (now.commitSeq > before.commitSeq) {
      const total = meta.heads.commitSeq - start.commitSeq;
      task.onProgress?.({ stage: "records", done: now.commitSeq - start.commitSeq, total });
    }
  }
  session.lifetime.check(task.signal);
  return end;
}

/** Whether the server, by its own word, has all that was verified so far. The hashes then hold it to that. */
function standsOn({ heads, logBase, commitBase }: SyncMeta, own: Heads, goal: Goal): boolean {
  const log = own.logLength === 0 || (heads.logLength >= own.logLength && logBase === own.logHead);
  const commits = own.commitSeq === 0 || (heads.commitSeq >= own.commitSeq && commitBase === own.commitHead);
  return log && (commits || !goal.commits);
}

/** Throws unless a page has led to the server's heads, or at least towards them. */
function hasArrived(before: Heads, now: Heads, end: Heads, goal: Goal): boolean {
  if (goal.commits ? sameHeads(now, end) : sameLog(now, end)) return true;
  const short = now.logLength < end.logLength || (goal.commits && now.commitSeq < end.commitSeq);
  if (short && !sameHeads(now, before)) return false;
  throw tampered("the history does not end where the server says it does");
}

async function checkMembership(reading: Reading, member: string): Promise<void> {
  if (reading.state.role() !== null) return;
  await reading.checkLog();
  if (!reading.state.formerMembers().includes(member))
    throw tampered("its log does not have you as a member");
  const events = reading.state.events();
  const replacedAt = events.findLastIndex(({ replaces }) => replaces === member);
  const since = events.slice(replacedAt + 1);
  if (replacedAt >= 0 && !since.some(({ actor, subject }) => actor === member || subject === member)) {
    throw new KeyfoldError(
      "forbidden",
      "Your keys in this {account} have been replaced with new ones. If you did not ask for that, someone else has your place: tell the other members at once.",
    );
  }
  throw new KeyfoldError("forbidden", "You are no longer a member of this {account}.");
}
