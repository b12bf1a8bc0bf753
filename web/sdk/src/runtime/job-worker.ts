import { host } from "#host";
import type { Thread } from "./host.ts";
import type { FromWorker, Job, Outcome } from "./jobs.ts";

/** A worker whose script never arrives reports nothing at all. */
const START_TIMEOUT_MS = 30_000;

/** One worker thread with its own wasm instance, doing one job at a time. */
export class JobWorker {
  /** Whether the worker came up. No secret is sent to it before that is known. */
  readonly started: Promise<boolean>;
  #thread: Thread | undefined;
  #receive: (message: FromWorker) => void = () => {};
  #isNew = true;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(module: WebAssembly.Module) {
    const timer = backgroundTimer(() => this.end(), START_TIMEOUT_MS);
    this.started = this.#nextMessage().then((message) => {
      clearTimeout(timer);
      return message === "ready";
    });
    try {
      this.#thread = host.startThread(
        (message) => this.#receive(message),
        (cause) => this.end(cause),
      );
      this.#thread.post({ module }, []);
    } catch (cause) {
      this.end(cause);
    }
  }

  get ended(): boolean {
    return this.#thread === undefined;
  }

  /** Gets ready for Argon2id, unless a job is on its way by the time that the worker has started. */
  async prepare(): Promise<void> {
    if ((await this.started) && this.#isNew) this.#thread?.post("prepare", []);
  }

  /** Moves `input`, which must own its buffer, to the worker. */
  async perform(job: Job, input: Uint8Array<ArrayBuffer>): Promise<Outcome> {
    const reply = this.#nextMessage();
    if (this.#thread) this.#thread.post({ job, input }, [input.buffer]);
    else this.end();
    return (await reply) as Outcome;
  }

  /** Lets the process exit, and ends the worker unless it is woken in time. */
  rest(milliseconds: number): void {
    this.#thread?.keepAlive(false);
    clearTimeout(this.#timer);
    this.#timer = backgroundTimer(() => this.end(), milliseconds);
  }

  wake(): void {
    this.#isNew = false;
    clearTimeout(this.#timer);
    this.#thread?.keepAlive(true);
  }

  end(cause: unknown = "the worker has ended"): void {
    clearTimeout(this.#timer);
    this.#thread?.terminate();
    this.#thread = undefined;
    this.#receive({ code: undefined, message: String(cause) });
  }

  #nextMessage(): Promise<FromWorker> {
    return new Promise((resolve) => {
      this.#receive = resolve;
    });
  }
}

/** A timer that does not keep Node running. */
function backgroundTimer(callback: () => void, milliseconds: number): ReturnType<typeof setTimeout> {
  const timer = setTimeout(callback, milliseconds);
  timer.unref?.();
  return timer;
}
