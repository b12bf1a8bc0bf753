// Reading a file that the ledger exported, however it has been saved or edited since.

import { InputError } from "../../../ui/explain.ts";
import { MAX_NAME } from "../../../ui/fields.tsx";
import { readLedger } from "../ledger/ledger.ts";
import { fromCsv } from "./from-csv.ts";
import { fromJson } from "./from-json.ts";
import { type Answers, type Entry, quoted, Reading } from "./reading.ts";

export interface Backup extends Pick<Reading, "doubts" | "questions"> {
  name: string;
  records: Entry[];
  /** How many of the records the ledger shows, and how many it does not know. */
  counts: { transactions: number; foreign: number };
}

const MEGABYTE = 1_000_000;
/** In megabytes. A record and their total stay within one write of the SDK's, and a file is larger than its records. */
const MOST = { record: 4, total: 80, file: 200 };
/** What a stored record takes besides its id and value, at most. */
const OVERHEAD = 8;
const AS_UTF8 = "Save the file as UTF-8 (in a spreadsheet, as “CSV UTF-8”)";

/** UTF-8, unless a byte-order mark says otherwise. `Blob.text` would heed none. */
export function textOf(file: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    if (file.size > MOST.file * MEGABYTE) {
      const size = Math.ceil(file.size / MEGABYTE);
      throw new InputError(
        `This file has ${size} MB, and the limit is ${MOST.file} MB. Is it the right one?`,
      );
    }
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result as string);
    reader.onerror = () => reject(new InputError("This file has been changed or moved. Choose it again."));
    reader.readAsText(file);
  });
}

/** Checks all of it first, so that a bad file makes no account. */
export function readBackup(saved: string, fileName: string, answers: Answers = {}): Backup {
  // A code fence comes along when text is copied from a chat.
  const text = saved.replace(/\r\n?/g, "\n").replace(/^\s*?```\w*(?=\n)|(?<=\n)```\s*$/g, "");
  if (!text.trim()) throw new InputError("This file is empty. Export it again.");
  if (/^.?\0|^PK\p{Cc}{2}|^\ufffd\ufffd/su.test(text))
    throw new InputError(`This file isn’t text that can be read here. ${AS_UTF8}.`);

  const reading = new Reading(answers);
  const damaged = text.indexOf("\ufffd");
  if (damaged >= 0) {
    const lines = text.slice(0, damaged + 1).split("\n");
    const near = quoted(lines.at(-1)?.trimStart().slice(-30));
    reading.doubts.push(`Line ${lines.length}: letters are lost, first in ${near}. ${AS_UTF8} to keep them.`);
  }
  const { name, records } = /^\s*([{[]|\/[/*])/.test(text)
    ? fromJson(text, reading)
    : { name: undefined, records: fromCsv(text, reading) };
  checkSizes(records);

  const { transactions, uncounted, foreign } = readLedger(
    records.map(([id, value]) => ({ id, value, author: "" })),
  );
  // An export's own name is the account's and the day's.
  const title = typeof name === "string" ? name : fileName.replace(/( \d{4}-\d\d-\d\d.*)?\.\w+$/, "");
  return {
    name: [...title.trim()].slice(0, MAX_NAME).join("") || "Imported account",
    records,
    counts: { transactions: transactions.length + uncounted.length, foreign },
    doubts: reading.doubts,
    questions: reading.questions,
  };
}

function checkSizes(records: Entry[]): void {
  const encoder = new TextEncoder();
  let total = 0;
  for (const [index, [id, value]] of records.entries()) {
    const refuse = (why: string): InputError =>
      new InputError(`Record ${index + 1} (${quoted(id)}) ${why}. Nothing was imported.`);
    const text = storedText(value);
    if (text === null) throw refuse("has a number that is too large or is none, or is nested too deeply");
    const size = encoder.encode(id + text).length + OVERHEAD;
    if (size > MOST.record * MEGABYTE) throw refuse(`is over the limit of ${MOST.record} MB for one record`);
    total += size;
  }
  if (total > MOST.total * MEGABYTE) {
    throw new InputError(`This file’s records are over the limit of ${MOST.total} MB. Nothing was imported.`);
  }
}

/** Null if it would not come back as it is. */
function storedText(value: unknown): string | null {
  try {
    return JSON.stringify(value, (_, part) => {
      if (typeof part === "number" && !Number.isFinite(part)) throw new RangeError();
      return part;
    });
  } catch {
    return null;
  }
}
