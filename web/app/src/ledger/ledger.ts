import type { AccountRecord } from "keyfold";
import { type Money, NO_CURRENCY } from "./money.ts";

/** The id of the record that holds the account's `Money`. */
export const SETTINGS = "settings";

export interface Transaction {
  id: string;
  author: string;
  payee: string;
  cents: number;
  /** YYYY-MM-DD, or empty. */
  date: string;
  note: string;
}

/** An account's records as this app understands them. Never changed, only replaced. */
export interface Ledger {
  money: Money;
  /** Newest first; those without a date come last. */
  transactions: Transaction[];
  /** Records of a shape that this app does not know. Any member's program can write them. */
  foreign: number;
}

export function readLedger(records: AccountRecord[]): Ledger {
  return assemble(records, [], records);
}

/** Reads only the records that changed, and leaves the sort an almost sorted list. */
export function updateLedger(ledger: Ledger, records: AccountRecord[], changedIds: string[]): Ledger {
  const changed = new Set(changedIds);
  const kept = ledger.transactions.filter(({ id }) => !changed.has(id));
  return assemble(
    records,
    kept,
    records.filter(({ id }) => changed.has(id)),
  );
}

export function toTransaction({ id, author, value }: AccountRecord): Transaction | null {
  const { payee, cents, date, note } = fieldsOf(value);
  if (
    id === SETTINGS ||
    typeof payee !== "string" ||
    typeof cents !== "number" ||
    !Number.isSafeInteger(cents)
  )
    return null;
  return {
    id,
    author,
    payee,
    cents,
    date: isDay(date) ? date : "",
    note: typeof note === "string" ? note : "",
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

function assemble(records: AccountRecord[], transactions: Transaction[], unread: AccountRecord[]): Ledger {
  for (const record of unread) {
    const transaction = toTransaction(record);
    if (transaction) transactions.push(transaction);
  }
  transactions.sort(newestFirst);
  const money = toMoney(records.find(({ id }) => id === SETTINGS)?.value);
  return {
    money: money ?? NO_CURRENCY,
    transactions,
    foreign: records.length - transactions.length - (money ? 1 : 0),
  };
}

function newestFirst(a: Transaction, b: Transaction): number {
  if (a.date !== b.date) return a.date < b.date ? 1 : -1;
  return a.id < b.id ? 1 : -1;
}

function toMoney(value: unknown): Money | null {
  const { currency, digits } = fieldsOf(value);
  if (typeof currency !== "string" || !/^[A-Z]{3}$/.test(currency)) return null;
  return typeof digits === "number" && [0, 1, 2, 3, 4].includes(digits) ? { currency, digits } : null;
}

function isDay(value: unknown): value is string {
  if (typeof value !== "string" || !/^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$/.test(value)) return false;
  const day = Number(value.slice(8));
  return day <= 28 || new Date(value).getUTCDate() === day;
}
