// The `keyfold-server` command. To its caller it is the binary: the same arguments, streams, signals and end.

import { constants } from "node:os";
import { spawnTethered } from "../../sdk/src/testing/tether.ts";
import { binaryPath } from "./index.ts";
import { whenNpmEnds } from "./npm-shell.ts";

const SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2"] as const;

function run(binary: string): void {
  // Before the server starts, so that no signal finds it running and this process without a handler.
  for (const signal of SIGNALS) process.on(signal, () => server.kill(signal));
  const server = spawnTethered(binary, process.argv.slice(2), { stdio: "inherit" });
  whenNpmEnds(() => server.kill("SIGTERM"));
  server.on("error", (error) => fail(`Cannot run the Keyfold server: ${error.message}`));
  server.on("close", (code, signal) => {
    if (!signal) process.exit(code);
    // Node outlives some signals, and then ends with the code that a shell would report.
    process.exitCode = 128 + constants.signals[signal];
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  });
}

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

try {
  run(binaryPath());
} catch (error) {
  fail((error as Error).message);
}
