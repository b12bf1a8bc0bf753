// Telling a storage that fails for a moment, as WebKit's does now and then, from a value that is damaged.

import { hasCode, KeyfoldError } from "../errors.ts";

const PAUSES_MS = [20, 100, 400];
const STUCK_MS = 10_000;
/** A value that does not decrypt, a database without its store, and a record of another shape. */
const DAMAGE = ["OperationError", "NotFoundError", "DataError", "TypeError", "SyntaxError"];

/** The value was read, and will never be of use. Only then may it be erased. */
export function isDamage(error: unknown): boolean {
  return error instanceof KeyfoldError
    ? !hasCode(error, "unsupported_version")
    : DAMAGE.includes(Object(error).name);
}

/** Runs a task that may safely be repeated, again after each fault that could pass. */
export async function patiently<T>(task: () => Promise<T>): Promise<T> {
  for (const pause of PAUSES_MS) {
    try {
      return await task();
    } catch (error) {
      const isLasting = ["QuotaExceededError", "SecurityError"].includes(Object(error).name);
      if (isLasting || error instanceof KeyfoldError || isDamage(error)) throw error;
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }
  return task();
}

/** Gives up on a storage that never answers, as when another tab keeps it from being opened. */
export function unlessStuck<T>(task: Promise<T>, dropLate?: (result: T) => void): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(new Error("it does not answer"));
      task.then(dropLate, () => {});
    }, STUCK_MS);
    task.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
