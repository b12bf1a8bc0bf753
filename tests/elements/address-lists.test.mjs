import assert from "node:assert/strict";
import { test } from "node:test";
import { domainToASCII } from "node:url";
import { importFromApp } from "../app/source.mjs";

const { parseAddressList } = await importFromApp("../../elements/src/inviting/address-list.ts");

const BOTH = ["ann+home@example.com", "bob@example.org"];
const [A, B] = BOTH;

const LISTS = {
  commas: `${A}, ${B},`,
  semicolons: `${A};${B}; `,
  spaces: `  ${A}\u00a0${B} `,
  "Windows lines with a byte-order mark": `\ufeff${A}\r\n\r\n${B}\r\n`,
  "old Mac lines": `${A}\r${B}`,
  names: `Ann Lee <${A}>, Bob <${B}>`,
  "quoted names with commas and escapes": `"Lee, Ann \\"Annie\\"" <${A}>, “Roe; Bob” <${B}>`,
  "a name that is another address": `"old@example.net" <${A}>, ${B} <${B}>`,
  "a bare address before a name": `${A} Bob <${B}>`,
  "a header of a mail": `To: Ann <${A}>\nCc: ${B}`,
  "a forwarded Outlook header": `Ann Lee [mailto:${A}]; '${B}'`,
  "nested Outlook links": `Ann <${A}<mailto:${A}>>; Bob <${B}<mailto:${B}>>`,
  "mailto links": `mailto:${A}?subject=Hi\n<mailto:${B}>`,
  "spreadsheet rows": `Ann\tLee\t${A}\t12\nBob\t\t${B}\t3`,
  "quoted cells": `"${A}","${B}"`,
  "a bulleted list": `- ${A}\n• ${B}.`,
  "full-width signs": "ann+home＠example.com，bob＠example.org",
  "direction marks": `\u202a${A}\u202c، \u200f${B}`,
  "a numbered list": `1. ${A}\n2) ${B}`,
  "remarks and labels": `${A} (Ann Lee)\nBob: ${B}`,
  "an and": `${A} and ${B}`,
  "repeats in another case": `${A}, ${B}, ${A.toUpperCase()}`,
};

for (const [name, pasted] of Object.entries(LISTS)) {
  test(`a list with ${name} gives the same addresses`, () => {
    assert.deepEqual(parseAddressList(pasted), { addresses: BOTH, broken: [], skipped: [] });
  });
}

test("unusual addresses stay as they are", () => {
  const addresses = [
    "o'brien@example.ie",
    "zoë@bücher.example",
    "李@例子.中国",
    "a.b_c-d@mail.example.co.uk",
  ];
  assert.deepEqual(parseAddressList(addresses.join(", ")).addresses, addresses);
});

test("what is no address is reported, not dropped", () => {
  assert.deepEqual(
    parseAddressList(`Name\tEmail\n${A}, cat@example, dan.example.com, @example.com, e@@example.com`),
    {
      addresses: [A],
      broken: ["cat@example", "@example.com", "e@@example.com"],
      skipped: ["Name", "Email", "dan.example.com"],
    },
  );
  assert.deepEqual(parseAddressList(`Lee, Ann <${A}>; Bob <bob.example.org>`).skipped, [
    "Lee",
    "bob.example.org",
  ]);
  assert.deepEqual(parseAddressList(`Ann\t${A}\nBob\tbob.example.org`).skipped, ["Bob", "bob.example.org"]);
});

test("a word beside an address may be a part of it, so neither is guessed at", () => {
  for (const slip of ["john smith@example.com", "john@example.co m", "john.smith @example.com"])
    for (const pasted of [`${slip}, ${A}`, `John\t${slip}\n${A}`])
      assert.deepEqual(parseAddressList(pasted), { addresses: [A], broken: [slip], skipped: [] });
});

test("a domain is shown as it is written, unless it mixes alphabets that look alike", async () => {
  const { readable } = await importFromApp("../../ui/readable.ts");
  const shown = (domain) => readable(`Vic (vic@${domainToASCII(domain)})`).slice(9, -1);
  for (const domain of ["straße.example", "mail.bücher.example", "例子.中国", "пример.com"])
    assert.equal(shown(domain), domain);
  assert.equal(shown("ex\u0430mple.com"), "xn--exmple-4nf.com");
  assert.equal(readable("xn--bcher-kva a@xn--99999999999"), "xn--bcher-kva a@xn--99999999999");
});
