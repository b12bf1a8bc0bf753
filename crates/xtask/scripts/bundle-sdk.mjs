// Builds the npm package's files: node bundle-sdk.mjs <wasm-bindgen's folder> <output folder>
//
// The browser build lies beside the wasm module and imports by relative path only, so it also works
// without a bundler. The Node builds, in node/ and commonjs/, differ in what `#host` stands for.

import { execFileSync } from "node:child_process";
import { copyFile, cp, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join, relative, resolve } from "node:path";
import { build } from "esbuild";
import { LIST, LIST_SOURCE, refusedPasswords } from "./common-passwords.mjs";
import { writeNotices } from "./notices.mjs";

const SOURCE = resolve("web/sdk/src");
const [generated, out] = process.argv.slice(2).map((path) => resolve(path));
const ENTRIES = { browser: ["index", "crypto"], node: ["index", "crypto", "server"] };
const COMMONJS = {
  format: "cjs",
  banner: { js: '"use strict";\nconst moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
  define: { "import.meta.url": "moduleUrl" },
};

/** esbuild's options, with the worker as the entry point. */
function optionsFor(platform, outdir, more) {
  const runtime = join(SOURCE, "runtime", platform);
  return {
    entryPoints: [join(runtime, "worker.ts")],
    alias: { "#host": join(runtime, "host.ts") },
    plugins: [refusedPasswords()],
    outdir,
    platform,
    bundle: true,
    format: "esm",
    target: "es2022",
    // Node's build is never downloaded, and readable stack traces are worth more there.
    minify: platform === "browser",
    sourcemap: platform === "browser",
    logLevel: "warning",
    ...more,
  };
}

/** The entry points share chunks, and so one wasm instance and one error class. */
function bundleModules(platform, outdir) {
  const options = optionsFor(platform, outdir);
  const entryPoints = [
    ...options.entryPoints,
    ...ENTRIES[platform].map((entry) => join(SOURCE, `${entry}.ts`)),
    // As an entry point it has a name that a page can preload.
    { in: LIST, out: "common-passwords" },
  ];
  const names = { entryNames: "[name]", chunkNames: "shared-[hash]" };
  // Has Chromium compile the scripts on another thread as they download, and not each function at its first call.
  const banner = platform === "browser" ? { js: "//# allFunctionsCalledOnLoad" } : {};
  return build({ ...options, ...names, banner, entryPoints, splitting: true, metafile: true });
}

/** For runtimes other than Node. It stands alone, so that no page downloads a part of it. */
function bundleServer(outdir) {
  const entryPoints = { index: join(SOURCE, "server.ts") };
  return build(
    optionsFor("browser", outdir, { entryPoints, minify: false, sourcemap: false, metafile: true }),
  );
}

/** esbuild cannot split CommonJS, so each entry point picks its names from one bundle. */
async function bundleCommonJs(outdir, { metafile }) {
  const options = optionsFor("node", outdir, COMMONJS);
  await build(options);
  const contents = ENTRIES.node.map((entry) => `export * as ${entry} from "./${entry}.ts";`).join("");
  const stdin = { contents, resolveDir: SOURCE };
  await build({ ...options, entryPoints: [], stdin, outdir: undefined, outfile: join(outdir, "shared.js") });

  for (const entry of ENTRIES.node) {
    const [, { exports }] = Object.entries(metafile.outputs).find(([path]) => path.endsWith(`/${entry}.js`));
    const lines = exports.map((name) => `exports.${name} = require("./shared.js").${entry}.${name};\n`);
    await writeFile(join(outdir, `${entry}.js`), lines.join(""));
  }
  await writeFile(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
}

/** Apart from the other entry points, which so hold none of it. It uses the client that lies beside it. */
function bundleTesting(format, outdir) {
  const beside = () => ({ path: "./index.js", external: true });
  const client = { name: "client", setup: (on) => on.onResolve({ filter: /^\.\.\/index\.ts$/ }, beside) };
  const own = { entryPoints: [join(SOURCE, "testing.ts")], plugins: [client], metafile: true };
  return build(optionsFor("node", outdir, { ...own, ...(format === "cjs" && COMMONJS) }));
}

/** The hooks import `keyfold` by name, so that they share the app's copy of it. */
function bundleReact(format, outdir) {
  return build({
    entryPoints: ["web/react/src/index.ts"],
    outdir,
    format,
    platform: format === "cjs" ? "node" : "browser",
    bundle: true,
    packages: "external",
    target: "es2022",
    minify: format === "esm",
    sourcemap: format === "esm",
    banner: { js: '"use client";' },
    logLevel: "warning",
  });
}

async function declareTypes(project, outDir) {
  // `cargo xtask test tsc` does the checking.
  const flags = ["--noCheck", "--noEmit", "false", "--declaration", "--emitDeclarationOnly"];
  execFileSync("node_modules/.bin/tsc", ["-p", project, ...flags, "--outDir", outDir], {
    stdio: "inherit",
  });
  for (const name of await readdir(outDir, { recursive: true })) {
    if (!name.endsWith(".d.ts")) continue;
    const text = await readFile(join(outDir, name), "utf8");
    await writeFile(join(outDir, name), text.replace(/("\.\.?\/[^"]+)\.ts"/g, '$1.js"'));
  }
}

async function declareBindings(outDir) {
  const copy = join(outDir, relative(SOURCE, generated));
  await mkdir(copy, { recursive: true });
  for (const name of ["keyfold_wasm.d.ts", "keyfold_preview.d.ts"]) {
    // tsc does not copy declaration files. They mention Symbol.dispose, which few projects' `lib` has.
    const bindings = await readFile(join(generated, name), "utf8");
    await writeFile(join(copy, name), `/// <reference lib="esnext.disposable" />\n${bindings}`);
  }
}

try {
  const browser = await bundleModules("browser", out);
  const [server, node] = [
    await bundleServer(join(out, "server")),
    await bundleModules("node", join(out, "node")),
  ];
  await bundleCommonJs(join(out, "commonjs"), node);
  const testing = await bundleTesting("esm", join(out, "node"));
  await bundleTesting("cjs", join(out, "commonjs"));
  await bundleReact("esm", join(out, "react"));
  await bundleReact("cjs", join(out, "commonjs/react"));
  const list = { outputs: [{ inputs: { [LIST_SOURCE]: { bytesInOutput: 1 } } }] };
  await writeNotices([...[browser, server, node, testing].map(({ metafile }) => metafile), list], out);
} catch (error) {
  // esbuild has printed its own errors already.
  if (!error.errors) throw error;
  process.exit(1);
}
await declareTypes("web/sdk", join(out, "types"));
await declareBindings(join(out, "types"));
await declareTypes("web/react", join(out, "react/types"));
for (const types of ["types", "react/types"])
  await cp(join(out, types), join(out, "commonjs", types), { recursive: true });
await copyFile(join(generated, "keyfold_wasm_bg.wasm"), join(out, "keyfold.wasm"));
await copyFile(join(generated, "keyfold_preview_bg.wasm"), join(out, "preview.wasm"));
