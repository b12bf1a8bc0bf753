import type { Transaction } from "./ledger.ts";

export interface Month {
  /** YYYY-MM. */
  month: string;
  received: bigint;
  spent: bigint;
}

export function sum(transactions: Transaction[]): bigint {
  let total = 0n;
  for (const { cents } of transactions) total += BigInt(cents);
  return total;
}

/** The `count` months up to that of the newest transaction that is not in a future month, oldest first. */
export function recentMonths(newestFirst: Transaction[], count: number, today: string): Month[] {
  const endOfMonth = `${today.slice(0, 7)}-31`;
  const last = newestFirst.find(({ date }) => date <= endOfMonth)?.date || today;
  const months = new Map<string, Month>();
  for (let back = count - 1; back >= 0; back -= 1) {
    const first = new Date(last.slice(0, 7));
    first.setUTCMonth(first.getUTCMonth() - back);
    const month = first.toISOString().slice(0, -17);
    months.set(month, { month, received: 0n, spent: 0n });
  }
  const [start = ""] = months.keys();
  for (const { date, cents } of newestFirst) {
    if (date < start) break;
    const month = months.get(date.slice(0, 7));
    if (month) month[cents < 0 ? "spent" : "received"] += BigInt(Math.abs(cents));
  }
  return [...months.values()];
}
