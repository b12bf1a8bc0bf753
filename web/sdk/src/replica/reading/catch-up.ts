// Following an account's pages until a reading has reached the server's heads. The wasm module judges each step.

import { tampered } from "../../errors.ts";
import type { Heads } from "../../generated/wire.ts";
import type { Session } from "../../user/session.ts";
import { takeKeys } from "./keys.ts";
import { fetchPage, type Page } from "./page.ts";
import type { Reading } from "./reading.ts";

export interface Goal {
  /** False to read the log alone. */
  commits: boolean;
  /** True if the reading holds no key yet; "never" to do without. */
  keys: boolean | "never";
  /** Asks for the history too, from the newest snapshot that begins before this commit. */
  history?: number;
  /** Hears of each page before it is verified. */
  onPage?: (page: Page) => void;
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
      history: goal.history,
      signal: task.signal,
    });
    page.catch(() => {});
    return page;
  };

  const start = state.heads();
  let [end, overtaken] = [start, false];
  for (let next: Page | Promise<Page> | undefined = goal.page ?? fetchNext(); next; ) {
    const page: Page = await next;
    goal.onPage?.(page);
    const { meta, entries, commits } = page;
    const before = state.heads().commitSeq;
    state.beginPage(meta.heads, meta.logBase, meta.commitBase, goal.commits);
    if (overtaken && entries.length === 0)
      throw tampered("it holds a key that the {account}'s history does not name");
    session.device.clock.set(meta.now);

    state.actAs(await session.identityWithId(meta.member));
    await reading.takeEntries(entries);
    [end, reading.commitBytes] = [meta.heads, meta.commitBytes];
    keys ||= entries.length > 0 && goal.keys !== "never";
    const logRead = state.hasWholeLog();
    if (logRead) state.checkMember();
    overtaken = logRead && keys && !(await takeKeys(session.api, account, reading, meta));
    if (overtaken) {
      next = fetchNext();
      continue;
    }
    keys &&= !logRead;
    if (logRead) state.askRotation(meta.rotationAsked);
    if (logRead && goal.keys !== "never") reading.takeName(meta);

    const openBodies = goal.commits && logRead ? reading.takeCommits(commits) : undefined;
    const now = state.heads();
    // The next page travels while this one is decrypted.
    next = state.hasArrived() ? undefined : fetchNext();
    await openBodies?.();
    if (now.commitSeq > before) {
      const total = meta.heads.commitSeq - start.commitSeq;
      task.onProgress?.({ stage: "records", done: now.commitSeq - start.commitSeq, total });
    }
  }
  session.lifetime.check(task.signal);
  return end;
}
