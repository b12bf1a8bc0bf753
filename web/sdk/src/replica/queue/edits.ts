// What callers ask to write: checked against the limits before any work, and the conditions under which it may land.

import { invalid, KeyfoldError } from "../../errors.ts";
import { only } from "../../inputs.ts";
import { type Edit, fingerprint } from "../../storage/layout.ts";
import { strictJson, tooMuchJson } from "../../strict-json.ts";
import type { RecordWrite } from "../../types.ts";
import { recordId, type Stored, toJson, utf8Length } from "../records.ts";

export const MAX_WRITE_BYTES = 80 << 20;

export type Asked = Edit & { ifVersion?: number | undefined };

/** A record as it is stored, or as a write that waits will leave it. */
export type Present = Stored | { json: string | undefined; version: number } | undefined;

/** `most` is the size of the largest record. The list is not read beyond the first thing that is wrong. */
export function readEdits<T>(list: Iterable<T>, most: number, toWrite: (item: T) => RecordWrite): Asked[] {
  const asked: Asked[] = [];
  let size = 0;
  for (const item of list) {
    const write: { put?: unknown; delete?: unknown; value?: unknown; ifVersion?: unknown } = toWrite(item);
    const deletes = Object(write).delete !== undefined;
    only(write, "ifVersion", ...(deletes ? (["delete"] as const) : (["put", "value"] as const)));
    const id = recordId(deletes ? write.delete : write?.put);
    const what = (): string => `Record ${JSON.stringify(id)}`;
    const edit: Asked = { id, json: deletes ? undefined : strictJson(write.value, most, what) };
    const bytes = utf8Length(operationOf(edit));
    if (bytes > most) throw tooMuchJson(what(), most);
    size += bytes + 1;
    if (size > MAX_WRITE_BYTES) {
      const limit = `${MAX_WRITE_BYTES >> 20} MiB of JSON`;
      throw new KeyfoldError(
        "too_large",
        `This is too much to write at once: the limit is ${limit}. Split it.`,
      );
    }
    if (write.ifVersion !== undefined) {
      if (!Number.isSafeInteger(write.ifVersion) || (write.ifVersion as number) < 0)
        throw invalid("`ifVersion` must be a number from versionOf().");
      edit.ifVersion = write.ifVersion as number;
    }
    asked.push(edit);
  }
  return asked;
}

export function operationOf({ id, json }: Edit): string {
  return json === undefined ? `[${JSON.stringify(id)}]` : `[${JSON.stringify(id)},${json}]`;
}

/** The condition that the record is still this. A write that waits has no version yet, so its value must do. */
export function expecting(present: Present): string {
  return `${printOf(present)}:${present && "json" in present ? "" : (present?.version ?? 0)}`;
}

/** A commit names the one before it, so a condition that holds when it is made still holds when it lands. */
export function mayLand({ expects, exact, json }: Edit, present: Present): boolean {
  if (!expects) return true;
  const print = printOf(present);
  const matches = (expected: string): boolean => {
    const [value, version] = expected.split(":");
    // Writing a record back after a restore gives it another version, and is no change.
    const isSame = !version || Number(version) === versionOf(present) || (value && Object(present).origin);
    return (!value || value === print) && Boolean(isSame);
  };
  return expects.some(matches) || (!exact && print === fingerprint(json));
}

export function versionOf(present: Present): number {
  return !present || ("json" in present && present.json === undefined) ? 0 : present.version;
}

export function conflictOver(id: string): KeyfoldError {
  const message = `Record ${JSON.stringify(id)} has changed since it was read. Read it again, then retry.`;
  return new KeyfoldError("version_conflict", message);
}

function printOf(present: Present): string {
  return fingerprint(present && ("json" in present ? present.json : (toJson(present.value) ?? "")));
}
