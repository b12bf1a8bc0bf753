// Runs the server's Rust tests against PostgreSQL. They reach it through PgBouncer in session mode; the
// Node tests on PostgreSQL connect directly.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { dirname, resolve } from "node:path";
import { startPgBouncer } from "../../../tests/support/pgbouncer.mjs";
import { sharedPostgresUrl } from "../../../tests/support/postgres.mjs";

const CRATES = ["platform", "sharing", "server"].map((name) => resolve(`crates/keyfold-${name}`));

// `cargo test --package` would choose other features than the run on SQLite did, and compile it all again.
const messages = execFileSync(
  "cargo",
  ["test", "--workspace", "--no-run", "--message-format=json-render-diagnostics"],
  { encoding: "utf8", maxBuffer: 1 << 28, stdio: ["ignore", "pipe", "inherit"] },
);
const programs = messages
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line))
  .filter((message) => message.profile?.test && CRATES.includes(dirname(message.manifest_path)))
  .map((message) => [message.executable, dirname(message.manifest_path)]);
if (programs.length === 0) throw new Error("cargo built no tests for the server");

const cluster = await sharedPostgresUrl();
// Each test has a database of its own, whose connections must not stay open after it.
const pooler = await startPgBouncer(cluster, {
  max_client_conn: 1000,
  default_pool_size: 60,
  server_idle_timeout: 1,
});
const env = {
  ...process.env,
  KEYFOLD_TEST_POSTGRES: pooler.through(cluster),
};
for (const [program, cwd] of programs) {
  const [status] = await once(
    spawn(program, { cwd, env: { ...env, CARGO_MANIFEST_DIR: cwd }, stdio: "inherit" }),
    "exit",
  );
  if (status !== 0) process.exitCode = 1;
}
await pooler.stop();
