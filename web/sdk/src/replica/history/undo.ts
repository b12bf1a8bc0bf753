// Taking changes back, by one conditional write. The verified history says what each record was, and what has been
// done to it since; the caller's changes only say which are meant.

import { hasCode, invalid } from "../../errors.ts";
import type { RecordChange, RecordWrite, TaskOptions, Undone } from "../../types.ts";
import { readEdits } from "../queue/edits.ts";
import type { Sender } from "../queue/sender.ts";
import { recordId, toJson } from "../records.ts";
import type { Replica } from "../replica.ts";
import { recordBytes } from "../writing/commits.ts";
import { findSteps, type Step } from "./replay.ts";

/** Each further one has been caused by a change to one of the records, which is then skipped. */
const ATTEMPTS = 20;

/** For each record, the keys of its changes. */
type Meant = Map<string, Set<string>>;

export async function undo(
  replica: Replica,
  sender: Sender,
  changes: Iterable<RecordChange>,
  task: TaskOptions,
): Promise<Undone> {
  const meant: Meant = new Map();
  let from = Number.POSITIVE_INFINITY;
  for (const change of changes) {
    if (!Number.isSafeInteger(change?.version) || change.version < 1)
      throw invalid("Expected changes from history().");
    const id = recordId(change.id);
    meant.set(id, (meant.get(id) ?? new Set<string>()).add(keyOf(change)));
    from = Math.min(from, change.version);
  }
  if (meant.size === 0) return { undone: [], skipped: [] };

  for (let attempt = 1; ; attempt++) {
    await replica.sync(task);
    // Taken before the history is read, so whatever that lacks makes the write fail.
    const versions = new Map([...meant.keys()].map((id) => [id, replica.copy.records.get(id)?.version ?? 0]));
    const steps = new Map<string, Step[]>();
    const wants = ({ id, version }: Step): boolean => version >= from && meant.has(id);
    for (const step of await findSteps(replica, { from, wants, isEnough: (_, { seq }) => seq < from }, task))
      (steps.get(step.id) ?? steps.set(step.id, []).get(step.id))?.push(step);

    const result: Undone = { undone: [], skipped: [] };
    const writes: RecordWrite[] = [];
    for (const [id, keys] of meant) {
      const earliest = earliestToUndo(steps.get(id) ?? [], keys, replica.session.ownIds());
      const [value, ifVersion] = [earliest?.previous, versions.get(id)];
      const write = value === undefined ? { delete: id, ifVersion } : { put: id, value, ifVersion };
      const isPossible = earliest && canWrite(replica, write);
      result[isPossible ? "undone" : "skipped"].push(id);
      if (isPossible) writes.push(write);
    }
    try {
      replica.session.lifetime.check(task.signal);
      const edits = readEdits(writes, recordBytes(replica), (write) => write);
      await sender.write(edits, { kept: false, overwrite: false, undoes: true });
      return result;
    } catch (error) {
      if (!hasCode(error, "version_conflict") || attempt === ATTEMPTS) throw error;
    }
  }
}

/**
 * Goes back over one record's steps, which are oldest first, for as long as they are meant. The newest must be,
 * unless the caller has since given the record that very value again, as by undoing a later change.
 */
function earliestToUndo(steps: Step[], keys: Set<string>, own: string[]): Step | undefined {
  const isMeant = (step: Step | undefined): boolean => step !== undefined && keys.has(keyOf(step));
  const [last, newest] = [steps.findLastIndex(isMeant), steps.at(-1)];
  if (last < 0 || !newest) return undefined;
  const isBack = own.includes(newest.signer) && toJson(newest.value) === toJson(steps[last]?.value);
  if (newest !== steps[last] && !isBack) return undefined;
  let first = last;
  while (isMeant(steps[first - 1])) first -= 1;
  return steps[first];
}

/** Versions repeat after a restore, and one commit may change a record twice. */
function keyOf({ version, value }: Pick<Step, "version" | "value">): string {
  return `${version}:${toJson(value)}`;
}

/** Another client may have written what this one cannot, and that must not hold up the rest. */
function canWrite(replica: Replica, write: RecordWrite): boolean {
  try {
    return readEdits([write], recordBytes(replica), (write) => write).length > 0;
  } catch {
    return false;
  }
}
