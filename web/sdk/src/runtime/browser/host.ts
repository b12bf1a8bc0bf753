import { download } from "../download.ts";
import type { Host } from "../host.ts";

// Bundlers find the two files by the exact shape of these `new URL` and `new Worker` expressions. The
// paths are those of the built package.
export const host: Host = {
  readWasm: (location) => download(location ?? undoViteMove(new URL("./keyfold.wasm", import.meta.url))),

  startThread(onMessage, onFailure) {
    const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
    worker.onmessage = (event) => onMessage(event.data);
    worker.onmessageerror = onFailure;
    worker.onerror = (event) => {
      event.preventDefault();
      onFailure(event.message);
    };
    return {
      post: (message, transfer) => worker.postMessage(message, transfer),
      keepAlive() {},
      terminate: () => worker.terminate(),
    };
  },

  cores: () => globalThis.navigator?.hardwareConcurrency || 1,
};

/** Before version 8, Vite's development server moves a package's scripts and leaves its other files behind. */
function undoViteMove(file: URL): string {
  return file.href.replace("/node_modules/.vite/deps/", "/node_modules/keyfold/web/sdk/dist/");
}
