// The plaintext of commits, which is JSON.
//
// An ordinary commit is a list of operations: `["id", value]` puts, `["id"]` deletes. A part of a snapshot is a list of
// groups, `[author, seq, operations, time]`, which keeps who wrote each record, in which commit and when. A commit that
// writes back what a restore lost is `{"restores": groups}`, with the lost commit's stamp in place of its number.

import { invalid } from "../errors.ts";
import { isId, text } from "../inputs.ts";

export type Operation = [id: string, value?: unknown];
/** Of a record that was written back: the stamp of the commit that was lost, and who wrote it back. */
export type Origin = [stamp: number, by: string];
/** `time` is 0 or absent for what an earlier release wrote. */
export type Group = [author: string, seq: number, operations: Operation[], time?: number, origin?: Origin];

/** Groups, with the JSON that they were read from. */
export interface Batch {
  groups: Group[];
  text: string;
}

export interface Stored {
  /** Callers get only copies of it. Undefined for a deletion. */
  value: unknown;
  author: string;
  /** The number of the commit that wrote it. */
  version: number;
  /** 0 if it is not known. */
  time: number;
  origin: Origin | undefined;
}

export type Records = Map<string, Stored>;

export interface Contents {
  records: Records;
  /** Deleted records, to notice when a backup brings one back. */
  deleted: Records;
  /** The record with the empty id, which says what has been written back after restores. */
  merged?: Stored | undefined;
}

export const COMMIT_BYTES = 1 << 20;
const MAX_ID = 1_024;
/** The last time that a Date can hold. */
const MAX_TIME = 8.64e15;

/** Says whether a record was deleted or overwritten. */
export function applyBatch(contents: Contents, groups: Group[]): { deletes: boolean; overwrites: boolean } {
  const { records, deleted } = contents;
  let [deletes, overwrites] = [false, false];
  for (const [author, version, operations, time = 0, origin] of groups) {
    for (const operation of operations) {
      const [id, stored] = [operation[0], { value: operation[1], author, version, time, origin }];
      if (id === "") contents.merged = stored;
      else if (operation.length === 1) {
        records.delete(id);
        deleted.set(id, stored);
        deletes = true;
      } else {
        const { size } = records;
        if (records.set(id, stored).size === size) overwrites = true;
        if (deleted.size > 0) deleted.delete(id);
      }
    }
  }
  return { deletes, overwrites };
}

/** The deletion of a record that a commit up to `version` is known only to lack. */
export function vanished(version: number): Stored {
  return { value: undefined, author: "", version, time: 0, origin: undefined };
}

export function dateOf(time: number): Date | null {
  return time > 0 ? new Date(Math.min(time, MAX_TIME)) : null;
}

/** Groups that rebuild these records, in their order. */
export function toGroups(records: Iterable<[string, Stored]>, merged?: Stored): Group[] {
  const groups: Group[] = [];
  for (const [id, { value, author, version, time, origin }] of merged
    ? [...records, ["", merged] as const]
    : records) {
    let group = groups.at(-1);
    if (group?.[0] !== author || group[1] !== version || group[4]?.[0] !== origin?.[0]) {
      group = origin ? [author, version, [], time, origin] : [author, version, [], time];
      groups.push(group);
    }
    group[2].push(value === undefined ? [id] : [id, value]);
  }
  return groups;
}

/** Undefined unless the whole text is well formed. */
export function parseCommit(
  text: string | undefined,
  author: string,
  seq: number,
  time: number,
): Batch | undefined {
  const parsed = parseJson(text);
  if (areOperations(parsed, 1))
    return { groups: [[author, seq, parsed, time]], text: `[["${author}",${seq},${text},${time}]]` };
  const { restores } = Object(parsed);
  if (!areGroups(restores, 0, Number.MAX_SAFE_INTEGER)) return undefined;
  const groups = restores.map(
    ([first, stamp, operations]): Group => [first, seq, operations, time, [stamp, author]],
  );
  const json = toJson(groups);
  return json ? { groups, text: json } : undefined;
}

/** The same, for a part of a snapshot that is commit number `seq`. */
export function parseSnapshotPart(text: string | undefined, seq: number): Batch | undefined {
  const groups = parseJson(text);
  return text && areGroups(groups, 1, seq) ? { groups, text } : undefined;
}

/** The plaintexts of as few commits as hold these items of a list, in order. */
export function pack(items: readonly string[], limit: number): string[] {
  const parts: string[][] = [];
  let room = 0;
  for (const item of items) {
    const size = utf8Length(item) + 1;
    if (size > room) {
      parts.push([]);
      room = limit;
    }
    parts.at(-1)?.push(item);
    room -= size;
  }
  return parts.map((part) => `[${part.join(",")}]`);
}

/** The same for groups, which are split where they must be. There is always at least one. */
export function packGroups(groups: Group[], limit: number): string[] {
  const texts = groups.flatMap(([author, seq, operations, time = 0, origin]) =>
    pack(operations.map(encodeStored), limit).map(
      (list) => `["${author}",${seq},${list},${time}${origin ? `,${JSON.stringify(origin)}` : ""}]`,
    ),
  );
  return texts.length === 0 ? ["[]"] : pack(texts, limit);
}

/** Undefined for a value that another member has nested too deeply. */
export function toJson(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    return undefined;
  }
}

/** Not by recursion, which a member could exhaust. */
export function copyOf(value: unknown): unknown {
  const shallow = (value: object): object => (Array.isArray(value) ? value.slice() : { ...value });
  if (typeof value !== "object" || value === null) return value;
  const top = shallow(value);
  for (let copy: object | undefined = top, left: object[] = []; copy; copy = left.pop()) {
    const fields = copy as Record<string, unknown>;
    for (const key in fields) {
      const field = fields[key];
      if (typeof field !== "object" || field === null) continue;
      fields[key] = shallow(field);
      left.push(fields[key] as object);
    }
  }
  return top;
}

export function utf8Length(text: string): number {
  return /[^ -~]/.test(text) ? new TextEncoder().encode(text).length : text.length;
}

export function recordId(id: unknown): string {
  if (isRecordId(id, 1)) return id;
  if (typeof id === "string") text(id, "A record's id", MAX_ID);
  throw invalid(`A record's id must be a string of 1 to ${MAX_ID} characters.`);
}

/** What another client wrote is kept as it is, whether or not this one would have accepted it. */
function encodeStored(operation: Operation): string {
  const json = toJson(operation);
  if (json) return json;
  throw invalid(
    `Record ${JSON.stringify(operation[0])} is nested too deeply to be written again. Delete it first.`,
  );
}

function isRecordId(id: unknown, shortest: number): id is string {
  return typeof id === "string" && id.length >= shortest && id.length <= MAX_ID;
}

function parseJson(text: string | undefined): unknown {
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

function areOperations(list: unknown, shortestId: number): list is Operation[] {
  return (
    Array.isArray(list) &&
    list.every((item) => Array.isArray(item) && item.length <= 2 && isRecordId(item[0], shortestId))
  );
}

function areGroups(list: unknown, least: number, most: number): list is Group[] {
  const isOrigin = (origin: unknown): boolean =>
    Array.isArray(origin) && origin.length === 2 && Number.isSafeInteger(origin[0]) && isId(origin[1]);
  const isGroup = (group: unknown): boolean =>
    Array.isArray(group) &&
    (group.length === 3 || (Number.isSafeInteger(group[3]) && group[3] >= 0)) &&
    (group.length <= 4 || (group.length === 5 && isOrigin(group[4]))) &&
    isId(group[0]) &&
    Number.isInteger(group[1]) &&
    group[1] >= least &&
    group[1] <= most &&
    areOperations(group[2], 0);
  return Array.isArray(list) && list.every(isGroup);
}
