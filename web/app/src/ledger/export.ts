import type { AccountRecord } from "keyfold";
import type { Ledger } from "./ledger.ts";
import { decimalText, marksOf } from "./money.ts";

/**
 * As the locale's spreadsheets read it: where the decimal mark is a comma, columns are split by semicolons.
 * The byte-order mark tells Excel that it is UTF-8.
 */
export function toCsv(
  { transactions, money }: Ledger,
  nameOf: (id: string) => string,
  locale: string,
): string {
  const [mark, separator] = marksOf(locale).decimal === "," ? [",", ";"] : [".", ","];
  const rows = transactions.map(({ date, payee, cents, note, author }) => [
    date,
    textCell(payee),
    decimalText(cents, money.digits, mark),
    money.currency ?? "",
    textCell(note),
    textCell(nameOf(author)),
  ]);
  const lines = [["Date", "Payee", "Amount", "Currency", "Note", "Written by"], ...rows];
  return `\ufeff${lines.map((cells) => `${cells.join(separator)}\r\n`).join("")}`;
}

/** Every record as it is stored, those that the ledger cannot show included. */
export function toJson(name: string, records: AccountRecord[], nameOf: (id: string) => string): string {
  const named = records.map(({ id, value, author }) => ({ id, value, author, authorName: nameOf(author) }));
  return `${JSON.stringify({ name, records: named }, null, 2)}\n`;
}

/** A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe keeps it text. */
function textCell(text: string): string {
  const inert = /^[\s\p{Cc}\p{Cf}]*[-=+@－＝＋＠]|^[\t\r]/u.test(text) ? `'${text}` : text;
  return `"${inert.replaceAll('"', '""')}"`;
}
