// Writes a new folder of fixtures with the present build:
//
//   node tests/compatibility/freeze.mjs tests/compatibility/fixtures/v4

import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { startHostApp } from "../support/host-app.mjs";
import { KEEP_EVERYTHING } from "./frozen.mjs";
import { playStory, wrapKeys } from "./story.mjs";
import { playSecondStory } from "./story-2.mjs";
import { playThirdStory } from "./story-3.mjs";

const [folder] = process.argv.slice(2);
if (!folder) quit("Name the folder to make, such as tests/compatibility/fixtures/v4.");
if (existsSync(folder)) quit(`${folder} exists, and fixtures are never overwritten. Name a new folder.`);

// A small limit, so that a write in parts is small too.
const app = await startHostApp({
  database: "sqlite",
  args: [...KEEP_EVERYTHING, "--max-commit-bytes", "16384"],
});
const { server } = app;
const { facts, device } = await playStory(server);
const wrapped = await wrapKeys();
const third = await playThirdStory(app);
const second = await playSecondStory(server);
assert.equal(await server.stop(), 0);
assert.ok(!existsSync(join(server.dataDir, "keyfold.db-wal")), "Part of the database is still in its WAL");

const json = (value) => `${JSON.stringify(value, null, 2)}\n`;
const files = {
  "keyfold.db.gz": gzipSync(readFileSync(join(server.dataDir, "keyfold.db")), { level: 9 }),
  secret: readFileSync(join(server.dataDir, "secret")),
  "database.json": json(facts),
  "device.json": json(device),
  "keys.json": json(wrapped),
  "story-2.json": json(second),
  "story-3.json": json(third),
};
mkdirSync(folder);
for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
console.log(`Wrote ${folder}`);

function quit(message) {
  console.error(message);
  process.exit(1);
}
