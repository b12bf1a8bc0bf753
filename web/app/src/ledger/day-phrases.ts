// A day in a search, such as "Dec 2", is one thing to find. As loose words, the 2 would match every year.

import { formatCalendarDay, locale } from "../../../ui/locale.ts";
import { fold } from "./fold.ts";

const LONGEST_PHRASE = 7;
const FORTNIGHT_MS = 14 * 86_400_000;

let formats: Intl.DateTimeFormat[] | undefined;
let shapes: string | undefined;

/** As its row shows it, with the month in full, in figures, and as it is stored. Folded. */
export function waysToWrite(day: string): string {
  formats ??= [{ dateStyle: "long" } as const, { dateStyle: "short" } as const, {}].map(
    (style) => new Intl.DateTimeFormat(locale, { ...style, timeZone: "UTC" }),
  );
  return fold(
    [formatCalendarDay(day), ...formats.map((format) => format.format(new Date(day))), day].join("\n"),
  );
}

export interface Term {
  words: string[];
  /** Present if the words could be a day, or part of one. It takes what `waysToWrite` gives. */
  isDay?: (ways: string) => boolean;
}

/** Joins the neighbours among these folded words that together are shaped like a day of this locale's. */
export function termsIn(words: string[]): Term[] {
  const terms: Term[] = [];
  for (let rest = words; rest.length > 0; ) {
    const runs = rest.slice(0, LONGEST_PHRASE).map((_, last) => rest.slice(0, last + 1));
    const term = runs.map(asDay).findLast(Boolean) ?? { words: rest.slice(0, 1) };
    terms.push(term);
    rest = rest.slice(term.words.length);
  }
  return terms;
}

function asDay(words: string[]): Term | undefined {
  // "2 Dec" and "Dec 2" are the same day wherever one is.
  const orders =
    words.length === 2 && /\p{L}/u.test(words.join("")) ? [words, [...words].reverse()] : [words];
  const phrases = orders
    .map((order) => plain(order.join(" ")))
    .filter((phrase) => /\p{Nd}/u.test(phrase) && /\P{Nd}/u.test(phrase) && isShapedLikeADay(phrase));
  if (phrases.length === 0) return undefined;
  const pattern = new RegExp(phrases.map(whole).join("|"), "u");
  return { words, isDay: (ways) => pattern.test(plain(ways)) };
}

function isShapedLikeADay(phrase: string): boolean {
  // Every fortnight, which meets each month of any calendar.
  shapes ??= Array.from({ length: 28 }, (_, index) =>
    shapeOf(
      plain(waysToWrite(new Date(Date.UTC(2024, 0, 1) + index * FORTNIGHT_MS).toISOString().slice(0, 10))),
    ),
  ).join("\n");
  return new RegExp(whole(shapeOf(phrase)), "u").test(shapes);
}

function shapeOf(text: string): string {
  return text.replace(/\p{Nd}+/gu, (number) => (number.length > 2 ? "9999" : "9"));
}

/** Without what people leave out: commas, a point beside a month's name, and zeros in front. */
function plain(text: string): string {
  return text
    .replace(/,(?!\d)|(?<=\p{L})\.|\.(?= \p{L})/gu, "")
    .replace(/(?<!\p{Nd})0(?=\d)/gu, "")
    .replace(/[^\S\n]+/g, " ");
}

/** A pattern in which a number is a whole number, and a month's name may be cut short. */
function whole(phrase: string): string {
  return phrase
    .replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")
    .replace(/\p{Nd}+|\p{L}+/gu, (part) =>
      /\p{L}/u.test(part) ? `(?<!\\p{L})${part}\\p{L}*` : `(?<!\\p{Nd})${part}(?!\\p{Nd})`,
    );
}
