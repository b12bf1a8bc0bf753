// What tests borrow from the machine: programs, ports and folders, and their return at exit.

import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { constants, homedir, tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** The checkout. */
export const ROOT = resolve(fileURLToPath(new URL("../..", import.meta.url)));

const cleanups = [];
process.on("exit", () => {
  for (const cleanup of cleanups.reverse()) cleanup();
});
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

/** Runs the synchronous `cleanup` when the process ends, however the tests went. The newest runs first. */
export function atExit(cleanup) {
  cleanups.push(cleanup);
}

/** A new folder outside the checkout, deleted at exit. */
export function tempDir(name = "test") {
  const folder = mkdtempSync(join(tmpdir(), `keyfold-${name}-`));
  atExit(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** The first of these names, or full paths, that is a program. */
export function findProgram(...names) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  const found = names.flatMap((name) => folders.map((folder) => resolve(folder, name))).find(existsSync);
  if (!found) throw new Error(`${names[0]} is not installed; \`cargo xtask test\` installs it`);
  return found;
}

/** The copy that xtask installed, in a Python environment of its own. */
export function findSchemathesis() {
  if (process.env.KEYFOLD_SCHEMATHESIS) return process.env.KEYFOLD_SCHEMATHESIS;
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "keyfold");
  const installed = existsSync(cache) ? readdirSync(cache).sort().reverse() : [];
  return findProgram(...installed.map((name) => join(cache, name, "bin/schemathesis")), "schemathesis");
}

/**
 * A TCP port that is this process's until it ends, also while nothing listens on it. It lies below those that the
 * system hands out, and a UDP socket with the same number keeps other test processes off it.
 */
export async function reservePort() {
  for (let port = 20_000 + (process.pid % 100) * 100; port < 32_000; port++) {
    const [claim, probe] = [createSocket("udp4").unref(), createServer()];
    try {
      await once(claim.bind(port, "127.0.0.1"), "listening");
      await once(probe.listen(port, "127.0.0.1"), "listening");
      await once(probe.close(), "close");
      return port;
    } catch {
      claim.close();
    }
  }
  throw new Error("No port is free");
}
