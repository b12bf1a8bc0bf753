// Packs a server that was built for this system, and prints the tarball's name and hash:
// node pack-server.mjs <binary> <folder>
//
// The binary lies in a package of its own, inside the tarball. The outer manifest names no dependency, so npm asks no
// registry, and no system, so that a project which lists it still installs everywhere. Once another system's package is
// published, name it in `optionalDependencies`; web/launcher finds it there.

import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { writeManifest, writeTarball } from "./tarball.mjs";

const [binary, destination] = process.argv.slice(2).map((path) => resolve(path));
const { version, license, engines } = JSON.parse(readFileSync("package.json", "utf8"));
const { platform: os, arch: cpu } = process;

/**
 * The newest glibc whose symbols the binary needs, which is the oldest that it runs on.
 * @returns {string | undefined}
 */
function neededGlibc() {
  // Rust needs binutils to link, so readelf is wherever the binary was built.
  const needs = execFileSync("readelf", ["--version-info", "--wide", binary], { encoding: "utf8" });
  const versions = needs.match(/(?<=\bGLIBC_)\d[\d.]*/g) ?? [];
  return versions.sort(new Intl.Collator("en", { numeric: true }).compare).at(-1);
}

if (!destination) {
  console.error("Usage: node pack-server.mjs <binary> <folder>");
  process.exit(2);
}
if (!spawnSync(binary, ["--version"], { encoding: "utf8" }).stdout?.startsWith("keyfold ")) {
  console.error(`${binary} is not a Keyfold server that runs on this system.`);
  process.exit(1);
}

const glibc = os === "linux" ? neededGlibc() : undefined;
const libc = os === "linux" ? [glibc ? "glibc" : "musl"] : undefined;
const name = `keyfold-server-${os}-${cpu}${libc && !glibc ? "-musl" : ""}`;
const runsOn = `${os} ${cpu}${libc ? ` with ${glibc ? `glibc ${glibc} or newer` : "musl"}` : ""}`;

writeTarball(destination, (folder) => {
  const platform = join(folder, "platforms", name);
  mkdirSync(platform, { recursive: true });
  copyFileSync(binary, join(platform, "keyfold"));
  chmodSync(join(platform, "keyfold"), 0o755);
  // Yarn would otherwise leave the binary inside a zip file.
  const shared = { version, license, preferUnplugged: true };
  writeManifest(platform, { name, ...shared, os: [os], cpu: [cpu], libc, glibc, runsOn });

  const options = { outdir: folder, bundle: true, platform: "node", target: "node20", logLevel: "warning" };
  buildSync({ ...options, entryPoints: ["web/launcher/src/index.ts"] });
  buildSync({
    ...options,
    entryPoints: ["web/launcher/src/command.ts"],
    banner: { js: "#!/usr/bin/env node" },
  });
  writeManifest(folder, {
    name: "keyfold-server",
    ...shared,
    description: "The Keyfold server, ready to run",
    engines,
    type: "commonjs",
    main: "index.js",
    bin: { "keyfold-server": "command.js" },
  });
  for (const file of ["LICENSE-APACHE", "LICENSE-MIT"]) copyFileSync(file, join(folder, file));
  writeFileSync(
    join(folder, "README.md"),
    `# keyfold-server\n\nThe Keyfold server, for ${runsOn}. \`npx keyfold-server --help\` lists its commands.\n`,
  );
});
console.log(`It runs on ${runsOn}`);
