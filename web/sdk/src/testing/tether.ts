// Starts a program that cannot outlive this process. The `keyfold-server` command uses it too.

import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { rmSync } from "node:fs";
import type { Socket } from "node:net";

// No handler runs after SIGKILL or in a terminated thread, but the system still closes our end of a pipe. A shell waits
// for that, since it starts far sooner than Node. It deletes twice, as a killed program may yet finish one write.
const WATCH = `read -r pid; read -r _; kill -KILL "$pid"; [ -z "$1" ] || { rm -rf -- "$1"; sleep 1; rm -rf -- "$1"; }`;

/** An orderly exit does the watcher's work first, so that nothing is left by the time that it is seen. */
const running = new Set<() => void>();
const endAll = () => {
  for (const end of running) end();
};

/** As `spawn`. `folder` is deleted when the program ends, before any listener for `close` hears of that. */
export function spawnTethered(
  program: string,
  args: readonly string[],
  options: SpawnOptions,
  folder?: string,
): ChildProcess {
  // In a group of its own, which a signal to ours does not reach.
  const watcher = spawn("/bin/sh", ["-c", WATCH, "keyfold-tether", folder ?? ""], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  watcher.on("error", () => {
    process.emitWarning("Cannot start /bin/sh, so the Keyfold server will stay if this process is killed.");
  });
  watcher.unref();
  const pipe = (watcher.stdin as Socket).unref().on("error", () => {});

  let child: ChildProcess | undefined;
  const end = () => {
    child?.kill("SIGKILL");
    if (folder) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    // The program's id may soon be another's.
    watcher.kill("SIGKILL");
    running.delete(end);
    if (running.size === 0) process.off("exit", endAll);
  };
  if (running.size === 0) process.on("exit", endAll);
  running.add(end);

  try {
    child = spawn(program, args, options).on("close", end);
  } catch (error) {
    end();
    throw error;
  }
  if (child.pid) pipe.write(`${child.pid}\n`);
  return child;
}
