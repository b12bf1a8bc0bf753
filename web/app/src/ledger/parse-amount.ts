import { decimalText, type Money, marksOf } from "./money.ts";

/** Amounts are without their sign. `sign` is 0 where none was typed. */
export type ParsedAmount =
  | { kind: "exact"; cents: number; sign: -1 | 0 | 1 }
  | { kind: "ambiguous"; choices: number[]; sign: -1 | 0 | 1 }
  | { kind: "wrong"; problem: string };

interface Reading {
  whole: string;
  fraction: string;
}

const ARABIC_DECIMAL = "\u066b";
const GROUPED = /^(?:\d*|[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*|[1-9]\d?([, ])(?:\d\d\2)+\d{3})$/;

/** An import reads many amounts, and making a format takes far longer than the rest. */
const currencyNames = new Map<string, string[]>();

/** Reads an amount as people type or paste it. Where it could mean two things, it gives the choices. */
export function parseAmount(
  typed: string,
  money: Money,
  locale: string,
  decimalMarks = [".", ",", ARABIC_DECIMAL],
): ParsedAmount {
  const marks = marksOf(locale);
  const example = decimalText(
    12 * 10 ** money.digits + Math.floor(10 ** money.digits / 2),
    money.digits,
    marks.decimal,
  );
  const unreadable = wrong(`“${typed.trim()}” isn’t an amount. Write it like ${example}.`);

  const text = withoutCurrency(plain(typed), money.currency, locale)
    // "12,-" and "12.--" are whole amounts, not negative ones.
    .replace(/(\d)[.,]-{1,2}$/, "$1");
  const [, before = "", figures = "", after = ""] =
    /^([-+(]?) ?([\d.,' \u066b]*?) ?([-)]?)$/.exec(text) ?? [];
  if (!/\d/.test(figures)) {
    const foreign = /\d/.test(text) && /\p{Sc}|\b[a-z]{3}\b/u.test(text) && money.currency;
    return foreign
      ? wrong(`This account is in ${money.currency}. Write the amount like ${example}.`)
      : unreadable;
  }
  if (!["", "+", "-", "()"].includes(before + after)) return unreadable;
  const sign = before === "+" ? 1 : before + after === "" ? 0 : -1;

  const readings = readingsOf(figures, decimalMarks);
  const [short, long] = readings.sort((a, b) => a.whole.length - b.whole.length);
  if (!short) return unreadable;
  if (!long) return exact(short, money, sign);

  // One mark before three digits, as in 1.234: a fraction in some countries, thousands in others.
  const couldBeFraction = money.digits >= 3;
  if (couldBeFraction && figures.includes(marks.decimal)) return exact(short, money, sign);
  if (!couldBeFraction && figures.includes(marks.group)) return exact(long, money, sign);
  const choices = readings.map((reading) => centsOf(reading, money.digits)).filter((cents) => cents !== null);
  return { kind: "ambiguous", choices, sign };
}

function wrong(problem: string): ParsedAmount {
  return { kind: "wrong", problem };
}

function exact(reading: Reading, { digits }: Money, sign: -1 | 0 | 1): ParsedAmount {
  const cents = centsOf(reading, digits);
  if (cents === null) {
    return wrong(`Amounts in this account have ${digits === 0 ? "no" : `at most ${digits}`} decimal places.`);
  }
  return Number.isSafeInteger(cents) ? { kind: "exact", cents, sign } : wrong("That amount is too large.");
}

/** Null if it would have to be rounded. */
function centsOf({ whole, fraction }: Reading, digits: number): number | null {
  if (/[1-9]/.test(fraction.slice(digits))) return null;
  return Number(whole + fraction.slice(0, digits).padEnd(digits, "0"));
}

/** Every distinct number that the figures spell, with any of these marks before the fraction. */
function readingsOf(figures: string, decimalMarks: string[]): Reading[] {
  const found = new Map<string, Reading>();
  for (const mark of decimalMarks) {
    const [grouped = "", fraction = "", ...more] = figures.split(mark);
    if (more.length > 0 || !/^\d*$/.test(fraction) || !GROUPED.test(grouped)) continue;
    const whole = grouped.replace(/\D/g, "");
    found.set(`${whole}.${fraction}`, { whole, fraction });
  }
  return [...found.values()];
}

/** Lower case, with ASCII digits, signs and spaces. Not NFKC, which would turn 10² into 102. */
function plain(text: string): string {
  return text
    .replace(/\p{Cf}/gu, "")
    .replace(/[\uff01-\uff5e\uffe0-\uffe6]/g, (wide) => wide.normalize("NFKC"))
    .replace(/\p{Nd}/gu, digitValue)
    .replace(/[\u2010-\u2015\u2212]/g, "-")
    .replace(/[\u2019\u02bc\u066c]/g, "'")
    .replace(/\s+/g, " ")
    .trim()
    .toLowerCase();
}

/** Unicode keeps each script's digits in a run of ten, from zero. */
function digitValue(digit: string): string {
  const point = digit.codePointAt(0) ?? 0;
  let start = point;
  while (/\p{Nd}/u.test(String.fromCodePoint(start - 1))) start -= 1;
  return String((point - start) % 10);
}

/** Drops the account's own currency from either end. Any other stays, and makes the amount unreadable. */
function withoutCurrency(text: string, currency: string | null, locale: string): string {
  if (!currency) return text;
  const names =
    currencyNames.get(currency + locale) ??
    [locale, "en"].flatMap((language) =>
      (["code", "symbol", "narrowSymbol"] as const).flatMap((currencyDisplay) =>
        new Intl.NumberFormat(language, { style: "currency", currency, currencyDisplay })
          .formatToParts(1)
          .filter(({ type }) => type === "currency")
          .map(({ value }) => plain(value)),
      ),
    );
  currencyNames.set(currency + locale, names);
  for (const name of names.sort((a, b) => b.length - a.length)) {
    const at = text.indexOf(name);
    if (at < 0) continue;
    const [before, after] = [text.slice(0, at).trim(), text.slice(at + name.length).trim()];
    if (!/\d/.test(before) || !/\d/.test(after)) return before + after;
  }
  return text;
}
