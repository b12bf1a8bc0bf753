// `account.history`: which changes are asked for, and how they are shown.

import { invalid } from "../../errors.ts";
import { date, hexId, only } from "../../inputs.ts";
import type { HistoryOptions, RecordChange, TaskOptions } from "../../types.ts";
import { copyOf, dateOf, recordId } from "../records.ts";
import type { Replica } from "../replica.ts";
import { findSteps, type Step } from "./replay.ts";

/** How far the server lets a commit's time be before that of an earlier commit. */
const SKEW_MS = 6 * 60_000;

export interface Filter {
  id?: string | undefined;
  /** Any of these, or whoever has become one of them by securing their identity. */
  authors?: string[] | undefined;
  since?: Date | undefined;
  before?: number | undefined;
  limit?: number | undefined;
}

export async function history(
  replica: Replica,
  options: HistoryOptions | undefined,
): Promise<RecordChange[]> {
  const { id, author, since, before, limit, signal, onProgress } = only(
    options,
    ...(["id", "author", "since", "before", "limit", "signal", "onProgress"] as const),
  );
  const filter = {
    id: id === undefined ? undefined : recordId(id),
    authors: author === undefined ? undefined : [hexId(author, "`author`")],
    since: date(since, "`since`"),
    before: positive(before, "`before`"),
    limit: positive(limit, "`limit`"),
  };
  await replica.sync({ signal });
  return changes(replica, filter, { signal, onProgress });
}

/** Newest first. The replica must have synced. */
export async function changes(
  replica: Replica,
  filter: Filter,
  task: TaskOptions = {},
): Promise<RecordChange[]> {
  const { id, before = Number.POSITIVE_INFINITY, limit = Number.POSITIVE_INFINITY } = filter;
  const { heirs, heads } = replica.copy.position;
  const heirOf = (author: string): string => heirs?.[author] ?? author;
  const [authors, since] = [filter.authors && new Set(filter.authors.map(heirOf)), filter.since?.getTime()];
  const isWhole = since === undefined && filter.limit === undefined;
  const steps = await findSteps(
    replica,
    {
      from: isWhole ? 0 : Math.min(before, heads.commitSeq + 1),
      wants: (step) =>
        (id ?? step.id) === step.id &&
        step.version < before &&
        (since === undefined || (step.time > 0 && step.time >= since)) &&
        (!authors || authors.has(heirOf(step.signer))),
      isEnough: (steps, base) =>
        steps.length >= limit || (since !== undefined && base.time < since - SKEW_MS),
    },
    task,
  );
  // A page ends with a whole commit, so that the next can begin `before` it.
  const oldest = steps.at(-limit)?.version ?? 0;
  const show = ({ id, value, previous, signer, version, time, via }: Step): RecordChange => ({
    id,
    value: copyOf(value),
    previous: copyOf(previous),
    deleted: value === undefined,
    author: heirOf(signer),
    version,
    time: dateOf(time),
    ...(via && { via }),
  });
  return steps
    .filter(({ version }) => version >= oldest)
    .reverse()
    .map(show);
}

function positive(value: unknown, name: string): number | undefined {
  if (value === undefined || (Number.isSafeInteger(value) && (value as number) > 0))
    return value as number | undefined;
  throw invalid(`${name} must be a whole number, at least 1.`);
}
