import assert from "node:assert/strict";
import { test } from "node:test";
import { importFromApp } from "./source.mjs";

const { readLedger, settingsFor, updateLedger } = await importFromApp("ledger/ledger.ts");
const { toCsv, toJson } = await importFromApp("ledger/export.ts");
const { search } = await importFromApp("ledger/search.ts");
const { recentMonths, sum } = await importFromApp("ledger/totals.ts");

const recordsOf = (values) =>
  Object.entries(values).map(([id, value]) => ({ id, value, author: id === "b" ? "bob" : "ann" }));
const ids = (transactions) => transactions.map(({ id }) => id).join("");

const VALUES = {
  settings: { currency: "EUR", digits: 2 },
  a: { payee: "Café O’Neil", cents: -450, date: "2025-12-31", note: 'said "hi",\nthen left' },
  b: { payee: "Salary", cents: 123456, date: "2026-02-01" },
  c: { payee: "Baker", cents: -5 },
};
const ledger = readLedger(recordsOf(VALUES));

test("records of any other shape are counted, and break nothing", () => {
  const odd = [
    null,
    7,
    "text",
    [],
    {},
    { payee: 1, cents: 1 },
    { payee: "x", cents: 0.5 },
    { payee: "x", cents: 1e300 },
  ];
  const read = readLedger(
    recordsOf({
      ...odd,
      settings: { currency: "euro", digits: 200, relabelled: [null, 1] },
      a: { payee: "x", cents: 1, date: "2026-02-30", note: {} },
    }),
  );
  assert.deepEqual(read, {
    money: { currency: null, digits: 2 },
    relabelled: new Map(),
    uncounted: [],
    transactions: [{ id: "a", author: "ann", payee: "x", cents: 1, date: "", note: "" }],
    foreign: odd.length + 1,
  });
});

test("an update gives what reading everything again gives", () => {
  const { a: _deleted, ...kept } = VALUES;
  const records = recordsOf({ ...kept, c: { ...VALUES.c, date: "2027-01-01" }, d: VALUES.a, e: "foreign" });
  const updated = updateLedger(ledger, records, ["a", "c", "d", "e"]);
  assert.deepEqual(updated, readLedger(records));
  assert.equal(ids(updated.transactions), "cbd");
});

test("a change of currency takes along just the amounts that it saw", () => {
  const [dollars, yen, euros] = [
    { currency: "USD", digits: 2 },
    { currency: "JPY", digits: 0 },
    { currency: "EUR", digits: 2 },
  ];
  const row = (cents) => ({ payee: "Lunch", cents, money: dollars });
  const split = ({ transactions, uncounted }) => [ids(transactions), ids(uncounted)];
  const read = (values) => readLedger(recordsOf(values));

  const crossed = read({ settings: settingsFor(read({ settings: dollars }), yen), a: row(1250) });
  assert.deepEqual([crossed.money, ...split(crossed)], [yen, "", "a"]);
  assert.match(toCsv(crossed, String, "en-US"), /"Lunch",12\.50,USD/);

  const before = read({ settings: dollars, a: row(1), b: row(2), c: VALUES.c });
  // Meanwhile one amount was edited, and one added.
  const values = { settings: settingsFor(before, yen), a: row(1), b: row(20), c: VALUES.c, d: row(4) };
  const after = updateLedger(before, recordsOf(values), ["settings", "b", "d"]);
  assert.deepEqual([after.money, ...split(after)], [{ ...yen, digits: 2 }, "ca", "db"]);
  assert.deepEqual(split(read({ ...values, settings: settingsFor(after, euros) })), ["ca", "db"]);
  assert.deepEqual(split(read({ ...values, settings: settingsFor(after, dollars) })), ["dcba", ""]);
});

test("totals are exact, and months run across the new year without the future", () => {
  assert.equal(sum([{ cents: Number.MAX_SAFE_INTEGER }, { cents: 2 }]), 9007199254740993n);
  assert.deepEqual(recentMonths(ledger.transactions, 3, "2026-09-09"), [
    { month: "2025-12", received: 0n, spent: 450n },
    { month: "2026-01", received: 0n, spent: 0n },
    { month: "2026-02", received: 123456n, spent: 0n },
  ]);
  assert.equal(recentMonths(ledger.transactions, 3, "2026-01-09").at(-1).month, "2025-12");
});

test("search ignores case and accents, and knows amounts, dates and authors", () => {
  const names = new Map([["bob", "Bób Roe"]]);
  const expected = {
    " ": "bac",
    "CAFE o'neil": "a",
    left: "a",
    "4,50": "a",
    1234.56: "b",
    "1,234.56": "b",
    "2026-02": "b",
    bob: "b",
    "bob baker": "",
    ".*": "",
  };
  for (const [query, found] of Object.entries(expected))
    assert.equal(ids(search(ledger, query, names)), found, query);
});

test("CSV is written as the locale's spreadsheets read it", () => {
  const lines = (locale) => toCsv(ledger, (id) => id, locale).split("\r\n");
  assert.deepEqual(lines("en-US"), [
    "\ufeffDate,Payee,Amount,Currency,Note,Written by",
    '2026-02-01,"Salary",1234.56,EUR,"","bob"',
    '2025-12-31,"Café O’Neil",-4.50,EUR,"said ""hi"",\nthen left","ann"',
    ',"Baker",-0.05,EUR,"","ann"',
    "",
  ]);
  assert.equal(lines("de-DE")[1], '2026-02-01;"Salary";1234,56;EUR;"";"bob"');
});

test("formulas stay text in every column that people write", () => {
  for (const text of ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\u200b=1", "＝1"]) {
    const csv = toCsv(
      readLedger(recordsOf({ a: { payee: text, cents: -1, note: text } })),
      () => text,
      "en-US",
    );
    assert.ok(csv.endsWith(`,"'${text}",-0.01,,"'${text}","'${text}"\r\n`), JSON.stringify(csv));
  }
});

test("JSON holds every record unchanged", () => {
  const values = { ...VALUES, other: ["=1", null] };
  const { records } = JSON.parse(toJson("Home", recordsOf(values), String));
  assert.deepEqual(Object.fromEntries(records.map(({ id, value }) => [id, value])), values);
});
