// Other programs, run to their end or kept running beside a test.

import { spawn } from "node:child_process";
import { stripVTControlCharacters } from "node:util";
import { atExit } from "./system.mjs";
import { waitFor } from "./wait.mjs";

/**
 * Starts `[program, ...arguments]` with `spawn`'s options; `env` is added to this process's. Gives
 * `{ output(), printed(pattern), exited, stop() }`, where `exited` is a promise of the exit code.
 */
export function startProgram([program, ...args], { env, ...options } = {}) {
  // With NODE_TEST_CONTEXT, a Node child would take itself for a part of this test run.
  const all = { ...process.env, NODE_TEST_CONTEXT: undefined, ...env };
  const child = spawn(program, args, { env: all, stdio: ["ignore", "pipe", "pipe"], ...options });
  atExit(() => child.kill());

  let text = "";
  let ended = false;
  const record = (more) => {
    text += more;
  };
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", record);
  const exited = new Promise((resolve) => child.on("error", record).on("close", resolve)).finally(() => {
    ended = true;
  });
  const output = () => stripVTControlCharacters(text);

  return {
    output,
    exited,
    /** Waits for output that matches, and gives the match. */
    async printed(pattern) {
      await waitFor(() => ended || pattern.test(output()), `${program} to print ${pattern}`);
      if (!pattern.test(output())) throw new Error(`${program} ended before ${pattern}:\n${output()}`);
      return output().match(pattern);
    },
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
}

/** Gives all that the program printed; rejects, with the same, if it fails. */
export async function runProgram(command, options) {
  const program = startProgram(command, options);
  const status = await program.exited;
  if (status !== 0) throw new Error(`\`${command.join(" ")}\` failed (${status}):\n${program.output()}`);
  return program.output();
}
