// zxcvbn, with the commonest passwords as its words. It is large, so it is fetched only once a password is being chosen.

import { ZxcvbnFactory } from "@zxcvbn-ts/core";
import { adjacencyGraphs, dictionary } from "@zxcvbn-ts/language-common";

/** Scoring takes time that grows fast with the length, and the start of a long password is enough to judge it. */
const JUDGED_LENGTH = 64;

/** Letters in a word's cases, with the digits or symbols that people put around one or for its letters. */
const ONE_WORD = /^\P{L}{0,4}([\p{Lu}@$013]+|\p{L}[\p{Ll}\p{M}@$013]+)\P{L}{0,6}$/u;
/** zxcvbn takes a word that it does not know for random letters, but an attacker has a dictionary. */
const BEST_FOR_ONE_WORD = 2;

const zxcvbn = new ZxcvbnFactory({ graphs: adjacencyGraphs, dictionary });

/** `personal` is what an attacker knows of the user, such as their name and address. */
export function score(password: string, personal: string[]): number {
  const words = personal.flatMap((text) => [text, ...text.split(/[^\p{L}\p{N}]+/u)]).filter(Boolean);
  const judged = password.normalize("NFKC").trim().slice(0, JUDGED_LENGTH);
  const { score } = zxcvbn.check(judged, words);
  return ONE_WORD.test(judged) ? Math.min(score, BEST_FOR_ONE_WORD) : score;
}
