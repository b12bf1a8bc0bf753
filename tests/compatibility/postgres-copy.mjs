// Makes the PostgreSQL database that an earlier release would have had, from its SQLite file. `keyfold migrate-to`
// will not do for that, because it brings the schema up to date first.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { copyDatabase } from "../security/kit/database.mjs";
import { query } from "../support/postgres.mjs";
import { ROOT } from "../support/system.mjs";

const MIGRATIONS = join(ROOT, "crates/keyfold-server/migrations");

export async function copyToPostgres(dataDir, url) {
  const { schema_version, ...tables } = (await copyDatabase({ dataDir })).tables;
  const [{ version }] = schema_version;
  const schema = readdirSync(MIGRATIONS)
    .sort()
    .slice(0, version)
    .map((name) => readFileSync(join(MIGRATIONS, name), "utf8"))
    .map((text) =>
      text.replaceAll(" BLOB", " BYTEA").replaceAll(" WITHOUT ROWID", "").replaceAll(":now", "0"),
    );
  const inserts = Object.entries(tables).flatMap(([table, rows]) =>
    rows.map(
      (row) => `INSERT INTO ${table} (${Object.keys(row)}) VALUES (${Object.values(row).map(literal)});`,
    ),
  );
  await query(url, [...schema, `UPDATE schema_version SET version = ${version};`, ...inserts].join("\n"));
}

function literal(value) {
  if (Buffer.isBuffer(value)) return `'\\x${value.toString("hex")}'`;
  return typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value);
}
