// The error for an answer that is not a success.

import { type Bytes, fromBase64, fromUtf8 } from "../bytes.ts";
import { KeyfoldError } from "../errors.ts";
import type { Problem } from "../generated/wire.ts";
import { isId } from "../inputs.ts";
import { notKeyfold } from "./diagnosis.ts";

/** The page of a sync that came with the refusal of a stale commit. The next turn is then kept for its sender. */
export const missedWith = new WeakMap<KeyfoldError, Bytes>();

const REASONS = [
  "role",
  "reset",
  "sign_up",
  "time",
  "share",
  "bundle",
  "declined",
  "former",
  "address",
] as const;

export function refusal({ status, headers, type }: Response, body: Uint8Array): KeyfoldError {
  const retryAfter = Number(headers.get("retry-after")) || undefined;
  const { code, detail, template, reason, accountId, missed } = problem(body);
  if (typeof code === "string" && typeof detail === "string") {
    const details = { status, retryAfter, accountId: isId(accountId) ? accountId : undefined };
    const error = new KeyfoldError(code, typeof template === "string" ? template : detail, {
      ...details,
      reason: REASONS.find((known) => known === reason),
    });
    if (typeof missed === "string" && /^[\w-]+$/.test(missed) && missed.length % 4 !== 1) {
      missedWith.set(error, fromBase64(missed));
    }
    return error;
  }

  // Something in front of the server has answered. A browser hides a redirect's status.
  if (type === "opaqueredirect" || (status >= 300 && status < 400) || status === 401 || status === 403) {
    const message =
      "The request was turned away before it reached the server, as happens when a login in front of it has run out. Reload the page. If that does not help, what is at this app's address is not a Keyfold server.";
    return new KeyfoldError("network", message, { status: status || 302, obstacle: "login" });
  }
  if (status === 413) {
    return new KeyfoldError(
      "too_large",
      "A proxy in front of the server refused a request as too large. Its operator can raise the proxy's limit.",
      { status },
    );
  }
  if (status === 429) {
    return new KeyfoldError("rate_limited", "Too many requests. Wait a little.", { status, retryAfter });
  }
  // 501 is how some file servers answer a POST.
  if (status >= 500 && status !== 501) {
    return new KeyfoldError("unavailable", "The server is not available just now. Try again shortly.", {
      status,
    });
  }
  return notKeyfold(status);
}

function problem(body: Uint8Array): Partial<Problem> {
  try {
    return Object(JSON.parse(fromUtf8(body)));
  } catch {
    return {};
  }
}
