// Builds and starts a Keyfold server for an example. It ends when this process does.

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const { KEYFOLD_PORT = 8080, KEYFOLD_BIN, CARGO_TARGET_DIR = join(root, "target") } = process.env;

/**
 * Gives its address. Without `dataDir` it forgets everything when it stops. Building also installs the examples'
 * packages, so import those only afterwards.
 */
export async function startKeyfold({ origin, dataDir, flags = [], env }) {
  if (!KEYFOLD_BIN) execFileSync("cargo", ["xtask", "build", "--release"], { cwd: root, stdio: "inherit" });
  const { startServer } = await import("keyfold/testing");
  const server = await startServer({
    command: [KEYFOLD_BIN ?? join(CARGO_TARGET_DIR, "debug/keyfold")],
    port: Number(KEYFOLD_PORT),
    dataDir,
    allowOrigins: [origin],
    // So that trying it needs no mail.
    args: ["--verify-email", "off", "--log-level", "warn", ...flags],
    env: { KEYFOLD_RATE_LIMIT: "on", ...env },
    onLog: (text) => process.stderr.write(text),
  });
  server.ended().then((code) => process.exit(code ?? 1));
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, server.stop);
  return server.url;
}
