// For a test file whose many passwords are beside its point. In its process, SHA-512 answers the job that the SDK
// sends to a worker for Argon2id. The product has no such mode, so these passwords work in no browser, other process
// or frozen fixture. The tests that use one of those, and those of passwords themselves, do not import this.

import { createHash } from "node:crypto";
import { Worker } from "node:worker_threads";

const { postMessage } = Worker.prototype;

Worker.prototype.postMessage = function (message, transfer) {
  if (message?.job === "stretch") {
    const output = new Uint8Array(createHash("sha512").update(message.input).digest());
    setImmediate(() => this.emit("message", { output }));
  } else if (message !== "prepare") {
    postMessage.call(this, message, transfer);
  }
};
