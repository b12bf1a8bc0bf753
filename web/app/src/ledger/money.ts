/** An account's currency. Amounts are whole numbers of its smallest unit, never fractions. */
export interface Money {
  /** An ISO 4217 code; null until one is chosen. */
  currency: string | null;
  digits: number;
}

export const NO_CURRENCY: Money = { currency: null, digits: 2 };

export function moneyOf(currency: string): Money {
  const { maximumFractionDigits } = new Intl.NumberFormat("en", {
    style: "currency",
    currency,
  }).resolvedOptions();
  return { currency, digits: maximumFractionDigits ?? 2 };
}

/** Null for a value of any other shape. */
export function toMoney(value: unknown): Money | null {
  const { currency, digits } = Object(value);
  if (currency !== null && !(typeof currency === "string" && /^[A-Z]{3}$/.test(currency))) return null;
  return [0, 1, 2, 3, 4].includes(digits) ? { currency, digits } : null;
}

export function isSameMoney(a: Money, b: Money): boolean {
  return a.currency === b.currency && a.digits === b.digits;
}

/** Such as "-4.50". Built from digits, so that no sum is ever rounded. */
export function decimalText(cents: number | bigint, digits: number, mark = "."): string {
  const figures = String(cents)
    .replace("-", "")
    .padStart(digits + 1, "0");
  const point = figures.length - digits;
  return `${cents < 0 ? "-" : ""}${figures.slice(0, point)}${digits > 0 ? mark + figures.slice(point) : ""}`;
}

export type AmountFormat = (cents: number | bigint) => string;

export function amountFormat(
  { currency, digits }: Money,
  locale: string,
  signDisplay: "auto" | "exceptZero" = "auto",
): AmountFormat {
  const format = new Intl.NumberFormat(locale, {
    ...(currency && { style: "currency", currency }),
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    signDisplay,
  });
  return (cents) => format.format(decimalText(cents, digits) as `${number}`);
}

interface Marks {
  decimal: string;
  group: string;
}

const marksByLocale = new Map<string, Marks>();

/** What the locale puts before the fraction and between the thousands, when it writes Latin digits. */
export function marksOf(locale: string): Marks {
  const marks = marksByLocale.get(locale) ?? findMarks(locale);
  marksByLocale.set(locale, marks);
  return marks;
}

function findMarks(locale: string): Marks {
  const mark = (type: string, options?: Intl.NumberFormatOptions): string | undefined =>
    new Intl.NumberFormat(locale, { numberingSystem: "latn", ...options })
      .formatToParts(1234567.5)
      .find((part) => part.type === type)?.value;
  // Austria, for one, groups money otherwise than other numbers.
  return {
    decimal: mark("decimal") ?? ".",
    group: mark("group", { style: "currency", currency: "EUR" }) ?? ",",
  };
}
