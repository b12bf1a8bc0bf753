import { answer } from "../jobs.ts";

self.onmessage = (event) => answer(event.data, (reply, transfer) => self.postMessage(reply, { transfer }));
self.onmessageerror = () => {
  throw new Error("The wasm module could not be handed to the worker.");
};
