import type { FromWorker, ToWorker } from "./jobs.ts";

/** What differs between browsers and Node. The build points `#host` at one of the two implementations. */
export interface Host {
  /** Fetches or reads the wasm module: the package's own, unless `location` names another. */
  readWasm(location?: URL | string): Promise<Response | BufferSource>;
  /** Throws, or calls `onFailure`, where no worker can start. */
  startThread(onMessage: (message: FromWorker) => void, onFailure: (cause: unknown) => void): Thread;
  cores(): number;
}

export interface Thread {
  post(message: ToWorker, transfer: ArrayBuffer[]): void;
  /** Whether the thread keeps the process from exiting. */
  keepAlive(alive: boolean): void;
  terminate(): void;
}
