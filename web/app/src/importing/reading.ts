// What the readers of each format give, and how they settle a value that can be read in two ways.

import { own } from "../../../ui/texts.tsx";

export type Entry = [id: string, value: unknown];

/** The ways in which a file may write its dates and amounts, with the words for each. */
export const CONVENTIONS = {
  dates: { dayFirst: "Day, then month", monthFirst: "Month, then day" },
  amounts: { point: "A point, as in 1,234.50", comma: "A comma, as in 1.234,50" },
} as const;

export type Topic = keyof typeof CONVENTIONS;
export type Convention<T extends Topic> = keyof (typeof CONVENTIONS)[T];
export type Answers = { [T in Topic]?: string };

/** What a text means under each convention that it fits. */
export type Meanings<T extends Topic, V> = Map<Convention<T>, V>;

/** One reading of a file. */
export class Reading {
  /** Each says what could not be read, where, and what importing does with it. */
  readonly doubts: string[] = [];
  /** What nothing in the file settles, with an example of each. They stay listed once they are answered. */
  readonly questions = new Map<Topic, string>();
  readonly #answers: Answers;

  constructor(answers: Answers) {
    this.#answers = answers;
  }

  /**
   * Gives a function that takes one of `all` to its meaning. The texts that fit only one convention settle those that
   * fit two, if they agree. If not, the person is asked, and until they answer the result is of no use.
   */
  settle<T extends Topic, V>(
    topic: T,
    all: Meanings<T, V>[],
  ): (meanings: Meanings<T, V>, example: string) => V | undefined {
    const shown = new Set(all.flatMap((meanings) => (meanings.size === 1 ? [...meanings.keys()] : [])));
    return (meanings, example) => {
      const [first] = meanings.values();
      if (new Set(meanings.values()).size <= 1) return first;
      if (shown.size !== 1 && !this.questions.has(topic)) this.questions.set(topic, example);
      const [convention] = shown.size === 1 ? shown : [this.#answers[topic] as Convention<T> | undefined];
      return convention ? meanings.get(convention) : first;
    };
  }
}

/** A piece of the file within a message. */
export function quoted(value: unknown): string {
  const text = typeof value === "object" ? JSON.stringify(value) : String(value);
  return `“${own(text.length > 60 ? `${text.slice(0, 60)}…` : text)}”`;
}

/** For comparing a key, a column's name or a currency's code, however it was typed. */
export function keyword(text: string): string {
  return text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\p{P}\p{Cf}]/gu, "");
}

/** Null unless it is shaped like an ISO 4217 code. */
export function currencyIn(text: string): string | null {
  const code = keyword(text).toUpperCase();
  return /^[A-Z]{3}$/.test(code) ? code : null;
}
