// Ending work that is under way: when a client closes, a sign-in ends, or the caller aborts.

import { aborted, KeyfoldError, toKeyfoldError } from "./errors.ts";

type Watcher = (reason: KeyfoldError) => void;

/** Like an AbortController, but with any number of watchers: Node warns at the eleventh listener. */
export class Lifetime {
  reason: KeyfoldError | undefined;
  readonly #watchers = new Set<Watcher>();

  end(reason: KeyfoldError): void {
    if (this.reason) return;
    this.reason = reason;
    for (const watcher of this.#watchers) watcher(reason);
    this.#watchers.clear();
  }

  check(signal?: AbortSignal): void {
    if (this.reason) throw this.reason;
    if (signal?.aborted) throw aborted(signal);
  }

  /** Runs a public call. */
  async guard<T>(call: () => T | Promise<T>): Promise<T> {
    try {
      this.check();
      return await call();
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** A handle that was freed under a call throws a plain error, whose true cause is the end. */
  explain(error: unknown): KeyfoldError {
    return error instanceof KeyfoldError ? error : (this.reason ?? toKeyfoldError(error));
  }

  /** Calls `watcher` when this ends or `signal` aborts. Returns a function that stops watching. */
  watch(watcher: Watcher, signal?: AbortSignal): () => void {
    this.check(signal);
    const abort = (): void => watcher(aborted(signal));
    this.#watchers.add(watcher);
    signal?.addEventListener("abort", abort);
    return () => {
      this.#watchers.delete(watcher);
      signal?.removeEventListener("abort", abort);
    };
  }

  /** Waits for `promise`, unless this ends first. */
  race<T>(promise: Promise<T>, signal?: AbortSignal): Promise<T> {
    promise.catch(() => {});
    return new Promise((resolve, reject) => {
      promise.then(resolve, reject).finally(this.watch(reject, signal));
    });
  }

  /** Waits a random time of up to `first` milliseconds, doubled for each earlier attempt, at most `longest`. */
  async backOff(attempt: number, first: number, longest: number, signal?: AbortSignal): Promise<void> {
    const milliseconds = Math.min(first * 2 ** attempt, longest) * (0.25 + 0.75 * Math.random());
    let timer: ReturnType<typeof setTimeout> | undefined;
    const elapsed = new Promise((resolve) => {
      timer = setTimeout(resolve, milliseconds);
    });
    await this.race(elapsed, signal).finally(() => clearTimeout(timer));
  }
}
