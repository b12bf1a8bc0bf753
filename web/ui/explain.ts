import type { KeyfoldError, KeyfoldErrorCode } from "keyfold";
import { inOwnWords, t } from "./texts.tsx";

/** A mistake in a form, in words for the person who made it. */
export class InputError extends Error {}

/** Where a screen can name a next step of its own. Any other code keeps the SDK's message. */
const WORDING: Partial<Record<KeyfoldErrorCode, () => string>> = {
  network: () => t("error.network", "{Product} can’t be reached. Check your connection and try again."),
  timeout: () =>
    t("error.timeout", "{Product} took too long to answer. Check your connection and try again."),
  email_taken: () => t("error.email_taken", "There is already a login for this address. Sign in instead."),
  invite_email_mismatch: () =>
    t(
      "error.invite_email_mismatch",
      "This invitation was sent to another address. Use the address that was invited.",
    ),
  out_of_memory: () =>
    t(
      "error.out_of_memory",
      "This device doesn’t have enough free memory to check a password. Close other tabs or apps and try again.",
    ),
  conflict: () => t("error.conflict", "Someone else changed something at the same moment. Try again."),
  passkey_cancelled: () =>
    t("error.passkey_cancelled", "No passkey was used. Try again, or use your password."),
};

export function explain(error: unknown): string {
  if (error instanceof InputError) return error.message;
  if (!isKeyfolds(error) || error.code === "internal") console.error(error);
  if (!isKeyfolds(error))
    return t("error.unknown", "Something went wrong in the app. Reload the page and try again.");
  if (error.inDoubt) return t("error.inDoubt", "{message}", { message: inOwnWords(error.template) });
  if (error.reason === "address")
    return t("error.address", "That isn’t an email address. It should look like name@example.com.");
  if (needsReload(error)) {
    return t(
      "error.proxy",
      "The site that {product} is behind wants you to sign in to it again. Reload the page.",
    );
  }
  if (error.obstacle === "origin") {
    return t(
      "error.origin",
      "{Product}’s server does not accept requests from this site. Tell whoever runs the site.",
    );
  }
  if (error.code === "network" && error.status !== undefined) {
    return t(
      "error.elsewhere",
      "Something else answered in place of {product}. If this network has a login page, log in there and try again.",
    );
  }
  return (
    WORDING[error.code]?.() ?? t(`error.${error.code}`, "{message}", { message: inOwnWords(error.template) })
  );
}

/** By name, since the client that an app hands in may come from another copy of the package. */
export function isKeyfolds(error: unknown): error is KeyfoldError {
  return error instanceof Error && error.name === "KeyfoldError";
}

export function hasCode(error: unknown, ...codes: KeyfoldErrorCode[]): boolean {
  return isKeyfolds(error) && codes.includes(error.code);
}

export function isUnreachable(error: unknown): boolean {
  return isKeyfolds(error) && error.unreachable;
}

/** A server that refuses this app's origin is unreachable too, but the connection is not to blame. */
export function isOffline(error: unknown): boolean {
  return isUnreachable(error) && !(isKeyfolds(error) && error.obstacle);
}

/** A login proxy has turned a request away. Only loading a page can reach its form. */
export function needsReload(error: unknown): boolean {
  return isKeyfolds(error) && error.obstacle === "login";
}
