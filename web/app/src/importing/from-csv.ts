// Reading what `toCsv` wrote, also after a spreadsheet has saved it.

import { CsvError, parse } from "csv-parse/browser/esm/sync";
import { InputError } from "../../../ui/explain.ts";
import { locale } from "../../../ui/locale.ts";
import { fromTextCell } from "../ledger/export.ts";
import { SETTINGS } from "../ledger/ledger.ts";
import { type Money, moneyOf, NO_CURRENCY } from "../ledger/money.ts";
import { amountsIn } from "./amounts.ts";
import { daysIn } from "./days.ts";
import { currencyIn, type Entry, keyword, quoted, type Reading } from "./reading.ts";

const COLUMNS = ["date", "payee", "amount", "currency", "note", "writtenby"] as const;
const SEPARATORS = [",", ";", "\t", "|"];
/** How far down the names of the columns are looked for. */
const TOP_LINES = 50;

type Row = Record<(typeof COLUMNS)[number], string> & { line: number };

export function fromCsv(text: string, reading: Reading): Entry[] {
  const rows = readRows(text, reading);
  const monies = moniesOf(rows);
  const usual = mostCommon(rows.flatMap(({ currency }) => currencyIn(currency) ?? []));
  const read = rows.map((row) => {
    const code = row.currency ? currencyIn(row.currency) : usual;
    const money = (code && monies.get(code)) || NO_CURRENCY;
    return { row, money, days: daysIn(row.date), amounts: amountsIn(row.amount, money, locale) };
  });
  const dayFrom = reading.settle(
    "dates",
    read.map(({ days }) => days),
  );
  const centsFrom = reading.settle(
    "amounts",
    read.map(({ amounts }) => amounts),
  );

  let total = 0;
  const records: Entry[] = [];
  for (const [index, { row, money, days, amounts }] of read.entries()) {
    const doubt = (what: string): void => void reading.doubts.push(`Line ${row.line}: ${what}`);
    const cents = centsFrom(amounts, `Line ${row.line} has the amount ${quoted(row.amount)}.`) ?? undefined;
    const date = dayFrom(days, `Line ${row.line} has the date ${quoted(row.date)}.`);
    if (row.currency && !money.currency) {
      doubt(`${quoted(row.currency)} isn’t a currency’s code, such as EUR. The line is left out.`);
    } else if (cents === undefined) {
      const kind = `an amount${money.currency ? ` in ${money.currency}` : ""}`;
      doubt(
        `${row.amount ? `${quoted(row.amount)} isn’t ${kind}` : "it has no amount"}. The line is left out.`,
      );
    } else if (!date && !row.writtenby && isTotal(row, cents === total && records.length > 1)) {
      doubt(`${quoted(row.amount)} looks like a total of other lines, and is left out.`);
    } else {
      if (row.date && !date) doubt(`${quoted(row.date)} isn’t a date such as 2026-03-25, so it gets none.`);
      const [payee, note] = [fromTextCell(row.payee), fromTextCell(row.note)];
      const value = {
        payee,
        cents,
        ...(money.currency && { money }),
        ...(date && { date }),
        ...(note && { note }),
      };
      // Ids order the transactions of one day. These keep the file's order, and are older than any that is added.
      records.push([`0-${String(rows.length - index).padStart(8, "0")}`, value]);
      total += cents;
    }
  }
  return usual ? [[SETTINGS, monies.get(usual)], ...records] : records;
}

function isTotal({ date, payee }: Row, isSumSoFar: boolean): boolean {
  return isSumSoFar || [date, payee].some((text) => /^(sub|grand)?(total|sum)s?$/.test(keyword(text)));
}

/** An account keeps its decimal places through a change of currency, so yen may have some. */
function moniesOf(rows: Row[]): Map<string, Money> {
  const monies = new Map<string, Money>();
  for (const { currency, amount } of rows) {
    const code = currencyIn(currency);
    if (!code) continue;
    const money = monies.get(code) ?? moneyOf(code);
    monies.set(
      code,
      money.digits === 0 && /[.,](?!0+$)\d\d?$/.test(amount) ? { ...money, digits: 2 } : money,
    );
  }
  return monies;
}

/** Of equals the later, since an export begins with the amounts in other currencies. */
function mostCommon(codes: string[]): string | undefined {
  const counts = new Map<string, number>();
  for (const code of codes) counts.set(code, (counts.get(code) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => a - b).at(-1)?.[0];
}

function readRows(text: string, reading: Reading): Row[] {
  const top = text.split("\n", TOP_LINES);
  const separatorOf = (line: string): string | undefined =>
    SEPARATORS.find((separator) => {
      const names = line.split(separator).map(keyword);
      return names.includes("payee") && names.includes("amount");
    });
  const start = top.findIndex(separatorOf);
  const delimiter = separatorOf(top[start] ?? "");
  if (!delimiter) {
    throw new InputError(
      "This isn’t a ledger’s file: no line names the columns Payee and Amount. Choose one that “Export JSON” or “Export CSV” made.",
    );
  }
  for (const [index, line] of top.slice(0, start).entries()) {
    if (keyword(line) && !/^"?sep=/i.test(line))
      reading.doubts.push(`Line ${index + 1}: ${quoted(line)} stands above the table, and is left out.`);
  }

  const [header, ...body] = cellsOf(text.split("\n").slice(start).join("\n"), delimiter, start);
  const names = header?.cells ?? [];
  const places = COLUMNS.map((column) => names.map(keyword).indexOf(column));
  for (const [place, name] of names.entries()) {
    if (!places.includes(place) && body.some(({ cells }) => cells[place]))
      reading.doubts.push(`Column ${place + 1}${name && ` (${quoted(name)})`} is left out.`);
  }
  const filled = body.filter(({ cells }) => cells.some(Boolean));
  // Each line may end in a separator that the header lacks.
  const width = names.length + Number(filled.every(({ cells }) => cells.length > names.length));
  return filled.flatMap(({ cells, line }) => {
    // Its cells may have slipped, as by a comma within an amount.
    if (cells.length > width || cells[names.length]) {
      reading.doubts.push(`Line ${line}: it has more cells than there are columns. The line is left out.`);
      return [];
    }
    const named = COLUMNS.map((column, index) => [column, cells[places[index] as number] ?? ""]);
    return { ...Object.fromEntries(named), line } as Row;
  });
}

/** Each row with the line of the file on which it begins. */
function cellsOf(table: string, delimiter: string, linesAbove: number): { cells: string[]; line: number }[] {
  const rows: { cells: string[]; line: number }[] = [];
  let line = linesAbove + 1;
  try {
    parse(table, {
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
      on_record(cells, { lines }) {
        rows.push({ cells, line });
        line = linesAbove + lines + 1;
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(
      `Line ${line} can’t be read: a quote is missing or out of place. Nothing was imported.`,
    );
  }
  return rows;
}
