// A day as people and spreadsheets write it.

import { locale } from "../../../ui/locale.ts";
import { fold } from "../ledger/fold.ts";
import { isDay, today } from "../ledger/ledger.ts";
import { readTypedDate } from "../ledger/typed-date.ts";
import type { Meanings } from "./reading.ts";

const DAY_MS = 86_400_000;
/** A spreadsheet counts days from here. Only counts from 1954 to 2078 are taken for one, so that a year is not. */
const SERIAL = { zero: Date.UTC(1899, 11, 30), least: 20_000, most: 65_380 };
const TIME = /(?:t|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|[-+]\d\d:?\d\d)?$/;

let monthNames: string[][] | undefined;

/** As YYYY-MM-DD. Empty if it is no day. A time is left out, and the day is the one that is written. */
export function daysIn(written: string): Meanings<"dates", string> {
  const text = fold(written).trim().replace(TIME, "");
  const [dayFirst, monthFirst] = isDay(text) ? [text] : candidates(text);
  const meanings: Meanings<"dates", string> = new Map();
  if (isDay(dayFirst)) meanings.set("dayFirst", dayFirst);
  // A form with one reading is no evidence for either order.
  const other = monthFirst ?? dayFirst;
  if (isDay(other)) meanings.set("monthFirst", other);
  return meanings;
}

function candidates(text: string): string[] {
  const count = /^\d{5}(\.\d+)?$/.test(text) ? Math.floor(Number(text)) : 0;
  if (count >= SERIAL.least && count <= SERIAL.most)
    return [new Date(SERIAL.zero + count * DAY_MS).toISOString().slice(0, 10)];

  const numbers = text.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3").match(/\d+/g) ?? [];
  const [first = "", second = "", third = ""] = numbers;
  if (numbers.length === 2) {
    const month = monthIn(text);
    if (!month) return [];
    return [first.length === 4 ? dayOf(first, month, second) : dayOf(second, month, first)];
  }
  if (numbers.length !== 3) return [];
  if (first.length === 4) return [dayOf(first, second, third)];
  // 26-03-25 may as well begin with its year.
  if (/\p{L}/u.test(text) || /^\d\d-\d\d-\d\d$/.test(text)) return [];
  return [dayOf(third, second, first), dayOf(third, first, second)];
}

/** Empty for a year that is more likely a slip. */
function dayOf(year: string, month: string, day: string): string {
  const typed = `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
  const read = readTypedDate(typed, Number(today().slice(0, 4)));
  return read.isLikely || /^0\d$/.test(year) ? read.day : "";
}

/** In English or in the person's language, in full or cut short. Undefined unless just one month is named. */
function monthIn(text: string): string | undefined {
  monthNames ??= Array.from({ length: 12 }, (_, month) =>
    [locale, "en"].flatMap((language) =>
      // Some languages decline the name beside a day.
      ([{ month: "long" }, { month: "short" }, { month: "long", day: "numeric" }] as const).flatMap((style) =>
        new Intl.DateTimeFormat(language, { ...style, calendar: "gregory", timeZone: "UTC" })
          .formatToParts(Date.UTC(2024, month))
          .flatMap(({ type, value }) => (type === "month" ? fold(value) : [])),
      ),
    ),
  );
  const words = text.match(/\p{L}{3,}/gu) ?? [];
  const named = monthNames.flatMap((names, index) =>
    names.some((name) => words.some((word) => name.startsWith(word))) ? String(index + 1) : [],
  );
  return named.length === 1 ? named[0] : undefined;
}
