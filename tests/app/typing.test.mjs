import assert from "node:assert/strict";
import { test } from "node:test";
import { importFromApp } from "./source.mjs";

Object.defineProperty(globalThis, "navigator", { value: { language: "en-GB" }, configurable: true });
const { readLedger } = await importFromApp("ledger/ledger.ts");
const { search } = await importFromApp("ledger/search.ts");
const { readTypedDate } = await importFromApp("ledger/typed-date.ts");
const { readBackup } = await importFromApp("ledger/backup.ts");
const { toJson } = await importFromApp("ledger/export.ts");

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

const exported = toJson("Łódź", records, () => "Ann");

test("an export is read back, however an editor has saved it", async () => {
  const expected = { name: "Łódź", records: records.map(({ id, value }) => [id, value]) };
  for (const text of [exported, `\ufeff${exported.replaceAll("\n", "\r\n")}`]) {
    for (const bytes of [
      Buffer.from(text),
      Buffer.from(text, "utf16le"),
      Buffer.from(text, "utf16le").swap16(),
    ]) {
      assert.deepEqual(await readBackup(new Blob([bytes])), expected);
    }
  }
});

test("any other file is refused with its cause", async () => {
  const of = (...records) => JSON.stringify({ records });
  for (const [file, cause] of [
    ["", /isn’t a JSON file/],
    [exported.slice(0, -20), /cut short/],
    [Buffer.from('{"name":"Café","records":[]}', "latin1"), /isn’t in UTF-8/],
    ["[]", /no list of records/],
    [of({ id: "a", value: 1 }, null), /Record 2 .* no usable id/],
    [of({ id: "a" }), /Record 1 .* no value/],
    [of({ id: "a", value: 1 }, { id: "a", value: 2 }), /Record 2 .* same id/],
    [of({ id: "\ud800", value: 1 }), /Record 1 .* no usable id/],
    ['{"records":[{"id":"big","value":[1e999]}]}', /Record 1 .*big.* number that is too large/],
    [of({ id: "wide", value: "é".repeat(2e6) }), /Record 1 .*wide.* limit of 4 MB/],
    [
      of(...Array.from({ length: 21 }, (_, id) => ({ id: `${id}`, value: "x".repeat(3.9e6) }))),
      /limit of 80 MB/,
    ],
  ]) {
    await assert.rejects(readBackup(new Blob([file])), cause);
  }
});
