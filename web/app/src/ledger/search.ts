import { locale } from "../../../ui/locale.ts";
import { termsIn, waysToWrite } from "./day-phrases.ts";
import { fold } from "./fold.ts";
import type { Ledger, Transaction } from "./ledger.ts";
import { amountFormat, decimalText, type Money } from "./money.ts";

/** The other way to type these without their marks. */
const SPELT: Record<string, string> = { ä: "ae", ö: "oe", ü: "ue", ø: "oe", å: "aa", đ: "dj" };

/** Folding is the slow part, so each transaction is folded once for each currency. */
let known = { money: "", symbols: [] as string[], texts: new WeakMap<Transaction, string>() };
const days = new Map([["", "no date"]]);

type Test = (row: Transaction) => boolean;

/** The transactions with every word of the query in something that their row shows. */
export function search(
  { transactions, money }: Ledger,
  query: string,
  names: Map<string, string>,
): Transaction[] {
  const terms = termsIn(fold(query).split(/\s+/).filter(Boolean));
  if (terms.length === 0) return transactions;
  const textOf = textsIn(money);
  const { symbols } = knownFor(money);
  const besideTheDay = (word: string): Test => {
    const authors = new Set(
      [...names].filter(([, name]) => spellings(name).includes(word)).map(([id]) => id),
    );
    const figures = figuresOf(symbols.reduce((rest, symbol) => rest.replace(symbol, ""), word));
    return (row) =>
      authors.has(row.author) ||
      textOf(row).includes(word) ||
      (figures !== null &&
        `${row.cents > 0 ? "+" : ""}${decimalText(row.cents, money.digits)}`.includes(figures));
  };
  return terms.reduce((found, { words, isDay }) => {
    const phrase = words.join(" ");
    const [inDay, inRest] = [byDay(isDay ?? ((ways) => ways.includes(phrase))), besideTheDay(phrase)];
    const rows = found.filter((row) => inDay(row) || inRest(row));
    // "May 25" may also be a person and an amount.
    return rows.length > 0 ? rows : words.reduce((left, word) => left.filter(besideTheDay(word)), found);
  }, transactions);
}

/** Asks once for each day. */
function byDay(matches: (ways: string) => boolean): Test {
  const answers = new Map<string, boolean>();
  return ({ date }) => {
    if (!days.has(date)) days.set(date, waysToWrite(date));
    if (!answers.has(date)) answers.set(date, matches(days.get(date) as string));
    return answers.get(date) === true;
  };
}

function knownFor(money: Money): typeof known {
  const key = JSON.stringify(money);
  if (known.money !== key) known = { money: key, symbols: symbolsOf(money), texts: new WeakMap() };
  return known;
}

function textsIn(money: Money): (row: Transaction) => string {
  const [{ texts }, format] = [knownFor(money), amountFormat(money, locale, "exceptZero")];
  return (row) => {
    let text = texts.get(row);
    if (text === undefined) {
      text = `${spellings(`${row.payee}\n${row.note}`)}\n${fold(`${format(row.cents)}\n${money.currency ?? ""}`)}`;
      texts.set(row, text);
    }
    return text;
  };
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
