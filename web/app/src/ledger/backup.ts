// Reading back what `toJson` wrote, also after an editor has saved it in another encoding.

import { InputError } from "../../../ui/explain.ts";
import { MAX_NAME } from "../../../ui/fields.tsx";
import { fieldsOf } from "./ledger.ts";

export interface Backup {
  name: string;
  records: [id: string, value: unknown][];
}

const MAX_ID = 1_024;
const HOW = "Choose a file that “Export JSON” made.";

/** Checks all of it first, so that a bad file makes no account. */
export function readBackup(bytes: Uint8Array): Backup {
  const { name, records } = fieldsOf(parse(decode(bytes)));
  if (!Array.isArray(records)) throw new InputError(`This file has no list of records. ${HOW}`);
  const byId = new Map<string, unknown>();
  for (const [index, record] of records.entries()) {
    const { id, value } = fieldsOf(record);
    const refuse = (why: string): InputError =>
      new InputError(`Record ${index + 1} of this file ${why}. Nothing was imported.`);
    if (typeof id !== "string" || id === "" || id.length > MAX_ID) throw refuse("has no usable id");
    if (value === undefined) throw refuse("has no value");
    if (byId.has(id)) throw refuse("has the same id as an earlier one");
    byId.set(id, value);
  }
  const title = typeof name === "string" ? [...name.trim()].slice(0, MAX_NAME).join("") : "";
  return { name: title || "Imported account", records: [...byId] };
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
    return JSON.parse(text, (_, value) => {
      if (typeof value === "number" && !Number.isFinite(value)) throw new RangeError();
      return value;
    });
  } catch {
    const isCut = text.trimStart().startsWith("{");
    throw new InputError(
      isCut ? `This file is damaged or cut short. ${HOW}` : `This isn’t a JSON file. ${HOW}`,
    );
  }
}
