/// <reference path="./punycode.d.ts" />

import { decode } from "punycode.js";

const LOOKS_LATIN = /[\p{Script=Cyrillic}\p{Script=Greek}\p{Script=Armenian}]/u;

/** The server keeps an address's domain in ASCII. This gives each address in `text` as people write it. */
export function readable(text: string): string {
  return text.replace(/@[\w.-]+/g, (domain) => domain.replace(/(?<=[@.])xn--([\w-]+)/g, labelOf));
}

/** A name that mixes alphabets which look alike stays encoded, so that it cannot pass for another. */
function labelOf(label: string, encoded: string): string {
  try {
    const letters = decode(encoded);
    return /[a-z]/.test(letters) && LOOKS_LATIN.test(letters) ? label : letters;
  } catch {
    return label;
  }
}
