// The records that every side stores, and the check that they all came back. Used in Node and in the page.

const RECORD_BYTES = 250;
const PAYEES = ["Baker", "Grocer", "Landlord", "Pharmacy", "Railway", "Bookshop", "Water works"];
const WORDS = "paid by card for the weekly shop and split between everyone in the house as agreed ".repeat(4);

/** `[id, value]`, where the value is a transaction of the web app's and 250 bytes of JSON. */
export function record(index) {
  const date = new Date(Date.UTC(2024, 0, 1 + (index % 700))).toISOString().slice(0, 10);
  const value = { payee: PAYEES[index % PAYEES.length], cents: -(index + 1), date, note: "" };
  const start = index % 80;
  value.note = WORDS.slice(start, start + RECORD_BYTES - JSON.stringify(value).length);
  return [`t${index}`, value];
}

/** `count` records, in lists of `size`. */
export function* batches(count, size) {
  for (let start = 0; start < count; start += size) {
    yield Array.from({ length: Math.min(size, count - start) }, (_, offset) => record(start + offset));
  }
}

export function checkRecords(pairs, count) {
  same(pairs.length, count, "the number of records");
  for (const [index, pair] of pairs.entries()) same(pair, record(index), "a record");
}

export function same(actual, expected, what) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted) throw new Error(`Wrong result: ${what} is ${got}, not ${wanted}`);
}
