// Fails when the browser's part of the package is over budget: node check-size.mjs <gzipped bytes>

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

const DIST = "web/sdk/dist";
/** Only an app that names one of these, or someone who chooses a password, downloads it. So each has a budget of its own. */
const OPTIONAL = { "react/index.js": 3_000, "preview.wasm": 40_000, "common-passwords.js": 50_000 };
const budget = Number(process.argv[2]);
const row = (name, bytes) => console.log(`${name.padEnd(24)}${(bytes / 1000).toFixed(1).padStart(7)} kB`);
const gzipped = (name) => gzipSync(readFileSync(join(DIST, name)), { level: 9 }).length;

let total = 0;
for (const name of readdirSync(DIST).filter((name) => /\.(js|wasm)$/.test(name) && !(name in OPTIONAL))) {
  const bytes = gzipped(name);
  row(name, bytes);
  total += bytes;
}
row("total, gzipped", total);
row("budget", budget);

if (!(total > 0 && total <= budget)) {
  console.error("The SDK is over the budget set in wasm-pack.toml.");
  process.exitCode = 1;
}

for (const [name, most] of Object.entries(OPTIONAL)) {
  row(name, gzipped(name));
  row("its budget", most);
  if (gzipped(name) > most) {
    console.error(`${name} is over its budget.`);
    process.exitCode = 1;
  }
}
