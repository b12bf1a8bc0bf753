import { defineConfig, type Plugin } from "vite";

/** Starts the wasm download with the page, instead of after the script that asks for it has arrived. */
function preloadWasm(): Plugin {
  return {
    name: "preload-wasm",
    transformIndexHtml: (_html, { bundle }) =>
      Object.keys(bundle ?? {})
        .filter((file) => file.endsWith(".wasm"))
        .map((file) => ({
          tag: "link",
          attrs: { rel: "preload", as: "fetch", crossorigin: true, href: `./${file}` },
          injectTo: "head",
        })),
  };
}

export default defineConfig({
  // Relative to the <base> tag, so one build serves under any path.
  base: "./",
  plugins: [preloadWasm()],
  worker: { format: "es" },
  build: {
    // The Content-Security-Policy allows no data: URL.
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    // What the first screen needs comes as one file, however many lazy screens share it.
    rolldownOptions: { output: { codeSplitting: { groups: [{ name: "app", tags: ["$initial"] }] } } },
  },
});
