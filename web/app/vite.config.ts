import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defineConfig, type Plugin, transformWithOxc } from "vite";

const MAIN_WASM = /\/keyfold-.*\.wasm$/;
const PREVIEW_WASM = /\/preview-.*\.wasm$/;

/** Fetches the wasm module and the first screen with the page, not after the script that asks for them. */
function preload(): Plugin {
  return {
    name: "preload",
    transformIndexHtml: (_html, { bundle }) =>
      Object.keys(bundle ?? {})
        .filter((file) => MAIN_WASM.test(file) || /\/(screen|rolldown-runtime)-/.test(file))
        .map((file) => ({
          tag: "link",
          attrs: {
            ...(file.endsWith(".js") ? { rel: "modulepreload" } : { rel: "preload", as: "fetch" }),
            crossorigin: true,
            href: `./${file}`,
          },
          injectTo: "head",
        })),
  };
}

/** The same page for `/invite`, where the small wasm module comes first. */
function invitationPage(): Plugin {
  return {
    name: "invitation-page",
    enforce: "post",
    generateBundle(_options, bundle) {
      const page = bundle["index.html"];
      const [main, small] = [MAIN_WASM, PREVIEW_WASM].map((name) =>
        Object.keys(bundle).find((file) => name.test(file)),
      );
      if (page?.type !== "asset" || !main || !small) this.error("The page or a wasm module is missing.");
      else
        this.emitFile({
          type: "asset",
          fileName: "invite.html",
          source: `${page.source}`.replace(main, small),
        });
    },
  };
}

/** Has Chromium compile scripts on another thread as they download, and not each function at its first call. */
function compileHint(): Plugin {
  return {
    name: "compile-hint",
    generateBundle: {
      // The hint counts only at the very top.
      order: "post",
      handler(_options, bundle) {
        for (const file of Object.values(bundle))
          if (file.type === "chunk") file.code = `//# allFunctionsCalledOnLoad\n${file.code}`;
      },
    },
  };
}

/** Builds the service worker with the list of this release's files, and a name that changes with any of them. */
function serviceWorker(): Plugin {
  const inApp = (...path: string[]): string => join(import.meta.dirname, ...path);
  return {
    name: "service-worker",
    enforce: "post",
    async generateBundle(_options, bundle) {
      const [source, fixed] = [inApp("src/offline/service-worker.ts"), readdirSync(inApp("public"))];
      const files = [...Object.keys(bundle).filter((file) => !file.endsWith(".html")), ...fixed].sort();
      // The other files have a hash in their names.
      const hash = createHash("sha256").update(files.join());
      for (const file of [inApp("index.html"), ...fixed.map((name) => inApp("public", name))]) {
        hash.update(readFileSync(file));
      }
      const { code } = await transformWithOxc(readFileSync(source, "utf8"), source);
      const release = { name: hash.digest("hex").slice(0, 16), files };
      const text = `const RELEASE = ${JSON.stringify(release)};\n${code}`;
      this.emitFile({ type: "asset", fileName: "service-worker.js", source: text });
    },
  };
}

export default defineConfig({
  // Relative to the <base> tag, so one build serves under any path.
  base: "./",
  plugins: [preload(), invitationPage(), compileHint(), serviceWorker()],
  // From their source, so that the ledger and the elements download Preact and web/ui once.
  resolve: { alias: { "keyfold/elements": join(import.meta.dirname, "../elements/src/index.ts") } },
  worker: { format: "es" },
  build: {
    // The Content-Security-Policy allows no data: URL.
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    // What the first screen needs comes as one file, however many lazy screens share it.
    rolldownOptions: {
      output: {
        codeSplitting: {
          groups: [
            { name: "app", tags: ["$initial"], priority: 1 },
            { name: "screen", test: /src\/screen\.tsx$/ },
          ],
        },
      },
    },
  },
});
