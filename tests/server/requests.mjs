// Requests and commands that the SDK would not make.

import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { query } from "../support/postgres.mjs";
import { startProgram } from "../support/program.mjs";
import { BINARY, VERSION } from "../support/server.mjs";
import { findProgram, tempDir } from "../support/system.mjs";

/** `call(server, "POST /resets", { email })` gives `{ status, headers, ...the JSON answer }`. */
export async function call(server, route, body, headers = {}) {
  const [method, path] = route.split(" ");
  const response = await fetch(`${server.url}/api/v1${path}`, {
    method,
    headers: { ...VERSION, ...headers },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  return { ...(text && JSON.parse(text)), status: response.status, headers: response.headers };
}

/** The header by which a trusted proxy names the client. */
export function from(address) {
  return { "x-forwarded-for": address };
}

/**
 * Options for `Keyfold.connect` whose `sent` lists each `{ route, body, headers }`. `alter` may change one in
 * place before it leaves.
 */
export function tap(alter = () => {}) {
  const sent = [];
  async function tapped(url, init) {
    const headers = Object.fromEntries(new Headers(init.headers));
    const request = {
      route: `${init.method} ${new URL(url).pathname.replace(/.*\/api\/v1/, "")}`,
      body: headers["content-type"]?.includes("json") ? await new Response(init.body).json() : undefined,
      headers,
    };
    await alter(request);
    sent.push(request);
    return fetch(url, { ...init, headers: request.headers, body: JSON.stringify(request.body) ?? init.body });
  }
  const last = (route) => sent.findLast((request) => request.route === route);
  return Object.defineProperties({ fetch: tapped }, { sent: { value: sent }, last: { value: last } });
}

/** Options for a client that comes through a trusted proxy from this address. */
export function at(address) {
  return tap((request) => Object.assign(request.headers, from(address)));
}

/** Runs the binary to its end, and gives `{ status, output }`. */
export async function keyfold(args, env = {}) {
  const own = Object.keys(process.env).filter((name) => /^(KEYFOLD_|(NEW_)?INVITE_SECRET)/.test(name));
  const unset = Object.fromEntries(own.map((name) => [name, undefined]));
  const program = startProgram([BINARY, ...args], { env: { ...unset, ...env } });
  return { status: await program.exited, output: program.output() };
}

/** A new file with these contents. */
export function fileOf(contents) {
  const file = join(tempDir(), "file");
  writeFileSync(file, contents);
  return file;
}

/** Runs one statement on a server's database, of either kind, and gives its rows as arrays. */
export async function sql({ databaseUrl, dataDir }, statement) {
  if (databaseUrl) return ((await query(databaseUrl, statement)) ?? []).map(Object.values);
  const script = `import json, sqlite3, sys
print(json.dumps(sqlite3.connect(sys.argv[1], 60, isolation_level=None).execute(sys.argv[2]).fetchall()))`;
  const words = ["-c", script, join(dataDir, "keyfold.db"), statement];
  const { status, stdout, stderr } = spawnSync(findProgram("python3"), words, { encoding: "utf8" });
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

export async function count(server, table) {
  return Number((await sql(server, `SELECT count(*) FROM ${table}`))[0][0]);
}
