// npx and `npm run` start a command through a shell. Debian's stays in between and passes no signal on, so ending npm
// would leave the server running.

import { readFileSync } from "node:fs";

const POLL_MS = 200;

/** If npm runs this command and nothing else, calls `listener` once npm or its shell has gone. */
export function whenNpmEnds(listener: () => void): void {
  // A longer script may mean to leave the server in the background.
  if (!/^["']?keyfold-server\b[^&;|\n]*$/.test(process.env.npm_lifecycle_script ?? "")) return;
  const atStart = ancestors();
  const timer = setInterval(() => {
    if (ancestors() === atStart) return;
    clearInterval(timer);
    listener();
  }, POLL_MS).unref();
}

/** The ids of the parent and, if that is a shell, of its parent. An orphan gets another. */
function ancestors(): string {
  let status = "";
  try {
    status = readFileSync(`/proc/${process.ppid}/stat`, "utf8");
  } catch {
    // Only Linux has the file. Elsewhere the shell makes way for its command.
  }
  return `${process.ppid} ${status.match(/^\d+ \(sh\) \S (\d+)/)?.[1]}`;
}
