// The fixtures of each released version. Tests work on copies.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { createDatabase, query, sharedPostgresUrl } from "../support/postgres.mjs";
import { startServer } from "../support/server.mjs";
import { ROOT, tempDir } from "../support/system.mjs";
import { copyToPostgres } from "./postgres-copy.mjs";

const FIXTURES = join(ROOT, "tests/compatibility/fixtures");

// The server must not sweep away a frozen sign-in, a closed invitation or history for its age.
export const KEEP_EVERYTHING = ["--session-days", "--retention-days", "--history-days"].flatMap((flag) => [
  flag,
  "36500",
]);

const FOLDERS = readdirSync(FIXTURES).filter((name) => /^v\d+$/.test(name));

export const bytes = (hex) => new Uint8Array(Buffer.from(hex, "hex"));

/** A frozen device's key, and a function that gives a fresh copy of its storage. */
export function deviceOf({ deviceKey, storage }) {
  const decode = ([key, value]) => [key, new Uint8Array(Buffer.from(value, "base64"))];
  return {
    deviceKey: Buffer.from(deviceKey, "hex"),
    values: () => new Map(Object.entries(storage).map(decode)),
  };
}

const read = (...path) => readFileSync(join(FIXTURES, ...path));
const json = (...path) => JSON.parse(read(...path));

/** The database in a folder of fixtures, and what its `database.json` says of it. */
export function frozenDatabase(folder) {
  const env = { INVITE_SECRET: String(read(folder, "secret")) };
  const unpack = () => {
    const dataDir = tempDir("frozen");
    writeFileSync(join(dataDir, "keyfold.db"), gunzipSync(read(folder, "keyfold.db.gz")));
    writeFileSync(join(dataDir, "secret"), env.INVITE_SECRET);
    return dataDir;
  };
  return {
    env,
    unpack,
    ...json(folder, "database.json"),
    /** On either database, the server finds the schema of that version and migrates it in place. */
    async serve(args = [], database = "sqlite") {
      const options = { database, dataDir: unpack(), args: [...KEEP_EVERYTHING, ...args] };
      if (database === "sqlite") return startServer(options);
      const databaseUrl = await createDatabase(await sharedPostgresUrl());
      await copyToPostgres(options.dataDir, databaseUrl);
      if (database === "fenced postgres") await query(databaseUrl, String(read("fence-2.sql")));
      return startServer({ ...options, dataDir: tempDir("data"), databaseUrl, env });
    },
  };
}

export const VERSIONS = FOLDERS.map((version) => {
  const device = json(version, "device.json");
  return {
    version,
    ...frozenDatabase(version),
    keys: json(version, "keys.json"),
    device: { records: device.records, ...deviceOf(device) },
    second: version === "v1" ? undefined : json(version, "story-2.json"),
    third: ["v1", "v2"].includes(version) ? undefined : json(version, "story-3.json"),
  };
});

export const QUEUE_2 = json("queue-2.json");

/** Each version on each database. */
export const RUNS = VERSIONS.flatMap((frozen) =>
  ["sqlite", "postgres"].map((database) => ({ ...frozen, database })),
);

for (const released of ["v1", "v2"])
  assert.ok(FOLDERS.includes(released), `The fixtures ${released} are missing`);
