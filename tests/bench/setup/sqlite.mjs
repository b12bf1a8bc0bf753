// better-sqlite3: the peer server's driver, and the way that bulk rows get into Keyfold's database.

import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { runProgram } from "../../support/program.mjs";

const require = createRequire(import.meta.url);

/** The peers are installed without their scripts, and this one needs its own. */
export async function buildSqlite() {
  try {
    open(":memory:").close();
  } catch {
    console.error("Building better-sqlite3, which can take a few minutes");
    const cwd = fileURLToPath(new URL("..", import.meta.url));
    await runProgram(["npm", "rebuild", "better-sqlite3", "--ignore-scripts=false"], { cwd });
  }
}

/** Runs `change` in one transaction on a server's database. */
export function inDatabase(server, change) {
  const database = open(join(server.dataDir, "keyfold.db"));
  try {
    database.pragma(`cache_size = -${1 << 20}`);
    const result = database.transaction(change).immediate(database);
    database.pragma("wal_checkpoint(TRUNCATE)");
    return result;
  } finally {
    database.close();
  }
}

function open(file) {
  const Database = require("better-sqlite3");
  return new Database(file);
}
