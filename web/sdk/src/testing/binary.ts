import { accessSync, constants } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";

/** The path of the server: `KEYFOLD_BIN`, or else that of the installed `keyfold-server`. */
export function findBinary(): string {
  const named = process.env.KEYFOLD_BIN;
  if (named) {
    try {
      accessSync(named, constants.X_OK);
    } catch (cause) {
      throw new Error(`KEYFOLD_BIN names ${named}, which is not an executable file.`, { cause });
    }
    return resolve(named);
  }

  // In a monorepo, or with a linked package, only one of the two may see it.
  for (const from of [join(process.cwd(), "package.json"), import.meta.url]) {
    const load = createRequire(from);
    try {
      load.resolve("keyfold-server");
    } catch {
      continue;
    }
    return (load("keyfold-server") as { binaryPath(): string }).binaryPath();
  }
  throw new Error(
    "There is no Keyfold server to start. Install the keyfold-server package, or set KEYFOLD_BIN to a `keyfold` binary.",
  );
}
