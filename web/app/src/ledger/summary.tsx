import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { locale } from "../../../ui/locale.ts";
import { countOf } from "../ui/count.ts";
import { type Ledger, today } from "./ledger.ts";
import { type AmountFormat, amountFormat } from "./money.ts";
import { type Month, recentMonths, sum } from "./totals.ts";

const MONTHS_SHOWN = 6;
// The months are Gregorian ones, whatever the locale's calendar.
const SHORT = new Intl.DateTimeFormat(locale, { month: "short", timeZone: "UTC", calendar: "gregory" });
const LONG = new Intl.DateTimeFormat(locale, {
  month: "long",
  year: "numeric",
  timeZone: "UTC",
  calendar: "gregory",
});

export function Summary({ ledger }: { ledger: Ledger }): VNode {
  const { transactions, money } = ledger;
  const format = useMemo(() => amountFormat(money, locale), [money]);
  const balance = useMemo(() => sum(transactions), [transactions]);
  const months = useMemo(() => recentMonths(transactions, MONTHS_SHOWN, today()), [transactions]);
  return (
    <div class="summary">
      <section class="balance">
        <h2>Balance</h2>
        <p class="figure" translate={false}>
          {format(balance)}
        </p>
        <p>{countOf(transactions.length, "transaction")}</p>
      </section>
      {months.some(({ received, spent }) => received + spent > 0n) && (
        <Chart months={months} format={format} />
      )}
    </div>
  );
}

function Chart({ months, format }: { months: Month[]; format: AmountFormat }): VNode {
  const [chosen, choose] = useState("");
  const shown = months.find(({ month }) => month === chosen) ?? (months.at(-1) as Month);
  const tallest = Math.max(...months.flatMap(({ received, spent }) => [Number(received), Number(spent)]));
  const height = (cents: bigint): { height: string } => ({ height: `${(100 * Number(cents)) / tallest}%` });
  return (
    <section class="card chart" aria-label="By month">
      <h2>{LONG.format(new Date(shown.month))}</h2>
      <dl aria-live="polite">
        <div>
          <dt class="received">Received</dt>
          <dd translate={false}>{format(shown.received)}</dd>
        </div>
        <div>
          <dt class="spent">Spent</dt>
          <dd translate={false}>{format(shown.spent)}</dd>
        </div>
      </dl>
      <div class="months">
        {months.map(({ month, received, spent }) => (
          <label key={month}>
            <input type="radio" name="month" checked={month === shown.month} onChange={() => choose(month)} />
            <span class="face">
              <span class="bars">
                <span class="received" style={height(received)} />
                <span class="spent" style={height(spent)} />
              </span>
              {SHORT.format(new Date(month))}
            </span>
          </label>
        ))}
      </div>
    </section>
  );
}
