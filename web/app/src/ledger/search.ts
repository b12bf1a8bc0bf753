import type { Ledger, Transaction } from "./ledger.ts";
import { decimalText } from "./money.ts";

/** Folding is the slow part, so each transaction is folded once. */
const folded = new WeakMap<Transaction, string>();

/** The transactions with every word of the query in their payee, note, date, amount or author's name. */
export function search(
  { transactions, money }: Ledger,
  query: string,
  names: Map<string, string>,
): Transaction[] {
  const words = fold(query).split(/\s+/).filter(Boolean);
  return words.reduce((found, word) => {
    const authors = new Set([...names].filter(([, name]) => fold(name).includes(word)).map(([id]) => id));
    const figures = /^-?[\d.,]+$/.test(word) ? word.replace(/[.,](?=.*[.,])/g, "").replace(",", ".") : null;
    return found.filter(
      (row) =>
        authors.has(row.author) ||
        textOf(row).includes(word) ||
        (figures !== null && decimalText(row.cents, money.digits).includes(figures)),
    );
  }, transactions);
}

function textOf(row: Transaction): string {
  let text = folded.get(row);
  if (text === undefined) {
    text = fold(`${row.payee}\n${row.note}\n${row.date}`);
    folded.set(row, text);
  }
  return text;
}

/** Without case, accents or the curly apostrophes of phone keyboards. */
function fold(text: string): string {
  const lower = text.toLowerCase();
  if (/^[\n -~]*$/.test(lower)) return lower;
  return lower
    .normalize("NFKD")
    .replace(/[\p{Mn}\p{Cf}]/gu, "")
    .replace(/[‘’]/g, "'");
}
