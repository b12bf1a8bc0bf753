// Transactions in one line, where only text can be shown.

import type { AccountRecord, Person } from "keyfold";
import { formatCalendarDay, locale } from "../../../ui/locale.ts";
import { nameOf } from "../../../ui/person.tsx";
import { own } from "../../../ui/texts.tsx";
import { type Ledger, moneyFor, SETTINGS, type Transaction, toTransaction } from "./ledger.ts";
import { amountFormat, toMoney } from "./money.ts";

export function namesOf(people: Person[]): Map<string, string> {
  return new Map(people.map((person) => [person.id, nameOf(person)]));
}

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

/** The same for any value that a record has had. */
export function describeValue(id: string, value: unknown, ledger: Ledger): string {
  if (id === SETTINGS) return `The currency: ${toMoney(value)?.currency ?? "none"}`;
  const transaction = toTransaction({ id, author: "", value });
  if (transaction) return describeTransaction(transaction, ledger);
  return value === undefined ? "A change" : "A record from another app";
}
