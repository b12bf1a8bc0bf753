import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { serveFolder } from "./site.mjs";
import { ROOT, tempDir } from "./system.mjs";

/** A site with an empty page, whose scripts can import the built SDK from `/keyfold/index.js`. */
export function serveSdk() {
  const folder = tempDir("site");
  writeFileSync(join(folder, "index.html"), "<!doctype html><title>A host app</title>");
  symlinkSync(join(ROOT, "web/sdk/dist"), join(folder, "keyfold"));
  return serveFolder(folder);
}
