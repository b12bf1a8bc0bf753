// A small pool of workers, so that Argon2id, long verification and large rotations never freeze the page.

import { host } from "#host";
import { aborted, KeyfoldError } from "../errors.ts";
import { JobWorker } from "./job-worker.ts";
import { type Job, type Outcome, perform } from "./jobs.ts";
import { loadedModule } from "./load.ts";

/** Wasm memory never shrinks: only ending a worker gives back the 64 MiB that Argon2id took. */
const IDLE_MS = 5_000;

let idle: JobWorker[] = [];
let running = 0;
const waiting = new Set<() => void>();

/** How many jobs run at once. */
export function parallelism(): number {
  return Math.min(4, host.cores());
}

/** Gets a worker ready for Argon2id, while a request travels. A failure is left for the first job to report. */
export function warmUp(): void {
  loadedModule().then(
    (module) => {
      if (running > 0) return;
      const worker = takeWorker(module);
      worker.rest(IDLE_MS);
      void worker.prepare();
      idle.push(worker);
    },
    () => {},
  );
}

/**
 * Calls the wasm export named `job` in a worker, or on this thread where no worker can start.
 * `input` is zeroed before this returns.
 */
export async function offload(job: Job, input: Uint8Array, signal?: AbortSignal): Promise<Uint8Array> {
  // `input` may be a view of a larger buffer, which must not be transferred with it.
  const copy = new Uint8Array(input);
  input.fill(0);
  try {
    const module = await unlessAborted(loadedModule(), signal);
    const outcome = await inTurn(() => runJob(module, job, copy, signal), signal);
    if ("output" in outcome) return outcome.output;
    if (outcome.code !== undefined)
      throw new KeyfoldError(outcome.code as KeyfoldError["code"], outcome.message);
    throw new KeyfoldError(
      "wasm_unavailable",
      `Keyfold's WebAssembly module stopped (${outcome.message}), probably for lack of memory. Close other tabs or apps, then try again.`,
    );
  } finally {
    // A transferred array is empty, and the worker wipes it.
    if (copy.length > 0) copy.fill(0);
  }
}

async function runJob(
  module: WebAssembly.Module,
  job: Job,
  input: Uint8Array<ArrayBuffer>,
  signal: AbortSignal | undefined,
): Promise<Outcome> {
  const worker = takeWorker(module);
  worker.wake();
  let reusable = false;
  try {
    if (!(await unlessAborted(worker.started, signal))) return perform(job, input);
    const outcome = await unlessAborted(worker.perform(job, input), signal);
    reusable = "output" in outcome || outcome.code !== undefined;
    return outcome;
  } finally {
    if (reusable) {
      worker.rest(IDLE_MS);
      idle.push(worker);
    } else {
      worker.end();
    }
  }
}

function takeWorker(module: WebAssembly.Module): JobWorker {
  idle = idle.filter((worker) => !worker.ended);
  return idle.pop() ?? new JobWorker(module);
}

/** Runs `task` once fewer than `parallelism()` others are running. */
async function inTurn<T>(task: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  let hasTurn = false;
  let start = (): void => {};
  const turn = new Promise<void>((resolve) => {
    start = () => {
      hasTurn = true;
      running += 1;
      waiting.delete(start);
      resolve();
    };
  });
  if (running < parallelism()) start();
  else waiting.add(start);

  try {
    await unlessAborted(turn, signal);
    return await task();
  } finally {
    waiting.delete(start);
    if (hasTurn) {
      running -= 1;
      waiting.values().next().value?.();
    }
  }
}

function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(aborted(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
