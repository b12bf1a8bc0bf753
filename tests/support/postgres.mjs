// A private PostgreSQL cluster on loopback.

import { execFile, execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { appendFileSync, chownSync, existsSync, readdirSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { atExit, findProgram, reservePort, tempDir } from "./system.mjs";

const DEBIAN = "/usr/lib/postgresql";

/**
 * Gives `{ url, port, dataDir, createDatabase(), stop(mode), start(), restart(mode) }`, where `url` is the
 * administrator's and `mode` is pg_ctl's: "fast" by default, or "immediate" for a crash.
 * With `standbyOf`, it is a copy of that cluster which follows it, until `promote()`. `follow(other)` makes it, once
 * stopped, a standby of another.
 * `files` are written into its folder, such as a `pg_hba.conf` or a `server.key`.
 */
export async function startPostgres({ settings = {}, files = {}, standbyOf } = {}) {
  const bin = dirname(postgresProgram("initdb"));
  const dataDir = tempDir("postgres");
  const port = await reservePort();
  const options = { cwd: dataDir, ...unprivilegedUser() };
  if (options.uid) chownSync(dataDir, options.uid, options.gid);
  const run = (program, ...args) =>
    promisify(execFile)(join(bin, program), ["-D", dataDir, ...args], options);

  if (standbyOf) await run("pg_basebackup", "-d", standbyOf.url, "-R", "--checkpoint=fast", "--no-sync");
  else
    await run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync");
  // Tests end the database's processes, never the machine, so what the kernel holds is as good as on disk.
  const all = { port, listen_addresses: "127.0.0.1", unix_socket_directories: "", fsync: "off" };
  for (const [name, value] of Object.entries({ ...all, max_connections: 300, ...settings })) {
    appendFileSync(join(dataDir, "postgresql.conf"), `${name} = '${value}'\n`);
  }
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(dataDir, name), text, { mode: 0o600 });
    if (options.uid) chownSync(join(dataDir, name), options.uid, options.gid);
  }
  atExit(() => spawnSync(join(bin, "pg_ctl"), ["-D", dataDir, "stop", "--mode=immediate"], options));

  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const cluster = {
    url,
    port,
    dataDir,
    createDatabase: () => createDatabase(url),
    /** `wrapper` is a command line to run it under. */
    start(wrapper = []) {
      const start = ["start", "--wait", "--timeout=120", "--log", join(dataDir, "server.log")];
      const [program, ...args] = [...wrapper, join(bin, "pg_ctl"), "-D", dataDir, ...start];
      return promisify(execFile)(program, args, options);
    },
    async stop(mode = "fast") {
      if (existsSync(join(dataDir, "postmaster.pid"))) await run("pg_ctl", "stop", "--wait", "--mode", mode);
    },
    promote: () => run("pg_ctl", "promote", "--wait"),
    follow({ port }) {
      const source = `primary_conninfo = 'host=127.0.0.1 port=${port} user=postgres'\n`;
      appendFileSync(join(dataDir, "postgresql.auto.conf"), source);
      writeFileSync(join(dataDir, "standby.signal"), "");
    },
    async restart(mode) {
      await cluster.stop(mode);
      await cluster.start();
    },
  };
  await cluster.start();
  return cluster;
}

let shared;

/** KEYFOLD_TEST_POSTGRES, or else a cluster that lasts as long as this process. */
export async function sharedPostgresUrl() {
  if (process.env.KEYFOLD_TEST_POSTGRES) return process.env.KEYFOLD_TEST_POSTGRES;
  shared ??= startPostgres();
  return (await shared).url;
}

/** Makes an empty database and gives its URL. */
export async function createDatabase(adminUrl) {
  const url = new URL(adminUrl);
  url.pathname = `keyfold_${randomBytes(8).toString("hex")}`;
  await query(adminUrl, `CREATE DATABASE ${url.pathname.slice(1)}`);
  return url.href;
}

/** Runs one statement and gives its rows. */
export async function query(url, sql, values) {
  const { default: pg } = await import("pg");
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** One of PostgreSQL's own programs, of the version that the tests run. */
export function postgresProgram(name) {
  return join(dirname(realpathSync(process.env.KEYFOLD_INITDB ?? findInitdb())), name);
}

function findInitdb() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  return findProgram("initdb", ...versions.map((version) => join(DEBIAN, version, "bin/initdb")));
}

/** PostgreSQL and PgBouncer refuse to run as root. */
export function unprivilegedUser() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}
