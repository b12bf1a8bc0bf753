import assert from "node:assert/strict";
import { test } from "node:test";
import { importFromApp } from "./source.mjs";

Object.defineProperty(globalThis, "navigator", { value: { language: "en-GB" }, configurable: true });
const { readLedger } = await importFromApp("ledger/ledger.ts");
const { search } = await importFromApp("ledger/search.ts");
const { readTypedDate } = await importFromApp("ledger/typed-date.ts");

const records = Object.entries({
  settings: { currency: "GBP", digits: 2 },
  a: { payee: "Łódź bakery", cents: -7800, date: "2026-03-04" },
  b: { payee: "Müller–Søren Straße", cents: 123450, date: "2026-11-21", note: "“İzmir” ΟΔΟΣ œuvre" },
  c: { payee: "Đorđe’s", cents: -5 },
}).map(([id, value]) => ({ id, value, author: "ann" }));

test("whatever a row shows finds it, however it is typed", () => {
  const queries = {
    a: [
      "lodz",
      "ŁÓDŹ",
      "Łódź".normalize("NFD"),
      "£78.00",
      "-£78.00",
      "−£78",
      "£-78",
      "78,00",
      "78.00£",
      "£ 78.00",
      "７８",
      "٧٨",
      "4 Mar 2026",
      "GBP 78",
      "GBP78",
      "4 March",
      "04/03/2026",
    ],
    b: [
      "muller-soren",
      "mueller",
      "mullersoren",
      "soeren strasse",
      "+£1,234.50",
      "£1234.50",
      "1.234,50",
      "+1234",
      '"izmir"',
      "οδοσ",
      "oeuvre",
      "nov",
    ],
    c: ["dorde's", "dordes", "djordje", "no date", "-£0.05"],
    "": ["+£78.00", "lodge"],
  };
  for (const [found, typed] of Object.entries(queries)) {
    for (const query of typed) {
      assert.equal(
        search(readLedger(records), query, new Map())
          .map(({ id }) => id)
          .join(""),
        found,
        query,
      );
    }
  }
});

test("an amount is found with its currency's letters beside it", () => {
  for (const [currency, query] of [
    ["PLN", "78zł"],
    ["SEK", "-78,00kr"],
    ["CHF", "CHF78"],
  ]) {
    const ledger = readLedger(records.with(0, { id: "settings", value: { currency, digits: 2 } }));
    assert.deepEqual(
      search(ledger, query, new Map()).map(({ id }) => id),
      ["a"],
      query,
    );
  }
});

test("a typed year is completed, or else doubted", () => {
  for (const [typed, day, isLikely] of [
    ["0026-12-19", "2026-12-19", true],
    ["0046-01-01", "2046-01-01", true],
    ["0098-01-01", "1998-01-01", true],
    ["1987-01-01", "1987-01-01", true],
    ["0002-01-01", "2002-01-01", false],
    ["0202-01-01", "0202-01-01", false],
    ["2206-01-01", "2206-01-01", false],
    ["", "", true],
  ]) {
    assert.deepEqual(readTypedDate(typed, 2026), { day, isLikely }, typed);
  }
});

test("a day finds that day and no other, in each form that each locale shows", async () => {
  const days = [
    "2025-12-02",
    "2025-12-12",
    "2025-12-20",
    "2025-12-22",
    "2025-02-02",
    "2025-02-12",
    "2025-11-02",
  ];
  const ledger = readLedger(
    days.map((date) => ({ id: date, author: "ann", value: { payee: "Shop", cents: -1222, date } })),
  );
  const typed = {
    "en-US": ["Dec 2", "dec 02", "2 Dec", "December 2", "Dec. 2", "12/2", "shop dec 2", "Dec 2 12.22"],
    "en-GB": ["2 Dec", "Dec 2", "2/12/2025", "2025-12-02"],
    "de-DE": ["02.12.", "2.12.2025", "2. Dez"],
    "pt-BR": ["2 de dez"],
    "ja-JP": ["12月2日"],
  };
  const others = [
    "fr-FR",
    "cs-CZ",
    "hu-HU",
    "ko-KR",
    "zh-CN",
    "ru-RU",
    "ar-EG",
    "fa-IR",
    "bn-BD",
    "th-TH",
    "vi-VN",
  ];
  for (const language of [...Object.keys(typed), ...others]) {
    navigator.language = language;
    const { search } = await importFromApp("ledger/search.ts");
    const found = (query) => search(ledger, query, new Map([["ann", "May"]])).map(({ id }) => id);
    for (const day of days) {
      for (const dateStyle of ["medium", "long", "short"]) {
        const shown = new Date(day).toLocaleDateString(language, { dateStyle, timeZone: "UTC" });
        assert.deepEqual(found(shown), [day], `${language}: ${shown}`);
      }
    }
    for (const query of typed[language] ?? [])
      assert.deepEqual(found(query), [days[0]], `${language}: ${query}`);
    if (language !== "en-US") continue;
    assert.deepEqual([found("Dec 3"), found("Nov 1")], [[], []]);
    assert.deepEqual([found("Dec").length, found("Dec 2025").length, found("May 12").length], [4, 4, 7]);
  }
});
