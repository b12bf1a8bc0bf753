import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/**
 * Packs what `fill` puts into an empty folder, and prints the tarball's name and hash.
 * @param {string} destination
 * @param {(folder: string) => void} fill
 */
export function writeTarball(destination, fill) {
  const folder = mkdtempSync(join(tmpdir(), "keyfold-package-"));
  try {
    fill(folder);
    mkdirSync(destination, { recursive: true });
    const pack = ["pack", "--loglevel=error", "--pack-destination", resolve(destination)];
    const stdio = ["ignore", "pipe", "inherit"];
    const name = execFileSync("npm", pack, { cwd: folder, encoding: "utf8", stdio }).trim();
    const hash = createHash("sha256").update(readFileSync(join(destination, name)));
    console.log(`${name}\nThe package's SHA-256 is ${hash.digest("hex")}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/**
 * @param {string} folder
 * @param {object} manifest
 */
export function writeManifest(folder, manifest) {
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
}
