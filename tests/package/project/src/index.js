import * as client from "keyfold";
import * as crypto from "keyfold/crypto";
import { story } from "./story.js";

function storyInWorker(options) {
  const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  worker.postMessage(options);
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => (data.failure ? reject(new Error(data.failure)) : resolve(data));
    worker.onerror = (event) => reject(new Error(event.message ?? "The worker did not load."));
  });
}

globalThis.app = { ...client, ...crypto, storyInWorker, story: (options) => story(client, crypto, options) };
