// The slow work that can be done away from the caller's thread, and the messages that carry it there.

import { checkSignatures, initSync, prepareStretch, sealGrants, stretch } from "../generated/keyfold_wasm.js";

const JOBS = { stretch, checkSignatures, sealGrants };

export type Job = keyof typeof JOBS;

/** A failure without a `code` is a trap, after which the wasm instance cannot be trusted. */
export type Outcome = { output: Uint8Array } | { code: string | undefined; message: string };

export type ToWorker = "prepare" | { module: WebAssembly.Module } | { job: Job; input: Uint8Array };
export type FromWorker = Outcome | "ready";

/** Runs a job on this thread's wasm instance and wipes its input. */
export function perform(job: Job, input: Uint8Array): Outcome {
  try {
    return { output: JOBS[job](input) };
  } catch (error) {
    // An Error that crosses threads keeps no property of its own, so the code travels beside it.
    const { code, message } = Object(error);
    return { code: typeof code === "string" ? code : undefined, message: String(message ?? error) };
  } finally {
    input.fill(0);
  }
}

/** The whole life of a worker: first the compiled module, then one job at a time. */
export function answer(
  message: ToWorker,
  reply: (message: FromWorker, transfer: ArrayBuffer[]) => void,
): void {
  if (message === "prepare") {
    prepareStretch();
    return;
  }
  if ("module" in message) {
    initSync({ module: message.module });
    reply("ready", []);
    return;
  }
  const outcome = perform(message.job, message.input);
  // Moved rather than copied, so that no key stays behind in the worker.
  reply(outcome, "output" in outcome ? [outcome.output.buffer as ArrayBuffer] : []);
}
