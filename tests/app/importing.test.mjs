// An export comes back the same however it was saved or edited, or else the person is told what could not be read.

import assert from "node:assert/strict";
import { test } from "node:test";
import { importFromApp } from "./source.mjs";

Object.defineProperty(globalThis, "navigator", { value: { language: "de-DE" }, configurable: true });
const { readBackup } = await importFromApp("importing/backup.ts");
const { readLedger } = await importFromApp("ledger/ledger.ts");
const { toCsv, toJson } = await importFromApp("ledger/export.ts");

const money = { currency: "EUR", digits: 2 };
const recordsOf = (entries) => entries.map(([id, value]) => ({ id, value, author: "ann" }));
const entries = Object.entries({
  settings: money,
  a: {
    payee: "Łódź “bakery”, old town",
    cents: -450,
    money,
    date: "2026-03-25",
    note: 'said "hi",\nand left',
  },
  c: { payee: "=Salary", cents: 123456, money, date: "2026-03-04" },
  b: { payee: "Rent", cents: -120000, money, date: "2026-03-04" },
  d: { payee: "Undated", cents: -5, money },
});
const json = toJson("Home", recordsOf(entries), () => "Ann");
const csvIn = (locale, all = entries) => toCsv(readLedger(recordsOf(all)), () => "Ann", locale).slice(1);
const csv = csvIn("en-US");

const read = (text, answers) => readBackup(text, "Home 2026-04-01 (1).csv", answers);
const plain = (text) => text.replace(/[\u2068\u2069]/g, "");
function shown(all) {
  const { money, transactions, uncounted } = readLedger(recordsOf(all));
  return [money, ...[transactions, uncounted].map((rows) => rows.map(({ id: _, ...row }) => row))];
}
function assertSame(text, answers) {
  const { name, records, doubts, questions, counts } = read(text, answers);
  assert.deepEqual(
    [name, shown(records), doubts, [...questions.keys()], counts],
    ["Home", shown(entries), [], Object.keys(answers ?? {}), { transactions: 4, foreign: 0 }],
    text,
  );
}
const withDates = (text, late, early) => text.replace("2026-03-25", late).replaceAll("2026-03-04", early);

test("records come back exactly, those of other apps too, and only transactions are counted", () => {
  const all = [...entries, ["x", null], ["y", { Date: "25.03.2026", n: "1" }], ["z", ["“a”"]]];
  const { records, counts, doubts } = read(toJson("Home", recordsOf(all), String));
  assert.equal(JSON.stringify(records), JSON.stringify(all));
  assert.deepEqual([counts, doubts], [{ transactions: 4, foreign: 3 }, []]);
});

test("JSON that was edited by hand gives the same ledger", () => {
  for (const text of [
    json.replaceAll("\n", "\r\n"),
    `\`\`\`json\n${json}\`\`\`\n`,
    `// Ann's "copy"\n${json.replace(/(["\d}])(\n *[}\]])/g, "$1,$2")}`,
    json.replace('"payee": "Rent"', "“payee”: „Rent“").replace('"Undated"', '"Undated”'),
    json.replace(/"(\w+)":/g, (key) => key.toUpperCase()).replace('"settings"', '"Settings"'),
    json
      .replace(/: (-?\d+)/g, ': "$1"')
      .replace("123456", "123,456")
      .replace("-450", "−450"),
    json.replaceAll('"EUR"', '" eur "'),
  ])
    assertSame(text);
});

test("CSV that a spreadsheet has saved again gives the same ledger", () => {
  const amounts = (...texts) =>
    ["-4.50", "1234.56", "-1200.00"].reduce(
      (text, old, index) => text.replace(old, `"${texts[index]}"`),
      csv,
    );
  for (const text of [
    csv,
    csvIn("de-DE"),
    `sep=;\r\n${csvIn("de-DE")};;;;;\r\n\r\n`,
    csvIn("de-DE").replaceAll(";", "\t").replaceAll('\t""', "\t"),
    csvIn("de-DE").replaceAll(";", "; "),
    csv.replaceAll("\r\n", ",\r"),
    csv.replace(/^.*/, (header) => header.toUpperCase()).replace("EUR", "eur"),
    amounts("-4.5", "1,234.56", "-1,200"),
    amounts("(4,50 €)", "1.234,56 €", "1\u00a0200,00-").replace("-0.05", '"-0,05"'),
    amounts("-4.50E+00", "1.23456E+03", "−１２００"),
  ])
    assertSame(text);
});

test("a date is read in any usual form, in both formats", () => {
  for (const forms of [
    ["25.03.2026", "04.03.2026"],
    ["3/25/2026", "3/4/2026"],
    ["25/3/26", "4/3/26"],
    ["2026/3/25", "2026年3月4日"],
    ["25-Mar-26", "4. März 2026"],
    ["March 25th 2026", "20260304"],
    ["2026-03-25T23:30:00Z", "2026-03-04 00:00"],
    ["46106", "46085"],
  ])
    for (const text of [json, csv]) assertSame(withDates(text, ...forms));
});

test("what nothing in the file settles is asked, and the answer is followed", () => {
  for (const text of [json, csv].map((text) => withDates(text, "2026-03-25", "03/04/2026"))) {
    assert.match(plain(read(text).questions.get("dates")), /^(Record 3|Line 4) .*“03\/04\/2026”/);
    assertSame(text, { dates: "monthFirst" });
    assert.equal(read(text, { dates: "dayFirst" }).records[2][1].date, "2026-04-03");
  }
  const mixed = "Date,Payee,Amount\n25/03/2026,A,1\n03/25/2026,B,1\n03/04/2026,C,1";
  assert.deepEqual([...read(mixed).questions.keys()], ["dates"]);

  const table = "Payee;Amount\nA;1.500";
  assert.equal(plain(read(table).questions.get("amounts")), "Line 2 has the amount “1.500”.");
  const cents = (amounts) => read(table, { amounts }).records[0][1].cents;
  assert.deepEqual([cents("point"), cents("comma")], [150, 150000]);
});

test("amounts in another currency, and yen with cents, keep their figures", () => {
  const [yen, dollars] = [
    { currency: "JPY", digits: 2 },
    { currency: "USD", digits: 2 },
  ];
  const all = Object.entries({
    settings: yen,
    a: { payee: "Tea", cents: -1250, money: yen },
    b: { payee: "Lunch", cents: -900, money: dollars },
  });
  assert.deepEqual(shown(read(csvIn("en-US", all)).records), shown(all));
});

test("whatever is left out or not shown is named, with its place", () => {
  const unsaved = toJson("Home", recordsOf(entries), String, [{ id: "a", deleted: true }]);
  for (const [text, transactions, doubt] of [
    [json.replace("2026-03-25", "31.02.2026"), 4, /^Record 2 \(“Łódź.*“31.02.2026” isn’t a date/],
    [json.replace("2026-03-25", "26-03-25"), 4, /^Record 2 .* isn’t a date/],
    [json.replace('"date"', '"Datum"'), 4, /^Record 2 .* no date unless “Datum” is renamed/],
    [json.replace("-450", "-4.5"), 3, /^Record 2 .*“-4.5” isn’t a whole number of cents/],
    [json.replace("-450", '"-4.00"'), 3, /^Record 2 .*“-4.00” isn’t a whole number of cents/],
    [json.replace('"cents"', '"amount"'), 3, /^Record 2 .*“cents” is missing/],
    [json.replace('"Rent"', "null"), 3, /^Record 4 .*“null” isn’t a name/],
    [json.replace('"EUR"', '"euros"'), 4, /^Record 1 .* isn’t a currency/],
    [json.replace('"id": "b",', '"id": "b", "note": "May",'), 4, /^Record 4 .*“note” stands outside/],
    [json.replace("Rent", "M\ufffdller"), 4, /^Line \d+: letters are lost.*UTF-8/],
    [unsaved, 4, /1 change that the account never saved/],
    [csv.replace("1234.56", "#REF!"), 3, /^Line 4: “#REF!” isn’t an amount in EUR/],
    [csv.replace("1234.56", "1.234"), 3, /^Line 4: “1.234” isn’t an amount/],
    [csv.replace("1234.56", "1.23457E+11"), 3, /^Line 4: .* isn’t an amount/],
    [csv.replace("1234.56", "$1234.56"), 3, /^Line 4: .* isn’t an amount in EUR/],
    [csv.replace("1234.56", "1234,56"), 3, /^Line 4: it has more cells/],
    ["Payee,Amount,Note\nA,4,50,\nB,1,", 1, /^Line 2: it has more cells/],
    [csv.replace("56,EUR", "56,Euro"), 3, /^Line 4: “Euro” isn’t a currency/],
    [csv.replace("2026-03-25", "soon"), 4, /^Line 2: “soon” isn’t a date/],
    [csv.replace("Note", "Memo"), 4, /^Column 5 \(“Memo”\) is left out/],
    [`Our ledger\r\n\r\n${csv}`, 4, /^Line 1: “Our ledger” stands above/],
    [`${csv}Summe,,30.01,,,\r\n`, 4, /^Line 7: “30.01” looks like a total/],
    [`${csv},Total,12,,,\r\n`, 4, /^Line 7: “12” looks like a total/],
  ]) {
    const { doubts, counts } = read(text);
    assert.match(plain(doubts.join("\n")), doubt);
    assert.deepEqual([doubts.length, counts.transactions], [1, transactions], String(doubt));
  }
});

test("any other file is refused with its cause", () => {
  const of = (...records) => JSON.stringify({ records });
  for (const [text, cause] of [
    [" \n", /is empty/],
    ["Dear Ann", /no line names the columns Payee and Amount/],
    ["PK\u0003\u0004", /isn’t text.*CSV UTF-8/],
    [Buffer.from(json, "utf16le").toString(), /isn’t text.*UTF-8/],
    [json.slice(0, -20), /cut short/],
    [json.slice(0, json.lastIndexOf("]")), /cut short/],
    [json.replace('"Rent",', '"Rent"'), /Line 46 can’t be read, at .*cents/],
    [json.replace("-450", "-4,50"), /Line 17 can’t be read, at .*-4,50/],
    ['Payee,Amount\nA,1\n"B,2\nC,3\n', /Line 3 can’t be read: a quote/],
    ["[]", /no list of records/],
    [of({ id: "a", value: 1 }, null), /Record 2 has no usable id/],
    [of({ id: "a" }), /Record 1 .* no value/],
    [of({ id: "a", value: 1 }, { id: "a", value: 2 }), /Record 2 .* same id/],
    [of({ id: "\ud800", value: 1 }), /Record 1 has no usable id/],
    ['{"records":[{"id":"big","value":[1e999]}]}', /Record 1 .*big.* number that is too large/],
    [of({ id: "wide", value: "é".repeat(2e6) }), /Record 1 .*wide.* limit of 4 MB/],
    [of(...Array.from({ length: 21 }, (_, id) => ({ id, value: "x".repeat(3.9e6) }))), /limit of 80 MB/],
  ])
    assert.throws(() => read(text), cause);
});
