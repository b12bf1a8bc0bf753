// The server's SQLite file, read and written behind its back. Node 20 has no driver, and Python has.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HEADER_SIZE, parseHeader } from "../../interop/reader/index.mjs";
import { runProgram } from "../../support/program.mjs";
import { tempDir } from "../../support/system.mjs";

const FILE = "keyfold.db";
const PROGRAM = `
import json, sqlite3, sys
with sqlite3.connect(sys.argv[1], timeout=60) as db:
    db.row_factory = lambda cursor, row: dict(zip((column[0] for column in cursor.description), row))
    results = [db.execute(statement).fetchall() for statement in json.load(open(sys.argv[2], "rb"))]
print(json.dumps(results, default=lambda blob: {"hex": blob.hex()}))
`;

/** Gives the rows of each statement, with blobs as Buffers. */
export async function sql(server, ...statements) {
  // In a file, since a command line has room for only so many.
  const script = join(tempDir("sql"), "statements.json");
  writeFileSync(script, JSON.stringify(statements));
  const output = await runProgram(["python3", "-c", PROGRAM, join(server.dataDir, FILE), script]);
  return JSON.parse(output, (_, value) => (value?.hex === undefined ? value : Buffer.from(value.hex, "hex")));
}

/** Every row by table, and the files' raw bytes, in which erased values may linger. */
export async function copyDatabase(server) {
  const files = [FILE, `${FILE}-wal`].map((name) => join(server.dataDir, name));
  const raw = Buffer.concat(files.filter(existsSync).map((file) => readFileSync(file)));
  const [tables] = await sql(server, "SELECT name FROM sqlite_master WHERE type = 'table'");
  const rows = await sql(server, ...tables.map(({ name }) => `SELECT * FROM ${name}`));
  return { raw, tables: Object.fromEntries(tables.map(({ name }, index) => [name, rows[index]])) };
}

/** Appends whole commits to an account's chain, unchecked. */
export function plantCommits(server, id, commits) {
  const hexOf = (bytes) => `x'${Buffer.from(bytes).toString("hex")}'`;
  const headers = commits.map((commit) => parseHeader(commit.subarray(0, HEADER_SIZE)));
  const rows = commits.map(
    (commit, at) =>
      `(x'${id}', ${headers[at].seq}, ${hexOf(headers[at].bytes)}, ${hexOf(commit.subarray(HEADER_SIZE))})`,
  );
  const bytes = headers.reduce((sum, { bodyLength }) => sum + bodyLength, 0);
  return sql(
    server,
    ...rows.map((row) => `INSERT INTO commits (account_id, seq, header, body) VALUES ${row}`),
    `UPDATE accounts SET commit_seq = ${headers.at(-1).seq}, commit_head = x'${headers.at(-1).hash}', body_bytes = body_bytes + ${bytes},
     stored_bytes = stored_bytes + ${bytes + rows.length * HEADER_SIZE} WHERE id = x'${id}'`,
  );
}
