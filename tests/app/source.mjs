import { join } from "node:path";
import { build } from "esbuild";
import { ROOT } from "../support/system.mjs";

let count = 0;

/** Imports one of the app's TypeScript modules, which Node 20 cannot read as it is. Each call runs it anew. */
export async function importFromApp(path) {
  const entryPoints = [join(ROOT, "web/app/src", path)];
  const { outputFiles } = await build({ entryPoints, bundle: true, format: "esm", write: false });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}#${++count}`);
}
