// Reading back what `toJson` wrote, also after an editor has saved it in another encoding.

import { InputError } from "../../../ui/explain.ts";
import { MAX_NAME } from "../../../ui/fields.tsx";
import { own } from "../../../ui/texts.tsx";
import { fieldsOf } from "./ledger.ts";

export interface Backup {
  name: string;
  records: [id: string, value: unknown][];
}

const MAX_ID = 1_024;
const MEGABYTE = 1_000_000;
/** In megabytes. A record and their total stay within one write of the SDK's, and a file is larger than its records. */
const MOST = { record: 4, total: 80, file: 200 };
/** What a stored record takes besides its id and value, at most. */
const OVERHEAD = 8;
const HOW = "Choose a file that “Export JSON” made.";

/** Checks all of it first, so that a bad file makes no account. */
export async function readBackup(file: Blob): Promise<Backup> {
  if (file.size > MOST.file * MEGABYTE) {
    const size = Math.ceil(file.size / MEGABYTE);
    throw new InputError(`This file has ${size} MB, and the limit is ${MOST.file} MB. ${HOW}`);
  }
  const { name, records } = fieldsOf(parse(decode(new Uint8Array(await file.arrayBuffer()))));
  if (!Array.isArray(records)) throw new InputError(`This file has no list of records. ${HOW}`);
  const [byId, encoder] = [new Map<string, unknown>(), new TextEncoder()];
  let total = 0;
  for (const [index, record] of records.entries()) {
    const { id, value } = fieldsOf(record);
    const refuse = (why: string): InputError => {
      const named = isId(id) ? ` (“${own(id.slice(0, 60))}”)` : "";
      return new InputError(`Record ${index + 1} of this file${named} ${why}. Nothing was imported.`);
    };
    if (!isId(id)) throw refuse("has no usable id");
    if (value === undefined) throw refuse("has no value");
    if (byId.has(id)) throw refuse("has the same id as an earlier one");
    const text = storedText(value);
    if (text === null) throw refuse("has a number that is too large, or is nested too deeply");
    const size = encoder.encode(id + text).length + OVERHEAD;
    if (size > MOST.record * MEGABYTE) throw refuse(`is over the limit of ${MOST.record} MB for one record`);
    total += size;
    byId.set(id, value);
  }
  if (total > MOST.total * MEGABYTE) {
    throw new InputError(`This file’s records are over the limit of ${MOST.total} MB. Nothing was imported.`);
  }
  const title = typeof name === "string" ? [...name.trim()].slice(0, MAX_NAME).join("") : "";
  return { name: title || "Imported account", records: [...byId] };
}

function isId(id: unknown): id is string {
  return typeof id === "string" && id !== "" && id.length <= MAX_ID && !/\p{Cs}/u.test(id);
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

/** JSON begins with an ASCII character, so a zero beside it shows UTF-16 even without a byte-order mark. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding =
    first === 0xfe || first === 0 ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new InputError(
      "This file isn’t in UTF-8, so its accents would come out wrong. Save it as UTF-8, or use the original export.",
    );
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const isCut = text.trimStart().startsWith("{");
    throw new InputError(
      isCut ? `This file is damaged or cut short. ${HOW}` : `This isn’t a JSON file. ${HOW}`,
    );
  }
}
