// Which passwords may be chosen. One guards its user's keys in a stolen database, where the common ones are tried first.

import { invalid, KeyfoldError } from "./errors.ts";
import { text } from "./inputs.ts";

const SHORTEST = 8;
/** No common password is nearly this long, with whatever people add to it. */
const LONGEST_COMMON = 32;

/** The list leaves out what follows a pattern. */
const REPEAT = /^([ -~]{1,4})\1+$/;
const RUNS = ["01234567890123456789", "abcdefghijklmnopqrstuvwxyz", "qwertyuiopasdfghjklzxcvbnm"].flatMap(
  (run) => [run, [...run].reverse().join("")],
);
/** What people add when a form wants a digit or a symbol. */
const ENDINGS = [/[!.?*#@$]+$/, /\d?[!.?*#@$]*$/, /\d{0,2}[!.?*#@$]*$/, /123[!.?*#@$]*$/];
const LOOK_ALIKES: Record<string, string> = { "@": "a", 4: "a", 3: "e", 0: "o", $: "s", 5: "s", 7: "t" };

let common: Set<string> | undefined;

/**
 * Throws what a call that sets this password would: `invalid_request` if it is short, and `weak_password` if it is very
 * common. The first call fetches the list. The password is sent nowhere.
 */
export async function checkPassword(password: string): Promise<void> {
  if ([...text(password, "The password").normalize("NFC")].length < SHORTEST)
    throw invalid(`The password must have at least ${SHORTEST} characters.`);
  await refuseCommon(password);
}

export async function refuseCommon(password: string): Promise<void> {
  common ??= await fetchList();
  if (isCommon(plain(password), common)) {
    throw new KeyfoldError(
      "weak_password",
      "That is one of the most common passwords, which are guessed first. Choose another: a few unrelated words work well.",
    );
  }
}

/** Without case, accents, other widths, invisible characters and the space around it. */
function plain(password: string): string {
  return password
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{Mn}\p{Default_Ignorable_Code_Point}]/gu, "")
    .trim();
}

function isCommon(password: string, list: Set<string>): boolean {
  if (password.length > LONGEST_COMMON) return false;
  if (REPEAT.test(password) || RUNS.some((run) => run.includes(password))) return true;
  const stems = [password, ...ENDINGS.map((ending) => password.replace(ending, ""))];
  return stems.some((stem) =>
    [stem, inLetters(stem, "i"), inLetters(stem, "l")].some((word) => list.has(word)),
  );
}

function inLetters(password: string, stroke: "i" | "l"): string {
  return password.replace(/[1!]/g, stroke).replace(/./g, (sign) => LOOK_ALIKES[sign] ?? sign);
}

async function fetchList(): Promise<Set<string>> {
  const { packed } = await import("#common-passwords").catch((cause: unknown) => {
    // Browsers remember a failed import, so trying again is not enough.
    const message = "The list of common passwords could not be fetched. Check the connection, and reload.";
    throw new KeyfoldError("network", message, { cause });
  });
  const list = new Set<string>();
  let last = "";
  for (const part of packed.split(/(?=[A-Z])/)) {
    last = last.slice(0, part.charCodeAt(0) - "A".charCodeAt(0)) + part.slice(1);
    list.add(last);
  }
  return list;
}
