import assert from "node:assert/strict";
import { test } from "node:test";
import { importFromApp } from "./source.mjs";

const { parseAmount } = await importFromApp("ledger/parse-amount.ts");
const { amountFormat, decimalText, marksOf, moneyOf } = await importFromApp("ledger/money.ts");

const parse = (text, setting) => parseAmount(text, moneyOf(setting.split(" ")[1]), setting.split(" ")[0]);

/** By locale and currency: what is typed, and its signed amount in the smallest unit. */
const EXACT = {
  "en-US USD": {
    "4.50": 450,
    " 4.5 ": 450,
    ".5": 50,
    "4.": 400,
    "007": 700,
    "0.10": 10,
    "4.5000": 450,
    "4,50": 450,
    "1,234": 123400,
    "1,234.56": 123456,
    "1.234,56": 123456,
    "1 234.56": 123456,
    "1,234,567": 123456700,
    "$4.50": 450,
    "4.50 usd": 450,
    "-$4.50": -450,
    "$-4.50": -450,
    "($4.50)": -450,
    "4.50-": -450,
    "+4.50": 450,
    "\u22124.50": -450,
    "\u2013 4.50": -450,
    "\ufeff4.50\r\n": 450,
    "0.500": 50,
    "90071992547409.91": Number.MAX_SAFE_INTEGER,
  },
  "de-DE EUR": {
    "4,50": 450,
    "4.50": 450,
    1.234: 123400,
    "1.234,56 €": 123456,
    "12,-": 1200,
    "-12,–": -1200,
  },
  "fr-FR EUR": { "1\u202f234,56\u00a0€": 123456, "1 234": 123400 },
  "de-CH CHF": { "CHF 1’234.50": 123450, "1'234": 123400, "12.--": 1200 },
  "en-IN INR": { "₹12,34,567.50": 123456750 },
  "ja-JP JPY": { "￥１，２３４": 1234, "12.00": 12 },
  "ar-EG EGP": { "١٬٢٣٤٫٥٠": 123450 },
  "en-US KWD": { 1.234: 1234, "1,234.567": 1234567 },
};

for (const [setting, cases] of Object.entries(EXACT)) {
  test(`amounts typed in ${setting} are read exactly`, () => {
    for (const [text, expected] of Object.entries(cases)) {
      const amount = parse(text, setting);
      assert.equal(amount.kind, "exact", text);
      assert.equal((amount.sign || 1) * amount.cents, expected, text);
    }
  });
}

test("an amount that could be read in two ways is questioned", () => {
  for (const [text, setting, choices] of [
    ["1.500", "en-US USD", [150, 150000]],
    ["1.234", "en-US USD", [123400]],
    ["1,500", "de-DE EUR", [150, 150000]],
    ["1.500", "fr-FR EUR", [150, 150000]],
    ["1,234", "en-US KWD", [1234, 1234000]],
  ]) {
    assert.deepEqual(parse(text, setting), { kind: "ambiguous", choices, sign: 0 }, `${text} in ${setting}`);
  }
});

test("anything else is refused with its cause, and never rounded", () => {
  const unreadable = [
    "",
    "-",
    "abc",
    "1e3",
    "1k",
    "10²",
    "½",
    "4 50",
    "1,23,4",
    "1.2.3",
    "4+5",
    "--4",
    "-4-",
    "(4",
    "0x10",
  ];
  for (const text of unreadable)
    assert.match(parse(text, "en-US USD").problem, /isn’t an amount.*12\.50/, text);
  assert.match(parse("€4", "en-US USD").problem, /is in USD/);
  assert.equal(parse("4$50", "en-US USD").kind, "wrong");
  assert.match(parse("4 GBP", "de-DE EUR").problem, /is in EUR.*12,50/);
  assert.match(parse("0.125", "en-US USD").problem, /at most 2 decimal places/);
  assert.match(parse("4.5", "en-US JPY").problem, /no decimal places/);
  assert.match(parse("90071992547409.92", "en-US USD").problem, /too large/);
});

test("whatever the app shows or offers for editing reads back as the same amount", () => {
  const locales =
    "en-US en-IN de-DE de-CH de-AT fr-FR fr-CA es-ES pt-BR sv-SE nl-NL pl-PL ja-JP he-IL ar-EG fa-IR bn-BD";
  for (const locale of locales.split(" ")) {
    for (const money of ["USD", "EUR", "JPY", "KWD", "CHF", "SEK"].map(moneyOf)) {
      for (const cents of [1, -450, 1234, 100000, -123456789, Number.MAX_SAFE_INTEGER]) {
        for (const text of [
          amountFormat(money, locale)(cents),
          decimalText(cents, money.digits, marksOf(locale).decimal),
        ]) {
          const amount = parseAmount(text, money, locale);
          assert.equal(
            (amount.sign || 1) * amount.cents,
            cents,
            `${text} in ${locale}: ${JSON.stringify(amount)}`,
          );
        }
      }
    }
  }
});

test("a sum beyond the range of a float is shown to the cent", () => {
  assert.equal(amountFormat(moneyOf("USD"), "en-US")(-900719925474099101n), "-$9,007,199,254,740,991.01");
});
