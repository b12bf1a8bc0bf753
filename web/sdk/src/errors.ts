import type { ErrorCode as ServerCode } from "./generated/wire.ts";

/** Codes that arise on this device. The rest come from the server. */
type ClientCode =
  // What was typed or pasted
  | "invite_malformed"
  | "recovery_key_malformed"
  | "weak_password"
  | "version_conflict"
  | "unsent_writes"
  | "file_unreadable"
  | "keys_changed"
  // An answer that failed verification
  | "tampered"
  | "history_rewritten"
  | "decryption_failed"
  | "unreadable_records"
  // A membership token that `keyfold/server` refuses
  | "token_invalid"
  | "token_expired"
  // The surroundings
  | "network"
  | "timeout"
  | "aborted"
  | "closed"
  | "insecure_context"
  | "wasm_unavailable"
  | "out_of_memory"
  | "storage_failed"
  | "passkey_unsupported"
  | "passkey_cancelled";

export type KeyfoldErrorCode = ServerCode | ClientCode;

export interface KeyfoldErrorDetails {
  cause?: unknown;
  status?: number | undefined;
  accountId?: string | undefined;
  retryAfter?: number | undefined;
  inDoubt?: boolean | undefined;
  obstacle?: KeyfoldError["obstacle"];
  reason?: KeyfoldError["reason"];
  recoveryKey?: string | undefined;
}

/** Every failure of the SDK. Match on `code`; `message` is fit to show. */
export class KeyfoldError extends Error {
  override readonly name = "KeyfoldError";
  readonly code: KeyfoldErrorCode;
  /** The HTTP status, when the server refused. */
  readonly status: number | undefined;
  /** With `already_member`: the account to open. */
  readonly accountId: string | undefined;
  /** With `rate_limited`: seconds to wait. */
  readonly retryAfter: number | undefined;
  /** A change to how the user signs in got no answer, and may have been made. `message` says what to do. */
  readonly inDoubt: boolean;
  /**
   * With `network`, when the connection itself works. "login": a login in front of the server has run out, and only
   * reloading the page reaches its form. "origin": the server lacks `--allow-origin` for this app.
   */
  readonly obstacle: "login" | "origin" | undefined;
  /**
   * "role", with `forbidden`: the user is a member, and their role is too low. "spelling", with a refused password: it
   * has quotes, dashes or spaces that may have been typed in another way. "retired", with `forbidden`: the keys of a
   * lost device are in use again. "missing" and "keys": the server lacks a copy, or the keys, that this device has.
   * "reset" and "sign_up", with `confirmation_required`: what a sign-in with `askFirst` asks about. "time", with
   * `conflict`: a write took too long to arrive. "share" and "bundle", with an `invite_…` code: the link is a
   * share's, or is for several accounts. "declined" and "former", with such a code: the user's own request by it was
   * declined, or they came by it and are no member now. "address", with `invalid_request`: it is no mail address.
   */
  readonly reason:
    | "role"
    | "spelling"
    | "retired"
    | "missing"
    | "keys"
    | "reset"
    | "sign_up"
    | "time"
    | "share"
    | "bundle"
    | "declined"
    | "former"
    | "address"
    | undefined;
  /** `message` with `{account}` and `{accounts}` in place of those words, for an app that has its own. */
  readonly template: string;
  readonly #recoveryKey: string | undefined;

  constructor(code: KeyfoldErrorCode, template: string, details: KeyfoldErrorDetails = {}) {
    super(
      template.replace(/\{(accounts?)\}/g, "$1"),
      "cause" in details ? { cause: details.cause } : undefined,
    );
    this.code = code;
    this.status = details.status;
    this.accountId = details.accountId;
    this.retryAfter = details.retryAfter;
    this.inDoubt = details.inDoubt ?? false;
    this.obstacle = details.obstacle;
    this.reason = details.reason;
    this.template = template;
    this.#recoveryKey = details.recoveryKey;
  }

  /**
   * The call made a recovery key before it failed, so show it. With `inDoubt` it works only if the change was made. It
   * is a getter, so that logging or serialising the error leaves it out.
   */
  get recoveryKey(): string | undefined {
    return this.#recoveryKey;
  }

  /** The server could not be reached and refused nothing, so the same call may work later. */
  get unreachable(): boolean {
    return hasCode(this, "network", "timeout", "unavailable") && this.obstacle !== "login";
  }
}

export function hasCode(error: unknown, ...codes: KeyfoldErrorCode[]): error is KeyfoldError {
  return error instanceof KeyfoldError && codes.includes(error.code);
}

/** The server's answer failed a check, as opposed to not arriving. */
export function isUnverified(error: unknown): error is KeyfoldError {
  return hasCode(error, "tampered", "history_rewritten", "unsupported_version");
}

export function isPassing(error: unknown): error is KeyfoldError {
  return error instanceof KeyfoldError && error.unreachable;
}

/** Work in the background waits for an unreachable server, and also for a busy or faulty one. */
export function isWorthWaiting(error: unknown): error is KeyfoldError {
  return isPassing(error) || hasCode(error, "rate_limited", "internal", "conflict");
}

export function toKeyfoldError(error: unknown): KeyfoldError {
  if (error instanceof KeyfoldError) return error;
  // The module has no other way to fail an allocation.
  if (typeof WebAssembly === "object" && error instanceof WebAssembly.RuntimeError) {
    return new KeyfoldError("out_of_memory", "This device ran out of memory for that.", { cause: error });
  }
  return new KeyfoldError(
    "internal",
    "Keyfold failed unexpectedly. Try again; if it keeps failing, report this error and its cause.",
    { cause: error },
  );
}

/** A copy, since one error may be thrown to many calls, as when the client closes. */
export function withRecoveryKey(error: KeyfoldError, recoveryKey: string, inDoubt: boolean): KeyfoldError {
  const cause = "cause" in error && { cause: error.cause };
  const copy = new KeyfoldError(error.code, error.template, { ...error, ...cause, inDoubt, recoveryKey });
  return Object.assign(copy, { stack: error.stack });
}

export function invalid(message: string): KeyfoldError {
  return new KeyfoldError("invalid_request", message);
}

export function aborted(signal: AbortSignal | undefined): KeyfoldError {
  return new KeyfoldError("aborted", "The operation was cancelled.", { cause: signal?.reason });
}

export function tampered(what: string): KeyfoldError {
  return new KeyfoldError("tampered", `The server's answer failed verification and was not used: ${what}.`);
}

export function missingAccount(): KeyfoldError {
  return new KeyfoldError(
    "history_rewritten",
    "The server no longer has this {account}, or you in it, as happens after a backup is restored. This device still has its copy.",
    { reason: "missing" },
  );
}

export function rewritten(): KeyfoldError {
  return new KeyfoldError(
    "history_rewritten",
    "The server's history of this {account} lacks changes that this device has seen, as happens after a backup is restored. Nothing was changed on this device.",
  );
}

export function unsupported(what: string): KeyfoldError {
  return new KeyfoldError(
    "unsupported_version",
    `${what} is in a format that this version of Keyfold cannot read. Reload or update the app.`,
  );
}
