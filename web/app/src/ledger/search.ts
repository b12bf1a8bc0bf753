import { formatCalendarDay, locale } from "../../../ui/locale.ts";
import type { Ledger, Transaction } from "./ledger.ts";
import { amountFormat, decimalText, type Money } from "./money.ts";

/** What people type for the letters that are no plain letter with an accent. */
const PLAIN: Record<string, string> = {
  ł: "l",
  ø: "o",
  đ: "d",
  ð: "d",
  ħ: "h",
  ŧ: "t",
  ı: "i",
  ŋ: "n",
  ə: "e",
  ß: "ss",
  æ: "ae",
  œ: "oe",
  þ: "th",
  ς: "σ",
};
/** The other way to type these without their marks. */
const SPELT: Record<string, string> = { ä: "ae", ö: "oe", ü: "ue", ø: "oe", å: "aa", đ: "dj" };

/** Folding is the slow part, so each transaction is folded once for each currency. */
let known = { money: "", symbols: [] as string[], texts: new WeakMap<Transaction, string>() };
let dayFormats: Intl.DateTimeFormat[] | undefined;

/** The transactions with every word of the query in something that their row shows. */
export function search(
  { transactions, money }: Ledger,
  query: string,
  names: Map<string, string>,
): Transaction[] {
  const words = fold(query).split(/\s+/).filter(Boolean);
  if (words.length === 0) return transactions;
  const textOf = textsIn(money);
  const { symbols } = knownFor(money);
  return words.reduce((found, word) => {
    const authors = new Set(
      [...names].filter(([, name]) => spellings(name).includes(word)).map(([id]) => id),
    );
    const figures = figuresOf(symbols.reduce((rest, symbol) => rest.replace(symbol, ""), word));
    return found.filter(
      (row) =>
        authors.has(row.author) ||
        textOf(row).includes(word) ||
        (figures !== null &&
          `${row.cents > 0 ? "+" : ""}${decimalText(row.cents, money.digits)}`.includes(figures)),
    );
  }, transactions);
}

function knownFor(money: Money): typeof known {
  const key = JSON.stringify(money);
  if (known.money !== key) known = { money: key, symbols: symbolsOf(money), texts: new WeakMap() };
  return known;
}

function textsIn(money: Money): (row: Transaction) => string {
  const [{ texts }, format, days] = [
    knownFor(money),
    amountFormat(money, locale, "exceptZero"),
    new Map([["", "No date"]]),
  ];
  return (row) => {
    let text = texts.get(row);
    if (text === undefined) {
      const day = days.get(row.date) ?? waysToWrite(row.date);
      days.set(row.date, day);
      text = `${spellings(`${row.payee}\n${row.note}`)}\n${fold(`${row.date}\n${day}\n${format(row.cents)}\n${money.currency ?? ""}`)}`;
      texts.set(row, text);
    }
    return text;
  };
}

/** As its row shows it, with the month in full, and in figures. */
function waysToWrite(day: string): string {
  dayFormats ??= [{ dateStyle: "long" } as const, { dateStyle: "short" } as const, {}].map(
    (style) => new Intl.DateTimeFormat(locale, { ...style, timeZone: "UTC" }),
  );
  return [formatCalendarDay(day), ...dayFormats.map((format) => format.format(new Date(day)))].join("\n");
}

/** The currency's code and symbols, which may be letters. */
function symbolsOf({ currency }: Money): string[] {
  if (!currency) return [];
  return (["code", "symbol", "narrowSymbol"] as const).flatMap((currencyDisplay) =>
    new Intl.NumberFormat(locale, { style: "currency", currency, currencyDisplay })
      .formatToParts(0)
      .flatMap(({ type, value }) => (type === "currency" ? fold(value) : [])),
  );
}

/** An amount as `decimalText` writes it, wherever its sign and symbol were put and however it was grouped. */
function figuresOf(word: string): string | null {
  const [, sign = "", digits] = /^([-+]?)([\d.,']+)$/.exec(word.replace(/[a-z]{0,3}\p{Sc}/gu, "")) ?? [];
  return digits ? sign + digits.replace(/'|[.,](?=.*[.,])/g, "").replace(",", ".") : null;
}

function spellings(text: string): string {
  const spelt = text
    .toLowerCase()
    .normalize()
    .replace(/[äöüøåđ]/g, (letter) => SPELT[letter] ?? letter);
  const folded = spelt === text.toLowerCase() ? fold(text) : `${fold(text)}\n${fold(spelt)}`;
  // People leave out the marks within a name. Those within a number say what it is.
  const bare = folded.replace(/(?<=\p{L})['.&-]/gu, "");
  return bare === folded ? folded : `${folded}\n${bare}`;
}

/** Without case or accents, and with the quotes, dashes and digits of a plain keyboard. */
function fold(text: string): string {
  if (/^[\n -~]*$/.test(text)) return text.toLowerCase();
  return text
    .replace(/[‘’‚′´ʻʼ]/g, "'")
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{Mn}\p{Cf}]/gu, "")
    .replace(/[“”„«»]/g, '"')
    .replace(/[\p{Pd}−]/gu, "-")
    .replace(/[٠-٩۰-۹]/g, (digit) => String(digit.charCodeAt(0) % 16))
    .replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter);
}
