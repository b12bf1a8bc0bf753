import { cpSync, rmSync } from "node:fs";
import { tempDir } from "./system.mjs";

/** Copies a SQLite server's data folder. Gives a function that puts the copy back, as an operator would. */
export async function backUp(server) {
  const backup = tempDir("backup");
  await server.stop();
  cpSync(server.dataDir, backup, { recursive: true });
  await server.start();
  return async () => {
    await server.stop();
    rmSync(server.dataDir, { recursive: true });
    cpSync(backup, server.dataDir, { recursive: true });
    await server.start();
  };
}
