import { existsSync, readFileSync } from "node:fs";
import { waitFor } from "../support/wait.mjs";

/**
 * An orphan that has died stays listed where nothing reaps it, as in many containers.
 * @param {number} pid
 */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return !existsSync("/proc") || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** @param {{ pid: number, dataDir: string }} server */
export function waitUntilGone({ pid, dataDir }) {
  return waitFor(() => !isRunning(pid) && !existsSync(dataDir), "the server and its folder to go", 20_000);
}
