import { readFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { download } from "../download.ts";
import type { Host } from "../host.ts";

// The paths are those of the built package.
export const host: Host = {
  readWasm(location = new URL("../keyfold.wasm", import.meta.url)) {
    const text = String(location);
    if (/^(https?|data|blob):/.test(text)) return download(text);
    return readFile(text.startsWith("file:") ? new URL(text) : text);
  },

  startThread(onMessage, onFailure) {
    // Some of the flags that a worker would inherit, such as --input-type, stop it from starting.
    const worker = new Worker(new URL("./worker.js", import.meta.url), { execArgv: [] });
    worker
      .on("message", onMessage)
      .on("messageerror", onFailure)
      .on("error", onFailure)
      .on("exit", onFailure);
    return {
      post: (message, transfer) => worker.postMessage(message, transfer),
      keepAlive: (alive) => (alive ? worker.ref() : worker.unref()),
      terminate: () => void worker.terminate(),
    };
  },

  cores: availableParallelism,
};
