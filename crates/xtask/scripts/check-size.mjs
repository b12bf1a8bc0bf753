// Fails when the browser's part of the package is over budget: node check-size.mjs <gzipped bytes>

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

const DIST = "web/sdk/dist";
const budget = Number(process.argv[2]);
const row = (name, bytes) => console.log(`${name.padEnd(24)}${(bytes / 1000).toFixed(1).padStart(7)} kB`);

let total = 0;
for (const name of readdirSync(DIST).filter((name) => /\.(js|wasm)$/.test(name))) {
  const bytes = gzipSync(readFileSync(join(DIST, name)), { level: 9 }).length;
  row(name, bytes);
  total += bytes;
}
row("total, gzipped", total);
row("budget", budget);

if (!(total > 0 && total <= budget)) {
  console.error("The SDK is over the budget set in wasm-pack.toml.");
  process.exit(1);
}
