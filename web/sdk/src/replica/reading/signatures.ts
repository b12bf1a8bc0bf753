// Checking a log's signatures on this thread and in workers, whichever is free.

import { concat } from "../../bytes.ts";
import { aborted } from "../../errors.ts";
import { checkSignatures } from "../../generated/keyfold_wasm.js";
import { offload, parallelism } from "../../runtime/offload.ts";
import type { TaskOptions } from "../../types.ts";

/** About 1.5 ms of work: it is not felt on the page, and the threads finish close together. */
export const SIGNATURE_BATCH = 8;
/** With fewer batches, this thread has finished before a worker has started. */
const WORTH_A_WORKER = 16;
/** A worker hears of its next job only when this thread pauses, so it takes several batches at once. */
const MOST_AT_ONCE = 32;

export class Signatures {
  /** Rejects unless all that were added are valid. */
  checked: Promise<unknown> = Promise.resolve();
  /** What the wasm module needs back, to know that they were checked. */
  readonly receipts: Uint8Array[] = [];
  readonly #task: TaskOptions;
  readonly #progress = { done: 0, total: 0 };
  readonly #waiting: Uint8Array[] = [];
  #workers = 0;
  #helping = false;

  constructor(task: TaskOptions) {
    this.#task = task;
  }

  /** Leaves them to the workers for now, since this thread has more of the log to fold. `add` must follow. */
  async handOver(batches: Uint8Array[]): Promise<void> {
    this.#queue(batches);
    this.#startWorkers();
    await letOthersRun();
  }

  add(batches: Uint8Array[]): void {
    if (batches.length <= 1 && this.#progress.total === 0) {
      for (const batch of batches) this.receipts.push(checkSignatures(batch));
      return;
    }
    this.#queue(batches);
    if (this.#waiting.length === 0) return;
    if (!this.#helping) this.#follow(this.#workHere());
    if (this.#waiting.length >= WORTH_A_WORKER) this.#startWorkers();
  }

  #queue(batches: Uint8Array[]): void {
    this.#waiting.push(...batches);
    this.#progress.total += batches.length;
  }

  #startWorkers(): void {
    while (this.#workers < parallelism() - 1 && this.#waiting.length > 0) this.#follow(this.#workElsewhere());
  }

  #follow(work: Promise<void>): void {
    this.checked = Promise.all([this.checked, work]);
    this.checked.catch(() => this.#waiting.splice(0));
  }

  async #workHere(): Promise<void> {
    const { signal } = this.#task;
    this.#helping = true;
    for (await letOthersRun(); this.#waiting.length > 0; await letOthersRun()) {
      if (signal?.aborted) throw aborted(signal);
      this.receipts.push(checkSignatures(this.#waiting.pop() as Uint8Array));
      this.#report(1);
    }
    this.#helping = false;
  }

  async #workElsewhere(): Promise<void> {
    this.#workers += 1;
    while (this.#waiting.length > 0) {
      // Less than an even share once this thread helps, so that it is not left waiting for a slower worker.
      const share = Math.ceil(this.#waiting.length / (parallelism() + (this.#helping ? 1 : -1)));
      const batches = this.#waiting.splice(0, Math.min(share, MOST_AT_ONCE));
      this.receipts.push(await offload("checkSignatures", concat(batches), this.#task.signal));
      this.#report(batches.length);
    }
    this.#workers -= 1;
  }

  #report(count: number): void {
    this.#progress.done += count;
    this.#task.onProgress?.({ stage: "members", ...this.#progress });
  }
}

/** A timer would do, but browsers stretch those to 4 ms, and to a second in a hidden tab. */
function letOthersRun(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(0);
  });
}
