// How hard a new password is to guess. It alone guards the user's keys in a stolen database. Nothing is sent anywhere.

import { checkPassword } from "keyfold";
import type { RefObject, VNode } from "preact";
import { useContext, useLayoutEffect, useState } from "preact/hooks";
import { hasCode, InputError } from "./explain.ts";
import { InForm } from "./form.tsx";
import { t } from "./texts.tsx";

/** Of 0 to 4. Below it, fewer than a million guesses find the password. */
const LEAST_SCORE = 2;
const STARTS = ["focusin", "input"];

/** Undefined for an empty field. Null where it cannot be rated, which leaves the verdict to the SDK. */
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
      const score = await judge();
      if (score === null) await checkPassword(input.value).catch(askToReload);
      if ((score ?? LEAST_SCORE) >= LEAST_SCORE) return;
      input.focus();
      throw new InputError(
        t("strength.refused", "That is too easy to guess. Choose another: a few unrelated words work well."),
      );
    };
    // The lists are on their way once a newcomer has touched any field. Someone who only looks is spared them.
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

/** Fetches what a new password is judged with. Where that fails, the form says so. */
export async function prepareToJudge(): Promise<typeof import("./guessing.ts") | undefined> {
  const [meter] = await Promise.allSettled([import("./guessing.ts"), checkPassword("any will do")]);
  return meter.status === "fulfilled" ? meter.value : undefined;
}

function askToReload(error: unknown): never {
  if (!hasCode(error, "network")) throw error;
  throw new InputError(
    t("error.fetch", "This part of the app could not be fetched. Check your connection, then reload."),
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
    const guessing = await prepareToJudge();
    const password = input.value;
    if (!password) return undefined;
    const refusal = await checkPassword(password).catch((error: unknown) => error);
    if (refusal) return hasCode(refusal, "network") ? null : 0;
    const fields = input.form?.querySelectorAll<HTMLInputElement>("[name=name], [autocomplete=username]");
    const others = [...(fields ?? [])].map(({ value }) => value);
    const texts = JSON.stringify([password, others]);
    if (last?.texts !== texts) last = { texts, score: guessing?.score(password, others) ?? null };
    return last.score;
  };
}
