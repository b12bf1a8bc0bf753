// The server of `keyfold/testing`, with what the project's own tests add: PostgreSQL, restarts and crashes.

import { join } from "node:path";
import * as kit from "keyfold/testing";
import { createDatabase, sharedPostgresUrl } from "./postgres.mjs";
import { atExit, ROOT, reservePort, tempDir } from "./system.mjs";
import { PATIENCE_MS } from "./wait.mjs";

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
  #running;
  #log = "";

  constructor(options) {
    this.#options = options;
    this.port = options.port;
    /** Where it listens, with no trailing slash. */
    this.url = `http://127.0.0.1:${options.port}`;
    this.dataDir = options.dataDir;
    this.databaseUrl = options.databaseUrl;
    // One for all its starts, so that no mail is taken twice.
    this.outbox = new kit.Outbox(options.dataDir, { timeout: PATIENCE_MS });
    // Before its folder goes.
    atExit(() => this.#running?.kill());
  }

  get pid() {
    return this.#running.pid;
  }

  /** What links start with. */
  get publicUrl() {
    return this.#running.publicUrl;
  }

  /** Everything that it has printed, over all its starts. */
  log() {
    return this.#log;
  }

  /** Shuts it down gracefully; gives its exit code. */
  stop() {
    return this.#running.kill("SIGTERM");
  }

  kill() {
    return this.#running.kill();
  }

  /** Stops it if need be, and starts it on the same port and data. `changes` replace options. */
  async restart(changes = {}) {
    await this.stop();
    this.#options = { ...this.#options, ...changes };
    await this.start();
  }

  async start() {
    const { args = [], binary = BINARY, databaseUrl, env, rateLimit = false, wrapper = [] } = this.#options;
    this.#running = await kit.startServer({
      command: [...wrapper, binary],
      port: this.port,
      dataDir: this.dataDir,
      args: [...args, ...(databaseUrl ? ["--database-url", databaseUrl] : [])],
      env: {
        ...(databaseUrl?.startsWith("postgres") && { INVITE_SECRET: TEST_SECRET }),
        ...(rateLimit && { KEYFOLD_RATE_LIMIT: undefined }),
        ...env,
      },
      timeout: PATIENCE_MS,
      onLog: (text) => {
        this.#log += text;
      },
    });
  }
}
