// Reading what `toJson` wrote, also after someone has edited it. A record that is in order stays exactly as it is.

import JSON5 from "json5";
import { InputError } from "../../../ui/explain.ts";
import { fieldsOf, SETTINGS } from "../ledger/ledger.ts";
import { type Money, moneyOf, toMoney } from "../ledger/money.ts";
import { countOf } from "../ui/count.ts";
import { amountsIn } from "./amounts.ts";
import { daysIn } from "./days.ts";
import { currencyIn, type Entry, keyword, quoted, type Reading } from "./reading.ts";

const MAX_ID = 1_024;
const FILE = ["name", "records", "rejected"];
const RECORD = ["id", "value", "author", "authorName"];
const TRANSACTION = ["payee", "cents", "money", "date", "note"];
const MONEY = ["currency", "digits", "relabelled"];
/** A comment, a text in plain quotes, or else one whose quotes an editor has curled. */
const QUOTED =
  /\/\/.*|"(?:[^"\\\n]|\\.)*"(?=\s*(?:[,:}\]/]|$))|["“”„]((?:[^\\\n]|\\.)*?)["“”](?=\s*(?:[,:}\]/]|$))/g;

type Fields = Record<string, unknown>;
type Doubt = (what: string) => void;

export function fromJson(text: string, reading: Reading): { name: unknown; records: Entry[] } {
  const { name, records, rejected, ...unknown } = withKeys(parse(text), FILE);
  if (!Array.isArray(records))
    throw new InputError("This file has no list of records. Choose a file that “Export JSON” made.");
  for (const key of Object.keys(unknown)) reading.doubts.push(`The file’s ${quoted(key)} is left out.`);
  if (Array.isArray(rejected) && rejected.length > 0) {
    const changes = countOf(rejected.length, "change");
    reading.doubts.push(
      `The file also lists ${changes} that the account never saved. That list is left out.`,
    );
  }

  const ids = new Set<string>();
  const read = records.map((record: unknown, index) => {
    const { id: given, value, author: _id, authorName: _name, ...unknown } = withKeys(record, RECORD);
    const id = typeof given === "number" ? String(given) : given;
    const fields = withKeys(value, TRANSACTION);
    const label = typeof fields.payee === "string" ? fields.payee : id;
    const place = `Record ${index + 1}${isId(label) ? ` (${quoted(label)})` : ""}`;
    const refuse = (why: string): InputError => new InputError(`${place} ${why}. Nothing was imported.`);
    if (!isId(id)) throw refuse("has no usable id");
    if (value === undefined) throw refuse("has no value");
    if (ids.has(id)) throw refuse("has the same id as an earlier one, and needs its own");
    ids.add(id);
    const doubt: Doubt = (what) => void reading.doubts.push(`${place}: ${what}`);
    for (const key of Object.keys(unknown))
      doubt(`${quoted(key)} stands outside its value, and is left out.`);
    const days = daysIn(isWord(fields.date) ? String(fields.date) : "");
    return { id, value, fields, days, place, doubt };
  });

  const dayFrom = reading.settle(
    "dates",
    read.map(({ days }) => days),
  );
  const entries = read.map(({ id, value, fields, days, place, doubt }): Entry => {
    if (id === SETTINGS || (keyword(id) === SETTINGS && !ids.has(SETTINGS))) {
      const settings = readMoney(value);
      if (settings) return [SETTINGS, settings];
      doubt(`${quoted(value)} isn’t a currency, so the account gets none.`);
      return [id, value];
    }
    if (!("payee" in fields || "cents" in fields)) return [id, value];
    const day = (): string | undefined => dayFrom(days, `${place} has the date ${quoted(fields.date)}.`);
    return [id, readTransaction(fields, day, doubt) ?? value];
  });
  return { name, records: entries };
}

function readTransaction(fields: Fields, day: () => string | undefined, doubt: Doubt): Fields | undefined {
  const { payee, money, date, note } = fields;
  const cents = wholeNumber(fields.cents);
  if (!isWord(payee) || cents === undefined) {
    const key = isWord(payee) ? "cents" : "payee";
    const kind = isWord(payee) ? "a whole number of cents, such as -450 for 4.50 spent" : "a name";
    const problem = key in fields ? `${quoted(fields[key])} isn’t ${kind}` : `“${key}” is missing`;
    return void doubt(`${problem}. It is kept, but the ledger neither shows nor counts it.`);
  }
  const mended: Fields = { ...fields, payee: String(payee), cents };
  const mend = (key: string, value: unknown, otherwise: string): void => {
    if (value === undefined) doubt(`${quoted(fields[key])} ${otherwise}.`);
    else mended[key] = value;
  };
  if (!isBlank(date)) mend("date", day(), "isn’t a date such as 2026-03-25, so it gets none");
  const misnamed =
    "date" in fields
      ? undefined
      : Object.keys(fields).find(
          (key) =>
            !TRANSACTION.includes(key) && typeof fields[key] === "string" && daysIn(fields[key]).size > 0,
        );
  if (misnamed) doubt(`it gets no date unless ${quoted(misnamed)} is renamed to “date”.`);
  if (!isBlank(money)) mend("money", readMoney(money), "isn’t a currency, so it counts in the account’s");
  if (!isBlank(note)) mend("note", isWord(note) ? String(note) : undefined, "isn’t text, so no note shows");
  return mended;
}

function readMoney(value: unknown): Money | undefined {
  const fields = withKeys(value, MONEY);
  const currency =
    typeof fields.currency === "string" ? (currencyIn(fields.currency) ?? "") : fields.currency;
  const usual = currency && typeof currency === "string" ? moneyOf(currency).digits : undefined;
  const money = toMoney({ currency, digits: "digits" in fields ? wholeNumber(fields.digits) : usual });
  if (!money) return undefined;
  const { relabelled } = fields;
  const pair = (each: unknown): unknown => (Array.isArray(each) ? [each[0], wholeNumber(each[1])] : each);
  return { ...fields, ...money, ...(Array.isArray(relabelled) && { relabelled: relabelled.map(pair) }) };
}

/** Also from a text, if that has only one meaning as a whole number. "4.00" is more likely four of the larger unit. */
function wholeNumber(value: unknown): number | undefined {
  if (typeof value === "number") return Number.isSafeInteger(value) ? value : undefined;
  if (typeof value !== "string" || /[.,]\d\d\D*$/.test(value)) return undefined;
  const numbers = new Set(amountsIn(value, { currency: null, digits: 0 }, "en").values());
  numbers.delete(null);
  return numbers.size === 1 ? ([...numbers][0] as number) : undefined;
}

/** Its fields, with each of `known` spelt as it should be. If two keys are spellings of one, the second stays as it is. */
function withKeys(value: unknown, known: string[]): Fields {
  const fields = fieldsOf(value);
  const taken = new Set(Object.keys(fields));
  return Object.fromEntries(
    Object.entries(fields).map(([key, field]) => {
      const proper = known.includes(key) ? key : known.find((each) => keyword(each) === keyword(key));
      if (!proper || taken.has(proper)) return [key, field];
      taken.add(proper);
      return [proper, field];
    }),
  );
}

/** JSON5 takes comments and trailing commas, and guesses at nothing. It is much slower, so it comes second. */
function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const straight = (all: string, words?: string): string => (words === undefined ? all : `"${words}"`);
    try {
      return JSON5.parse(text.replace(QUOTED, straight));
    } catch (error) {
      const { lineNumber = 1, columnNumber = 1 } = error as { lineNumber?: number; columnNumber?: number };
      const lines = text.split("\n");
      const line = lines[lineNumber - 1] ?? "";
      if (lineNumber >= lines.length && columnNumber > line.length)
        throw new InputError("This file is cut short, or a bracket is missing. Use the original export.");
      const near = quoted(line.slice(Math.max(0, columnNumber - 30)).trim());
      throw new InputError(
        `Line ${lineNumber} can’t be read, at ${near}. Look for a missing comma, quote or bracket there, or just before.`,
      );
    }
  }
}

function isId(id: unknown): id is string {
  return typeof id === "string" && id !== "" && id.length <= MAX_ID && !/\p{Cs}/u.test(id);
}

function isWord(value: unknown): value is string | number {
  return typeof value === "string" || typeof value === "number";
}

function isBlank(value: unknown): boolean {
  return (value ?? "") === "";
}
