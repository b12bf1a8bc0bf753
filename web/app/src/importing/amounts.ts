// An amount as people and spreadsheets write it.

import type { Money } from "../ledger/money.ts";
import { parseAmount } from "../ledger/parse-amount.ts";
import type { Meanings } from "./reading.ts";

const MARKS = [
  ["point", "."],
  ["comma", ","],
] as const;
/** From here on, a spreadsheet's exponent stands for digits that it has dropped. */
const ROUNDED_FROM = 1e11;

/** In the smallest unit. Null under a convention by which it has too many decimal places, as 1.234 may. */
export function amountsIn(written: string, money: Money, locale: string): Meanings<"amounts", number | null> {
  const text = written.trim().replace(/^-?\d+(?:[.,]\d+)?e[-+]?\d+$/i, withoutExponent);
  const meanings: Meanings<"amounts", number | null> = new Map();
  for (const [convention, mark] of MARKS) {
    const amount = parseAmount(text, money, locale, [mark]);
    if (amount.kind === "exact") meanings.set(convention, (amount.sign || 1) * amount.cents || 0);
    else if (parseAmount(text, { ...money, digits: 3 }, locale, [mark]).kind === "exact")
      meanings.set(convention, null);
  }
  return meanings;
}

/** With four places at least, which no convention takes for thousands. */
function withoutExponent(text: string): string {
  const number = Number(text.replace(",", "."));
  const fixed = number.toFixed(4);
  if (Math.abs(number) >= ROUNDED_FROM || Number(fixed) !== number) return text;
  return text.includes(",") ? fixed.replace(".", ",") : fixed;
}
