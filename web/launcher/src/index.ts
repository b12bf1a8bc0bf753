// The `keyfold-server` package: which binary runs here.
//
// Each system has a package of its own, `keyfold-server-<os>-<cpu>`, with a `keyfold` binary beside its manifest. That of
// the system that packed this one lies in platforms/. Any other is found by name, as an optional dependency would be.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isOlder, packageName, thisSystem } from "./system.ts";

interface Manifest {
  version: string;
  /** The system, in words. */
  runsOn: string;
  /** The oldest glibc that the binary runs on. */
  glibc?: string;
}

const BUNDLED = join(__dirname, "platforms");
const INSTEAD = "Build the server from its source instead, and set KEYFOLD_BIN to it for keyfold/testing.";

/** The path of the `keyfold` binary. Throws, with the reason, on a system that it does not run on. */
export function binaryPath(): string {
  const system = thisSystem();
  const name = packageName(system);
  const folder = folderOf(name);
  if (!folder) {
    const others = readdirSync(BUNDLED).map((name) => manifestIn(join(BUNDLED, name)).runsOn);
    const here = `${system.os} ${system.cpu}${system.os === "linux" && !system.glibc ? " without glibc (musl)" : ""}`;
    throw new Error(
      `keyfold-server has no binary for ${here}, and ${name} is not installed. It runs on ${others.join(", ")}. ${INSTEAD}`,
    );
  }

  const [{ version, glibc }, own] = [manifestIn(folder), manifestIn(__dirname)];
  if (version !== own.version) {
    throw new Error(
      `keyfold-server is version ${own.version}, but ${name} is ${version}. Install the same of both.`,
    );
  }
  if (glibc && system.glibc && isOlder(system.glibc, glibc)) {
    throw new Error(
      `keyfold-server needs glibc ${glibc} or newer, and this system has ${system.glibc}. ${INSTEAD}`,
    );
  }
  return join(folder, "keyfold");
}

function folderOf(name: string): string | undefined {
  if (existsSync(join(BUNDLED, name))) return join(BUNDLED, name);
  try {
    return dirname(require.resolve(`${name}/package.json`));
  } catch {
    return undefined;
  }
}

function manifestIn(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
}
