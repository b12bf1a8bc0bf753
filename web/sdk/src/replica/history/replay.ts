// Reading an account's commits again from an earlier snapshot, to learn what each of them changed. It is a sync like any
// other, so nothing is given out before the chain has led through the verified head to the server's.

import { hasCode, tampered } from "../../errors.ts";
import { holding } from "../../runtime/engine.ts";
import { AHEAD_MS } from "../../transport/clock.ts";
import type { TaskOptions } from "../../types.ts";
import { differing } from "../copy.ts";
import { catchUp } from "../reading/catch-up.ts";
import type { Page } from "../reading/page.ts";
import { Reading, type Whole } from "../reading/reading.ts";
import { applyBatch, type Contents, type Records } from "../records.ts";
import type { Replica } from "../replica.ts";

/** History may be erased while it is being read, and an honest server then looks like a lying one, once. */
const ATTEMPTS = 3;

/** What one commit did to one record. A value is undefined where there is no record. */
export interface Step {
  id: string;
  value: unknown;
  previous: unknown;
  /** Who signed it, whomever it credits. */
  signer: string;
  version: number;
  time: number;
  via: "snapshot" | "restore" | undefined;
}

export interface Search {
  /** The first commit that may be needed. */
  from: number;
  wants(step: Step): boolean;
  /** Whether these steps, which are all that follow the snapshot `base`, will do. */
  isEnough(steps: Step[], base: { seq: number; time: number }): boolean;
}

/** The steps that are wanted, oldest first. The replica must have synced. */
export async function findSteps(replica: Replica, search: Search, task: TaskOptions): Promise<Step[]> {
  const invitedAfter = replica.state.invitedAfter();
  const wants = (step: Step): boolean => step.version > invitedAfter && search.wants(step);
  for (let [from, attempt] = [Math.max(search.from, 0), 1]; ; ) {
    try {
      const { steps, base, isOwedMore } = await replay(replica, from, wants, task);
      if (!base || search.isEnough(steps, { seq: base.last.seq, time: base.first.time })) return steps;
      if (base.first.seq >= from) {
        if (isOwedMore) throw tampered("it leaves out history that it must keep");
        return steps;
      }
      // Twice as far back, so that all the readings together cost no more than two.
      from = Math.max(0, 2 * base.first.seq - replica.heads.commitSeq);
    } catch (error) {
      if (!hasCode(error, "tampered", "history_rewritten", "conflict") || attempt++ === ATTEMPTS) throw error;
      await replica.sync(task);
    }
  }
}

async function replay(
  replica: Replica,
  from: number,
  wants: Search["wants"],
  task: TaskOptions,
): Promise<{ steps: Step[]; base: Whole | undefined; isOwedMore: boolean }> {
  const reading = new Reading(replica.state, replica.copy.position, task);
  const steps: Step[] = [];
  const note = (step: Step): unknown => wants(step) && steps.push(step);
  let records: Records | undefined;
  let base: Whole | undefined;
  let keptSince: number | undefined;
  reading.divert = (whole) => {
    if (!records && whole.first.seq > 1) [base, records] = [{ ...whole, batches: [] }, restated(whole)];
    else records = (whole.first.isSnapshot ? takeSnapshot : takeWrite)(records ?? new Map(), whole, note);
  };
  const onPage = ({ meta, commits }: Page): void => {
    if (commits.dropped > 0) throw tampered("it leaves out part of the history");
    keptSince ??= meta.keptSince ?? 0;
  };
  return holding(reading.state, async (state) => {
    reading.rewind();
    await catchUp(replica.session, replica.id, reading, {
      commits: true,
      keys: false,
      history: from,
      onPage,
    });
    state.finish();
    const { logLength = 0, time = 0 } = base?.first ?? {};
    const isOwedMore = state.wasMemberAt(logLength) && time > (keptSince ?? 0) + AHEAD_MS;
    return { steps, base, isOwedMore };
  });
}

function takeWrite(records: Records, { first, batches = [] }: Whole, note: (step: Step) => void): Records {
  for (const { groups } of batches) {
    for (const [author, version, operations, time = 0, origin] of groups) {
      for (const [id, value] of operations) {
        const previous = records.get(id)?.value;
        if (id === "" || (value === undefined && previous === undefined)) continue;
        if (value === undefined) records.delete(id);
        else records.set(id, { value, author, version, time, origin });
        note({ id, value, previous, signer: first.author, version, time, via: origin && "restore" });
      }
    }
  }
  return records;
}

/** An honest snapshot changes nothing. */
function takeSnapshot(before: Records, whole: Whole, note: (step: Step) => void): Records {
  const [after, { author: signer, time }, { seq: version }] = [restated(whole), whole.first, whole.last];
  for (const id of differing(before, after)) {
    const [value, previous] = [after.get(id)?.value, before.get(id)?.value];
    note({ id, value, previous, signer, version, time, via: "snapshot" });
  }
  return after;
}

/** One that cannot be read leaves a new device with no record, so it counts as deleting them all. */
function restated({ batches = [] }: Whole): Records {
  const contents: Contents = { records: new Map(), deleted: new Map() };
  for (const { groups } of batches) applyBatch(contents, groups);
  return contents.records;
}
