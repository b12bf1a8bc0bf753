// A real PgBouncer on loopback, with its stock settings but for where things are.

import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unprivilegedUser } from "./postgres.mjs";
import { startProgram } from "./program.mjs";
import { findProgram, reservePort, tempDir } from "./system.mjs";

/** Stands in front of every database of the cluster at `adminUrl`. Gives `{ through(url), stop() }`. */
export async function startPgBouncer(adminUrl, settings = {}) {
  const [folder, port, cluster] = [tempDir("pgbouncer"), await reservePort(), new URL(adminUrl)];
  chmodSync(folder, 0o755);
  const all = {
    listen_addr: "127.0.0.1",
    listen_port: port,
    unix_socket_dir: "",
    auth_type: "trust",
    auth_file: "users.txt",
    pool_mode: "session",
    ...settings,
  };
  const lines = ["[databases]", `* = host=${cluster.hostname} port=${cluster.port || 5432}`, "[pgbouncer]"];
  lines.push(...Object.entries(all).map(([name, value]) => `${name} = ${value}`));
  writeFileSync(join(folder, "pgbouncer.ini"), `${lines.join("\n")}\n`);
  writeFileSync(join(folder, "users.txt"), `"${cluster.username}" "${cluster.password}"\n`);

  const program = startProgram([findProgram("pgbouncer"), "pgbouncer.ini"], {
    cwd: folder,
    ...unprivilegedUser(),
  });
  await program.printed(/process up/);
  return {
    through: (url) => Object.assign(new URL(url), { hostname: "127.0.0.1", port }).href,
    stop: () => program.stop("SIGQUIT"),
  };
}
