// The real `keyfold` binary, on loopback, with a data folder of its own.

import { spawn } from "node:child_process";
import { join } from "node:path";
import { Outbox } from "./outbox.mjs";
import { createDatabase, sharedPostgresUrl } from "./postgres.mjs";
import { atExit, ROOT, reservePort, tempDir } from "./system.mjs";
import { waitFor } from "./wait.mjs";

export const BINARY = process.env.KEYFOLD_BIN ?? join(ROOT, "target/debug/keyfold");

/** The header that a request needs when it does not come from the SDK. */
export const VERSION = { "keyfold-version": "3" };

/** On PostgreSQL the server makes no secret of its own, and replicas must share one. */
export const TEST_SECRET = "5e".repeat(32);

/**
 * Options, all optional:
 * - `args`, `env`: added to `keyfold serve`
 * - `dataDir`, `port`, `binary`
 * - `database`: "sqlite", or "postgres" for a fresh database; `databaseUrl` to share one with another server
 * - `rateLimit`: true leaves the limits on
 * - `wrapper`: a command line to run it under, such as `["prlimit", "--data=268435456"]`
 *
 * Rejects if the server does not start; the error has its `exitCode` and `log`.
 */
export async function startServer(options = {}) {
  const { database = process.env.KEYFOLD_TEST_DATABASE ?? "sqlite", dataDir = tempDir("data") } = options;
  let { databaseUrl, port = await reservePort() } = options;
  if (!databaseUrl && database === "postgres") databaseUrl = await createDatabase(await sharedPostgresUrl());
  const server = new Server({ ...options, dataDir, databaseUrl, port });
  await server.start();
  return server;
}

class Server {
  #options;
  #child;
  #exited;
  #log = "";

  constructor(options) {
    this.#options = options;
    this.port = options.port;
    this.dataDir = options.dataDir;
    this.databaseUrl = options.databaseUrl;
    this.outbox = new Outbox(options.dataDir);
    atExit(() => this.#child?.kill("SIGKILL"));
  }

  /** Where it listens, with no trailing slash. */
  get url() {
    return `http://127.0.0.1:${this.port}`;
  }

  get pid() {
    return this.#child.pid;
  }

  /** Everything that it has printed, over all its starts. */
  log() {
    return this.#log;
  }

  /** Shuts it down gracefully; gives its exit code. */
  stop() {
    return this.#signal("SIGTERM");
  }

  kill() {
    return this.#signal("SIGKILL");
  }

  /** Stops it if need be, and starts it on the same port and data. `changes` replace options. */
  async restart(changes = {}) {
    await this.stop();
    this.#options = { ...this.#options, ...changes };
    await this.start();
  }

  async start() {
    const {
      args = [],
      binary = BINARY,
      databaseUrl,
      env = {},
      rateLimit = false,
      wrapper = [],
    } = this.#options;
    const command = [...wrapper, binary, "serve", "--listen", `127.0.0.1:${this.port}`];
    command.push("--data-dir", this.dataDir, ...args);
    if (databaseUrl) command.push("--database-url", databaseUrl);
    if (!rateLimit && !args.includes("--rate-limit")) command.push("--rate-limit", "off");

    // The developer's own settings must not reach a server under test.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(KEYFOLD_|INVITE_SECRET)/.test(name));
    const secret = databaseUrl?.startsWith("postgres") ? { INVITE_SECRET: TEST_SECRET } : {};
    const child = spawn(command[0], command.slice(1), {
      env: { ...Object.fromEntries(inherited), ...secret, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });

    const from = this.#log.length;
    const record = (text) => {
      this.#log += text;
    };
    let ended = false;
    this.#child = child.on("error", (error) => record(`${error.message}; run \`cargo xtask build\`\n`));
    this.#exited = new Promise((resolve) => child.on("close", resolve)).finally(() => {
      ended = true;
    });
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", record);

    const announced = () => this.#log.slice(from).match(/Keyfold is at (\S+)\s/)?.[1];
    await waitFor(() => ended || announced(), "the server to start");
    if (!announced()) {
      const log = this.#log.slice(from);
      throw Object.assign(new Error(`The server did not start:\n${log}`), { exitCode: child.exitCode, log });
    }
    /** What links start with. */
    this.publicUrl = announced();
    // A test that fails before it stops its server must still end.
    for (const handle of [child, child.stdout, child.stderr]) handle.unref();
  }

  async #signal(signal) {
    const child = this.#child;
    for (const handle of [child, child.stdout, child.stderr]) if (!handle.destroyed) handle.ref();
    child.kill(signal);
    return this.#exited;
  }
}
