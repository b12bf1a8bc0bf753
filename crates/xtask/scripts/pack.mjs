// Packs the SDK as last built, and prints the tarball's name and hash: node pack.mjs <folder>
//
// The checkout's manifest has `workspaces`, and a `prepare` script for those who install from git. Neither belongs in
// the tarball, where npm warns about the script. So a copy is packed.

import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { writeManifest, writeTarball } from "./tarball.mjs";

const {
  workspaces: _workspaces,
  scripts: _scripts,
  ...manifest
} = JSON.parse(readFileSync("package.json", "utf8"));

writeTarball(process.argv[2], (copy) => {
  for (const path of [...manifest.files, "README.md"]) cpSync(path, join(copy, path), { recursive: true });
  writeManifest(copy, manifest);
});
