// `cargo xtask bench [row]...`: measures Keyfold beside its peers. docs/performance.md states the method.

import { mkdirSync, writeFileSync } from "node:fs";
import { cpus, loadavg } from "node:os";
import { join } from "node:path";
import { ROOT } from "../support/system.mjs";
import { printTable } from "./report.mjs";
import { processorTime } from "./setup/machine.mjs";
import { buildSqlite } from "./setup/sqlite.mjs";

/** Each job, and the rows that it gives. Rows that share their set-up are one job. */
const JOBS = [
  ["members", "open", "open-300"],
  ["members", "join", "join-300"],
  ["members", "remove", "remove-300"],
  ["members", "removeOfMany", "remove-3000"],
  ["rotations", "joinAndWrite", "rotations"],
  ["records", "small", "records-small"],
  ["records", "bulk", "records-bulk"],
  ["records", "reopen", "reopen"],
  ["app-data", "files", "files"],
  ["app-data", "rows", "rows"],
  ["unlock", "unlock", "unlock"],
  ["server", "load", "server-read", "server-join", "server-memory"],
  ["writes", "atOnce", "server-write"],
  ["members", "growth", "growth-members"],
  ["history", "growth", "growth-history"],
  ["past", "history", "history"],
  ["past", "inviting", "invite-history"],
  ["many-accounts", "across", "many-accounts"],
  ["invitations", "growth", "growth-server"],
  ["queue", "onePut", "queue-put"],
  ["queue", "burst", "queue-burst"],
  ["device", "heap", "heap"],
  ["device", "securing", "growth-securing"],
  ["device", "oversized", "oversized"],
  ["phone", "linkToLedger", "phone", "phone-invitation"],
];

/** The seconds that a virtual machine's host has kept its processors waiting, which skews every row. */
const stolen = () => processorTime().stolen / 1000 / cpus().length;

const known = JOBS.flatMap(([, , ...names]) => names);
const wanted = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = wanted.filter((name) => !known.includes(name));
if (unknown.length > 0) {
  console.error(`There is no row named ${unknown.join(" or ")}. The rows are: ${known.join(", ")}.`);
  process.exit(2);
}

// Compiling the driver takes minutes, and the rows of these files do without it.
const isPlain = ([file]) => ["app-data", "many-accounts", "queue", "device"].includes(file);
if (JOBS.some((job) => !isPlain(job) && job.slice(2).some((name) => wanted.includes(name))))
  await buildSqlite();
const load = loadavg()[0].toFixed(2);
console.error(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}, load average ${load}`);

const rows = [];
for (const [file, job, ...names] of JOBS) {
  const chosen = names.filter((name) => wanted.includes(name));
  if (chosen.length === 0) continue;
  const [start, stolenBefore] = [performance.now(), stolen()];
  try {
    rows.push(...(await (await import(`./rows/${file}.mjs`))[job](chosen)));
    const [seconds, lost] = [(performance.now() - start) / 1000, stolen() - stolenBefore].map(Math.round);
    console.error(`${chosen.join(", ")}: done in ${seconds} s, of which the host took ${lost} s`);
  } catch (error) {
    // The other rows take minutes, and are still worth having.
    console.error(`${chosen.join(", ")}: failed`, error);
    process.exitCode = 1;
  }
}

printTable(rows);
mkdirSync(join(ROOT, "target"), { recursive: true });
writeFileSync(join(ROOT, "target/bench.json"), `${JSON.stringify(rows, null, 2)}\n`);
