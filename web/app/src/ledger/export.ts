import type { AccountRecord, PendingWrite } from "keyfold";
import { type Ledger, moneyFor } from "./ledger.ts";
import { decimalText, marksOf } from "./money.ts";

/** A spreadsheet runs a cell that starts like this, even in quotes. */
const FORMULA = /^[\s\p{Cc}\p{Cf}]*[-=+@－＝＋＠]|^[\t\r]/u;

/**
 * As the locale's spreadsheets read it: where the decimal mark is a comma, columns are split by semicolons.
 * The byte-order mark tells Excel that it is UTF-8.
 */
export function toCsv(ledger: Ledger, nameOf: (id: string) => string, locale: string): string {
  const [mark, separator] = marksOf(locale).decimal === "," ? [",", ";"] : [".", ","];
  const rows = [...ledger.uncounted, ...ledger.transactions].map((transaction) => {
    const { date, payee, cents, note, author } = transaction;
    const { currency, digits } = moneyFor(transaction, ledger);
    const amount = decimalText(cents, digits, mark);
    return [date, textCell(payee), amount, currency ?? "", textCell(note), textCell(nameOf(author))];
  });
  const lines = [["Date", "Payee", "Amount", "Currency", "Note", "Written by"], ...rows];
  return `\ufeff${lines.map((cells) => `${cells.join(separator)}\r\n`).join("")}`;
}

/** Every record as it is stored, those that the ledger cannot show included, and the changes that could not be saved. */
export function toJson(
  name: string,
  records: readonly AccountRecord[],
  nameOf: (id: string) => string,
  unsaved: readonly PendingWrite[] = [],
): string {
  const named = records.map(({ id, value, author }) => ({ id, value, author, authorName: nameOf(author) }));
  const rejected = unsaved.map(({ id, value, deleted }) => ({ id, value, deleted }));
  return `${JSON.stringify({ name, records: named, ...(rejected.length > 0 && { rejected }) }, null, 2)}\n`;
}

/** What `textCell` was given. */
export function fromTextCell(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell.slice(1)) ? cell.slice(1) : cell;
}

/** An apostrophe keeps a formula text. */
function textCell(text: string): string {
  return `"${(FORMULA.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
}
