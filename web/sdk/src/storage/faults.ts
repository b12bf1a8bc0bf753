// Telling a storage that fails for a moment, as WebKit's does now and then, from a value that is damaged.

import { hasCode, KeyfoldError } from "../errors.ts";
import { onPage } from "../runtime/page.ts";

const PAUSES_MS = [20, 100, 400];
const STUCK_MS = 5_000;
/** While a call is overdue, others fail at once for this long, so that not each of them waits in turn. */
const SHUNNED_MS = 30_000;
/** A value that does not decrypt, a database without its store, a record of another shape, and a file that Chrome has lost. */
const DAMAGE = [
  "OperationError",
  "NotFoundError",
  "DataError",
  "TypeError",
  "SyntaxError",
  "NotReadableError",
];

/** The value was read, and will never be of use. */
export function isDamage(error: unknown): boolean {
  return error instanceof KeyfoldError
    ? !hasCode(error, "unsupported_version")
    : DAMAGE.includes(Object(error).name);
}

/** For `catch`: a damaged value counts as none. */
export function unlessDamaged(error: unknown): undefined {
  if (!isDamage(error)) throw error;
}

/** A storage that fails costs speed and a remembered sign-in, so it is reported and the work goes on. */
export function warnOfStorage(cause: unknown): undefined {
  if (hasCode(cause, "unsupported_version")) throw cause;
  if (!hasCode(cause, "closed", "unauthenticated"))
    console.warn("Keyfold cannot use this device's storage:", cause);
}

/** For `catch`, where the work cannot go on. */
export function failOfStorage(cause: unknown): never {
  if (cause instanceof KeyfoldError) throw cause;
  const message = "This device cannot keep changes just now: its storage is full or not available.";
  throw new KeyfoldError("storage_failed", message, { cause });
}

/** Runs a task that may safely be repeated, again after each fault that could pass. */
export async function patiently<T>(task: () => Promise<T>): Promise<T> {
  for (const pause of PAUSES_MS) {
    try {
      return await onPage(task);
    } catch (error) {
      const isLasting = ["QuotaExceededError", "SecurityError"].includes(Object(error).name);
      if (isLasting || error instanceof KeyfoldError || isDamage(error)) throw error;
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
  return onPage(task);
}

/** Gives up on something that never answers, as when a suspended tab holds a lock or a transaction. */
export class TimeLimit {
  #shunnedUntil = 0;

  /** `dropLate` gets a result that comes too late. A write is allowed a second more for each MiB. */
  run<T>(start: () => Promise<T>, dropLate?: (result: T) => unknown, bytes = 0): Promise<T> {
    return onPage(() => this.#run(start, dropLate, bytes));
  }

  #run<T>(
    start: () => Promise<T>,
    dropLate: ((result: T) => unknown) | undefined,
    bytes: number,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(new Error("it does not answer"));
      if (performance.now() < this.#shunnedUntil) return giveUp();
      const task = Promise.resolve(start());
      const overdue = (): void => {
        giveUp();
        this.#shunnedUntil = performance.now() + SHUNNED_MS;
        task
          .then(dropLate)
          .catch(() => {})
          .then(() => (this.#shunnedUntil = 0));
      };
      const timer = setTimeout(overdue, STUCK_MS + bytes / 1024);
      task.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
