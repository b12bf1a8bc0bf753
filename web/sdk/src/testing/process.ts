import type { ChildProcess } from "node:child_process";
import type { Socket } from "node:net";

/** A running `keyfold serve`. It keeps this process alive only while someone waits for its start or its end. */
export class ServerProcess {
  readonly #child: ChildProcess;
  readonly #streams: Socket[];
  readonly #closed: Promise<number | null>;
  #log = "";

  constructor(child: ChildProcess, onLog?: (text: string) => void) {
    this.#child = child;
    this.#streams = [child.stdout, child.stderr] as Socket[];
    const record = (text: string) => {
      this.#log += text;
      onLog?.(text);
    };
    for (const stream of this.#streams) stream.setEncoding("utf8").on("data", record);
    child.on("error", (error) => record(`${error.message}\n`));
    this.#closed = new Promise((resolve) => child.on("close", resolve));
  }

  get log(): string {
    return this.#log;
  }

  /** Gives the public URL that it announces. A failure has the server's `exitCode` and `log`. */
  async ready(timeout: number): Promise<string> {
    const deadline = AbortSignal.timeout(timeout);
    const url = await new Promise<string | undefined>((resolve) => {
      let printed = "";
      this.#child.stdout?.on("data", (text: string) => {
        printed += text;
        const url = printed.match(/Keyfold is at (\S+)\s/)?.[1];
        if (url) resolve(url);
      });
      deadline.onabort = () => resolve(undefined);
      this.#closed.then(() => resolve(undefined));
    });
    deadline.onabort = null;
    if (url) {
      for (const handle of [this.#child, ...this.#streams]) handle.unref();
      return url;
    }
    const when = deadline.aborted ? ` in ${timeout} ms` : "";
    const exitCode = await this.end("SIGKILL");
    const error = new Error(
      `The Keyfold server did not start${when}:\n${this.#log || "It printed nothing."}`,
    );
    throw Object.assign(error, { exitCode, log: this.#log });
  }

  /** Sends the signal, if any, and waits for the end. Gives the exit code, or null if a signal ended it. */
  end(signal?: NodeJS.Signals): Promise<number | null> {
    this.#child.ref();
    for (const stream of this.#streams) if (!stream.destroyed) stream.ref();
    if (signal) this.#child.kill(signal);
    return this.#closed;
  }
}
