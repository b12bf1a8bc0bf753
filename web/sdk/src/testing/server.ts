import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { findBinary } from "./binary.ts";
import {
  checkOptions,
  DEFAULT_TIMEOUT,
  SERVER_RULES,
  type ServerOptions,
  type UserOptions,
} from "./options.ts";
import { Outbox } from "./outbox.ts";
import { ServerProcess } from "./process.ts";
import { settingsOf } from "./settings.ts";
import { spawnTethered } from "./tether.ts";
import { type TestUser, Users } from "./users.ts";

export interface TestServer {
  /** For `Keyfold.connect`. It has no slash at the end. */
  readonly url: string;
  /** The same, unless `--public-url` says otherwise. */
  readonly publicUrl: string;
  readonly dataDir: string;
  readonly pid: number;
  readonly outbox: Outbox;
  /** A signed-in client with a verified address. A second call with one address gives that person another device. */
  user(email: string, options?: UserOptions): Promise<TestUser>;
  /** All that the server has printed. */
  log(): string;
  /** Closes the clients that `user` made, ends the server and deletes its temporary folder. It may be called again. */
  stop(): Promise<void>;
  /** Ends the server under its clients, as a crash does, or with another signal. Gives what `ended` gives. */
  kill(signal?: "SIGKILL" | "SIGTERM"): Promise<number | null>;
  /** Waits for the server's end, and keeps this process alive until then. Gives its exit code, or null after a signal. */
  ended(): Promise<number | null>;
}

/** Starts a real server on loopback. It ends with this process at the latest, however that ends. */
export async function startServer(options: ServerOptions = {}): Promise<TestServer> {
  const { command, port, timeout = DEFAULT_TIMEOUT, onLog } = checkOptions(options, SERVER_RULES);
  const { flags, env } = settingsOf(options);
  const [program = findBinary(), ...words] = command ?? [];

  const dataDir = resolve(options.dataDir ?? mkdtempSync(join(tmpdir(), "keyfold-testing-")));
  const child = spawnTethered(
    program,
    [...words, "serve", "--data-dir", dataDir, ...flags],
    { env, stdio: ["ignore", "pipe", "pipe"] },
    options.dataDir ? undefined : dataDir,
  );
  const running = new ServerProcess(child, onLog);
  const publicUrl = await running.ready(timeout);

  const url = port ? `http://127.0.0.1:${port}` : publicUrl;
  const end = new AbortController();
  child.on("close", () => end.abort());
  const outbox = new Outbox(dataDir, { timeout, signal: end.signal });
  const users = new Users(url, outbox);
  return {
    url,
    publicUrl,
    dataDir,
    pid: child.pid as number,
    outbox,
    user: (email, options) => users.signedIn(email, options),
    log: () => running.log,
    async stop() {
      users.close();
      await running.end("SIGTERM");
    },
    kill: (signal = "SIGKILL") => running.end(signal),
    ended: () => running.end(),
  };
}
