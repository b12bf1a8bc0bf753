// Builds the npm package's files: node bundle-sdk.mjs <wasm-bindgen's folder> <output folder>
//
// The browser build lies beside the wasm module and imports by relative path only, so it also works
// without a bundler. The Node build, in node/, differs in what `#host` stands for.

import { execFileSync } from "node:child_process";
import { copyFile, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join, relative, resolve } from "node:path";
import { build } from "esbuild";

const SOURCE = resolve("web/sdk/src");
const [generated, out] = process.argv.slice(2).map((path) => resolve(path));

async function bundle(platform, outdir) {
  const runtime = join(SOURCE, "runtime", platform);
  const host = {
    name: "host",
    setup: (build) => build.onResolve({ filter: /^#host$/ }, () => ({ path: join(runtime, "host.ts") })),
  };
  const options = {
    outdir,
    platform,
    plugins: [host],
    bundle: true,
    format: "esm",
    target: "es2022",
    // Node's build is never downloaded, and readable stack traces are worth more there.
    minify: platform === "browser",
    sourcemap: platform === "browser",
    logLevel: "warning",
  };
  // The two entry points share a chunk, and so one wasm instance. The worker stands alone, because some
  // bundlers copy it as it is.
  const entryPoints = [join(SOURCE, "index.ts"), join(SOURCE, "crypto.ts")];
  await build({ ...options, entryPoints, splitting: true, chunkNames: "shared-[hash]" });
  await build({ ...options, entryPoints: [join(runtime, "worker.ts")] });
}

async function declareTypes(outDir) {
  // `cargo xtask test tsc` does the checking.
  const flags = ["--noCheck", "--noEmit", "false", "--declaration", "--emitDeclarationOnly"];
  execFileSync("node_modules/.bin/tsc", ["-p", "web/sdk", ...flags, "--outDir", outDir], {
    stdio: "inherit",
  });

  // tsc does not copy declaration files. This one mentions Symbol.dispose, which few projects' `lib` has.
  const bindings = await readFile(join(generated, "keyfold_wasm.d.ts"), "utf8");
  const copy = join(outDir, relative(SOURCE, generated));
  await mkdir(copy, { recursive: true });
  await writeFile(join(copy, "keyfold_wasm.d.ts"), `/// <reference lib="esnext.disposable" />\n${bindings}`);

  for (const name of await readdir(outDir, { recursive: true })) {
    if (!name.endsWith(".d.ts")) continue;
    const text = await readFile(join(outDir, name), "utf8");
    await writeFile(join(outDir, name), text.replace(/("\.\.?\/[^"]+)\.ts"/g, '$1.js"'));
  }
}

try {
  await bundle("browser", out);
  await bundle("node", join(out, "node"));
} catch (error) {
  // esbuild has printed its own errors already.
  if (!error.errors) throw error;
  process.exit(1);
}
await declareTypes(join(out, "types"));
await copyFile(join(generated, "keyfold_wasm_bg.wasm"), join(out, "keyfold.wasm"));
