// Keyboards and editors swap quotes, dashes and spaces for typographic ones, write full-width letters, and add a space
// at the end. A password is always stored as it was typed, so when one is refused its other spellings are tried. Each
// counts as a guess, so there are at most three.

import { hasCode, KeyfoldError } from "./errors.ts";

const PLAIN: [RegExp, string][] = [
  [/[\u2018-\u201b\u2032\u02bc\u00b4]/g, "'"],
  [/[\u201c-\u201f\u2033\u00ab\u00bb]/g, '"'],
  [/[\u2010-\u2015\u2212]/g, "-"],
  [/\u2026/g, "..."],
  [/\p{Zs}/gu, " "],
  [/[\u00ad\u200b\u2060\ufeff]/g, ""],
];
const HINT = "Quotes, dashes and spaces come in several kinds, so type them as you did when you chose it.";

/** What was typed comes first. */
function spellings(typed: string): string[] {
  const trimmed = typed.trim();
  const plain = toPlain(trimmed);
  // Two hyphens become one long dash as they are typed.
  const others = [trimmed, plain, toPlain(trimmed.replaceAll("\u2014", "--")), toTypographic(plain)];
  return [...new Set([typed, ...others])].filter((spelling, index) => index === 0 || spelling).slice(0, 3);
}

/** Runs `attempt` with each spelling, until one is not refused as wrong. */
export async function withSpellings<T>(typed: string, attempt: (password: string) => Promise<T>): Promise<T> {
  let refusal: unknown;
  for (const spelling of spellings(typed)) {
    try {
      return await attempt(spelling);
    } catch (error) {
      if (!hasCode(error, "invalid_credentials", "decryption_failed")) throw error;
      refusal ??= error;
    }
  }
  const { code, template, status } = refusal as KeyfoldError;
  const mayDiffer = toPlain(typed) !== typed || /['"]|--| - |\.\.\./.test(typed);
  throw mayDiffer ? new KeyfoldError(code, `${template} ${HINT}`, { status, reason: "spelling" }) : refusal;
}

function toPlain(typed: string): string {
  const narrow = typed.replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"));
  return PLAIN.reduce((text, [pattern, plain]) => text.replace(pattern, plain), narrow);
}

function toTypographic(plain: string): string {
  return plain
    .replace(/(^|[ ([{])'/g, "$1\u2018")
    .replace(/(^|[ ([{])"/g, "$1\u201c")
    .replaceAll("'", "\u2019")
    .replaceAll('"', "\u201d")
    .replaceAll("--", "\u2014")
    .replaceAll(" - ", " \u2013 ")
    .replaceAll("...", "\u2026");
}
