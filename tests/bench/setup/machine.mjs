// What the machine itself is doing, and what its disk can do.

import { closeSync, fsyncSync, openSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../support/system.mjs";

/** Milliseconds so far, over all processors. `stolen` is what a virtual machine's host has kept them waiting. */
export function processorTime() {
  const [idle, forDisk, , , stolen] = readFileSync("/proc/stat", "utf8").split(/\s+/).slice(4).map(Number);
  return { idle: 10 * (idle + forDisk), stolen: 10 * stolen };
}

/** How long it takes to make a few pages durable, in a file that has its length already, as a write-ahead log has. */
export function flushMs() {
  const [file, pages, count] = [openSync(join(tempDir("flush"), "log"), "w"), Buffer.alloc(3 * 4096, 1), 256];
  const pass = () => {
    const start = performance.now();
    for (let index = 0; index < count; index++) {
      writeSync(file, pages, 0, pages.length, index * pages.length);
      fsyncSync(file);
    }
    return (performance.now() - start) / count;
  };
  const [, ms] = [pass(), pass()];
  closeSync(file);
  return ms;
}
