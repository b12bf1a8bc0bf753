// Transactions in one line, where only text can be shown.

import type { AccountRecord } from "keyfold";
import { formatCalendarDay, locale } from "../../../ui/locale.ts";
import { own } from "../../../ui/texts.tsx";
import { type Ledger, moneyFor, type Transaction, toTransaction } from "./ledger.ts";
import { amountFormat } from "./money.ts";

/** As much as it takes to know a record again, when its account's currency is not at hand. */
export function describeRecord(record: AccountRecord): string | null {
  const transaction = toTransaction(record);
  return (
    transaction &&
    [transaction.payee, transaction.date && formatCalendarDay(transaction.date)].filter(Boolean).join(" · ")
  );
}

/** All of it, marked for `withOwn`. */
export function describeTransaction(transaction: Transaction, ledger: Ledger): string {
  const { payee, cents, date, note } = transaction;
  const amount = amountFormat(moneyFor(transaction, ledger), locale)(cents);
  return [payee, amount, date && formatCalendarDay(date), note]
    .filter(Boolean)
    .map((part) => own(part))
    .join(", ");
}
