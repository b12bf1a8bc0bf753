// A transaction names the currency that its amount was typed in. A change of currency lists the amounts that its
// author saw, and only those go over to the new one. So an amount and a change that cross, as after a time offline
// or a restored backup, can arrive in either order.

import type { AccountRecord, ListedRecord } from "keyfold";
import { isSameMoney, type Money, NO_CURRENCY, toMoney } from "./money.ts";

/** The id of the record that holds the account's `Money`, and what was relabelled to it. */
export const SETTINGS = "settings";

export interface Transaction {
  id: string;
  author: string;
  /** Who wrote it back after the server had lost it. */
  restoredBy?: string;
  payee: string;
  cents: number;
  /** What the amount was typed in. Without it, as other programs write them, it is in the account's. */
  money?: Money;
  /** YYYY-MM-DD, or empty. */
  date: string;
  note: string;
}

/** An account's records as this app understands them. Never changed, only replaced. */
export interface Ledger {
  money: Money;
  /** By id, the amounts that were typed in an earlier currency and count in the present one. */
  relabelled: Map<unknown, unknown>;
  /** Those in the account's currency. Newest first; those without a date come last. */
  transactions: Transaction[];
  /** Those in any other. */
  uncounted: Transaction[];
  /** Records of a shape that this app does not know. Any member's program can write them. */
  foreign: number;
}

type Records = readonly AccountRecord[];

export function readLedger(records: Records): Ledger {
  const settings = records.find(({ id }) => id === SETTINGS)?.value;
  const { relabelled } = fieldsOf(settings);
  const empty: Ledger = {
    money: toMoney(settings) ?? NO_CURRENCY,
    relabelled: new Map(
      Array.isArray(relabelled) ? (relabelled.filter(Array.isArray) as [unknown, unknown][]) : [],
    ),
    transactions: [],
    uncounted: [],
    foreign: 0,
  };
  return addTo(empty, records, records.length);
}

/** Reads only the records that changed, and leaves the sort an almost sorted list. */
export function updateLedger(ledger: Ledger, records: Records, changedIds: string[]): Ledger {
  const changed = new Set(changedIds);
  if (changed.has(SETTINGS)) return readLedger(records);
  const kept = (rows: Transaction[]): Transaction[] => rows.filter(({ id }) => !changed.has(id));
  return addTo(
    { ...ledger, transactions: kept(ledger.transactions), uncounted: kept(ledger.uncounted) },
    records.filter(({ id }) => changed.has(id)),
    records.length,
  );
}

/** The value of `SETTINGS` that puts the ledger, as it is now, in another currency. Each amount keeps its figures. */
export function settingsFor({ transactions, money: before }: Ledger, chosen: Money): unknown {
  // Stored amounts count in the old smallest unit, so that unit has to stay.
  const money = transactions.length > 0 ? { ...chosen, digits: before.digits } : chosen;
  const relabelled = transactions
    .filter((transaction) => transaction.money && !isSameMoney(transaction.money, money))
    .map(({ id, cents }) => [id, cents]);
  return relabelled.length > 0 ? { ...money, relabelled } : money;
}

/** What a transaction's amount is in. */
export function moneyFor({ id, cents, money }: Transaction, ledger: Ledger): Money {
  return money && ledger.relabelled.get(id) !== cents ? money : ledger.money;
}

export function isCounted(transaction: Transaction, ledger: Ledger): boolean {
  return isSameMoney(moneyFor(transaction, ledger), ledger.money);
}

export function toTransaction({
  id,
  author,
  restoredBy,
  value,
}: AccountRecord & Partial<ListedRecord>): Transaction | null {
  const { payee, cents, money: typedIn, date, note } = fieldsOf(value);
  if (
    id === SETTINGS ||
    typeof payee !== "string" ||
    typeof cents !== "number" ||
    !Number.isSafeInteger(cents)
  )
    return null;
  const money = toMoney(typedIn);
  return {
    id,
    author,
    payee,
    cents,
    date: isDay(date) ? date : "",
    note: typeof note === "string" ? note : "",
    ...(money && { money }),
    ...(restoredBy && { restoredBy }),
  };
}

export function fieldsOf(value: unknown): Record<string, unknown> {
  return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : {};
}

/** Ids begin with the time, which orders the transactions of one day. */
export function newTransactionId(): string {
  return `${Date.now().toString(36)}-${crypto.randomUUID().slice(0, 8)}`;
}

/** By this device's calendar, which near midnight is not UTC's. */
export function today(): string {
  const now = new Date();
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

/** Completes a ledger that nobody else holds yet. `total` counts all the account's records. */
function addTo(ledger: Ledger, unread: Records, total: number): Ledger {
  const { money, transactions, uncounted } = ledger;
  for (const record of unread) {
    const transaction = toTransaction(record);
    if (transaction) (isCounted(transaction, ledger) ? transactions : uncounted).push(transaction);
  }
  transactions.sort(newestFirst);
  uncounted.sort(newestFirst);
  ledger.foreign = total - transactions.length - uncounted.length - (money === NO_CURRENCY ? 0 : 1);
  return ledger;
}

function newestFirst(a: Transaction, b: Transaction): number {
  if (a.date !== b.date) return a.date < b.date ? 1 : -1;
  return a.id < b.id ? 1 : -1;
}

export function isDay(value: unknown): value is string {
  if (typeof value !== "string" || !/^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$/.test(value)) return false;
  const day = Number(value.slice(8));
  return day <= 28 || new Date(value).getUTCDate() === day;
}
