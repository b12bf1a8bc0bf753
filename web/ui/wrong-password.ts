import { InputError, isKeyfolds } from "./explain.ts";
import { t } from "./texts.tsx";

/** A screen's own words for a refused password. They keep the SDK's advice on quotes, where it has given that. */
export function wrongPassword(refusal: unknown, words: string): InputError {
  if (!isKeyfolds(refusal) || refusal.reason !== "spelling") return new InputError(words);
  const advice = t(
    "password.spelling",
    "Quotes, dashes and spaces come in several kinds, so type them as you did when you chose it.",
  );
  return new InputError(`${words} ${advice}`);
}
