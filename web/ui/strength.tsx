// How hard a new password is to guess. It alone guards the user's keys in a stolen database. Nothing is sent anywhere.

import type { RefObject, VNode } from "preact";
import { useContext, useLayoutEffect, useState } from "preact/hooks";
import { InputError } from "./explain.ts";
import { InForm } from "./form.tsx";
import { t } from "./texts.tsx";

/** Of 0 to 4. Below it, fewer than a million guesses find the password. */
const LEAST_SCORE = 2;
const STARTS = ["focusin", "input"];

/** Undefined for an empty field. Null where the word list cannot be fetched: that must not lock anyone out. */
type Score = number | null | undefined;

/** Gives the hint for a password that is being chosen, and makes its form refuse a very common one. */
export function useStrength(field: RefObject<HTMLInputElement | null>, isNew: boolean): VNode | false {
  const { checks } = useContext(InForm);
  const [score, setScore] = useState<Score>();
  useLayoutEffect(() => {
    const input = field.current;
    if (!input || !isNew) return;
    const judge = judgeOf(input);
    const show = (): Promise<void> => judge().then(setScore);
    const check = async (): Promise<void> => {
      if (((await judge()) ?? LEAST_SCORE) >= LEAST_SCORE) return;
      input.focus();
      throw new InputError(
        t("strength.refused", "That is too easy to guess. Choose another: a few unrelated words work well."),
      );
    };
    // The list is on its way once a newcomer has touched any field. Someone who only looks is spared it.
    const { form } = input;
    for (const type of STARTS) form?.addEventListener(type, show);
    checks.add(check);
    return () => {
      for (const type of STARTS) form?.removeEventListener(type, show);
      checks.delete(check);
    };
  }, [isNew]);

  return (
    isNew && (
      <>
        {t("strength.hint", "At least 8 characters. A few unrelated words work well.")}
        <span class={`strength score-${score ?? "none"}`} role="status">
          {score !== undefined && wordsFor(score)}
        </span>
      </>
    )
  );
}

function wordsFor(score: number | null): string {
  if (score === null) return t("strength.unknown", "Its strength couldn’t be checked");
  if (score < LEAST_SCORE) return t("strength.weak", "Too easy to guess");
  if (score === LEAST_SCORE) return t("strength.fair", "Could be stronger");
  return score === 3 ? t("strength.good", "Good") : t("strength.strong", "Strong");
}

/** Gives a function that scores what the field holds. It works anew only when the form has changed. */
function judgeOf(input: HTMLInputElement): () => Promise<Score> {
  let last: { texts: string; score: Score } | undefined;
  return async () => {
    const guessing = await import("./guessing.ts").catch(() => undefined);
    if (!input.value) return undefined;
    const fields = input.form?.querySelectorAll<HTMLInputElement>("[name=name], [autocomplete=username]");
    const others = [...(fields ?? [])].map(({ value }) => value);
    const texts = JSON.stringify([input.value, others]);
    if (last?.texts !== texts) last = { texts, score: guessing?.score(input.value, others) ?? null };
    return last.score;
  };
}
