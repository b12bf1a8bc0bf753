// server-write: 64 accounts writing durably at once, over one account alone.

import { cpus } from "node:os";
import { startPostgres } from "../../support/postgres.mjs";
import { startServer } from "../../support/server.mjs";
import { aside, interleave } from "../measure.mjs";
import { record } from "../records.mjs";
import { dropConnections } from "../setup/http.mjs";
import { crowd, Founded } from "../setup/keyfold.mjs";
import { flushMs, processorTime } from "../setup/machine.mjs";

const ACCOUNTS = 64;
const COMMITS = 2_048;
const BATCH = [record(0)];

export async function atOnce() {
  const sqlite = await rates({ database: "sqlite" });
  const cluster = await startPostgres({ settings: { fsync: "on" } });
  const postgres = await rates({ databaseUrl: await cluster.createDatabase() }).finally(cluster.stop);
  const parts = [
    { name: "all processors busy", keyfold: sqlite.all.busy, unit: "%" },
    { name: "with the load itself", keyfold: sqlite.all.load, unit: "%" },
    { name: "a bare flush", keyfold: flushMs(), unit: "ms" },
    { name: "PostgreSQL", ...aside(postgres.all.rate, postgres.one.rate, "commits/s") },
  ];
  const rate = aside(sqlite.all.rate, sqlite.one.rate, "commits/s");
  return [{ name: "server-write", ...rate, beside: "one account", parts }];
}

async function rates(options) {
  const server = await startServer({ ...options, args: ["--verify-email", "off"] });
  try {
    const accounts = [];
    for (const owner of await crowd(server, ACCOUNTS)) accounts.push(await Founded.by(server, owner));
    return await interleave(5, {
      all: () => write(accounts),
      one: () => write(accounts.slice(0, 1)),
    });
  } finally {
    await server.stop();
  }
}

/** Each commit is signed beforehand and names the one before it, so a write that was lost would fail the next. */
async function write(accounts) {
  const chain = (account) =>
    Array.from({ length: COMMITS / accounts.length }, () => account.committing(BATCH));
  const chains = accounts.map(chain);
  dropConnections();
  const [start, idle, own] = [performance.now(), processorTime().idle, process.cpuUsage()];
  await Promise.all(
    chains.map(async (commits) => {
      for (const send of commits) await send();
    }),
  );
  const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(own)];
  const percent = (part) => (100 * part) / (ms * cpus().length);
  return {
    rate: (1000 * COMMITS) / ms,
    busy: 100 - percent(processorTime().idle - idle),
    load: percent((user + system) / 1000),
  };
}
