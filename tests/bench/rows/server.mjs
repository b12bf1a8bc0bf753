// server-read, server-join and server-memory: Keyfold's server beside better-auth.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { runProgram } from "../../support/program.mjs";
import { findProgram } from "../../support/system.mjs";
import { atLeast, atMost, interleave } from "../measure.mjs";
import { CONNECTIONS, many } from "../setup/http.mjs";
import { betterAuthServer, keyfoldServer } from "../setup/servers.mjs";

const ROUNDS = 5;
const READ_SECONDS = 4;
const JOINS_PER_ACCOUNT = 16;

export async function load(chosen) {
  const ours = await keyfoldServer(JOINS_PER_ACCOUNT);
  const theirs = await betterAuthServer(JOINS_PER_ACCOUNT);
  const memory = chosen.includes("server-memory");
  const rows = [];
  const compare = async (name, target, unit, sample) => {
    if (!memory && !chosen.includes(name)) return;
    const { keyfold, peer } = await interleave(ROUNDS, {
      keyfold: () => sample(ours),
      peer: () => sample(theirs),
    });
    rows.push({ name, ...atLeast(target, keyfold.rate, peer.rate, unit) });
  };
  try {
    await compare("server-read", 25, "requests/s", read);
    await compare("server-join", 6, "joins/s", joinAll);
    if (memory) rows.push({ name: "server-memory", ...atMost(0.25, peak(ours), peak(theirs), "MB") });
  } finally {
    await Promise.all([ours.stop(), theirs.stop()]);
  }
  return rows.filter(({ name }) => chosen.includes(name)).map((row) => ({ ...row, beside: "better-auth" }));
}

async function read(server) {
  const { url, headers, check } = await server.listOfOne();
  const flags = Object.entries(headers).flatMap(([name, value]) => ["-H", `${name}: ${value}`]);
  const shape = ["-t1", `-c${CONNECTIONS}`, `-d${READ_SECONDS}s`, "--timeout", "30s"];
  const output = await runProgram([findProgram("wrk"), ...shape, ...flags, url]);
  assert.doesNotMatch(output, /Non-2xx|Socket errors/);
  await check();
  return { rate: Number(output.match(/Requests\/sec:\s+(\S+)/)[1]) };
}

/** An account for each connection, because an invitation signs the head that the join before it left. */
async function joinAll(server) {
  const accounts = await many(CONNECTIONS, () => server.account());
  const start = performance.now();
  await Promise.all(
    accounts.map(async ({ joins }) => {
      for (const join of joins) await join();
    }),
  );
  const seconds = (performance.now() - start) / 1000;
  for (const account of accounts) assert.equal(await account.members(), 1 + JOINS_PER_ACCOUNT);
  return { rate: (CONNECTIONS * JOINS_PER_ACCOUNT) / seconds };
}

/** The kernel's high-water mark of resident memory, since the process began. */
function peak({ pid }) {
  return (readFileSync(`/proc/${pid}/status`, "utf8").match(/VmHWM:\s+(\d+) kB/)[1] * 1024) / 1e6;
}
