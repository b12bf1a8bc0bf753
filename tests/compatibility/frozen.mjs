// The fixtures of each released version. Tests work on copies.

import assert from "node:assert/strict";
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { startServer } from "../support/server.mjs";
import { ROOT, tempDir } from "../support/system.mjs";

const FIXTURES = join(ROOT, "tests/compatibility/fixtures");

// The server must not sweep away a frozen sign-in or a closed invitation for its age.
const KEEP_EVERYTHING = ["--session-days", "36500", "--retention-days", "36500"];

export const VERSIONS = readdirSync(FIXTURES).map((version) => {
  const file = (name) => join(FIXTURES, version, name);
  const json = (name) => JSON.parse(readFileSync(file(name), "utf8"));
  const device = json("device.json");
  return {
    version,
    ...json("database.json"),
    keys: json("keys.json"),
    device: {
      records: device.records,
      deviceKey: Buffer.from(device.deviceKey, "hex"),
      values: () =>
        new Map(
          Object.entries(device.storage).map(([key, value]) => [
            key,
            new Uint8Array(Buffer.from(value, "base64")),
          ]),
        ),
    },
    serve(args = []) {
      const dataDir = tempDir("frozen");
      writeFileSync(join(dataDir, "keyfold.db"), gunzipSync(readFileSync(file("keyfold.db.gz"))));
      copyFileSync(file("secret"), join(dataDir, "secret"));
      return startServer({ database: "sqlite", dataDir, args: [...KEEP_EVERYTHING, ...args] });
    },
  };
});

assert.ok(
  VERSIONS.some(({ version }) => version === "v1"),
  "The fixtures of version 1 are missing",
);
