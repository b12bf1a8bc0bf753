import { host } from "#host";
import { KeyfoldError } from "../errors.ts";
import instantiate from "../generated/keyfold_wasm.js";

/** The wasm module, its bytes, or where to find them: a URL, or in Node also a file path. */
export type WasmSource = URL | string | BufferSource | WebAssembly.Module;

const EMPTY_MODULE = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
/** A type section with one function type, which takes a v128. */
const SIMD_TYPE_SECTION = [1, 5, 1, 0x60, 1, 0x7b, 0];

let loading: Promise<WebAssembly.Module> | undefined;

/** Loads the wasm module once, however many callers ask. After a failure, the next call tries again. */
export async function loadWasm(source?: WasmSource): Promise<void> {
  await loadedModule(source);
}

/** The compiled module, once this thread has its instance. */
export function loadedModule(source?: WasmSource): Promise<WebAssembly.Module> {
  loading ??= load(source).catch((cause: unknown) => {
    loading = undefined;
    throw new KeyfoldError("wasm_unavailable", explain(cause), { cause });
  });
  return loading;
}

async function load(source: WasmSource | undefined): Promise<WebAssembly.Module> {
  const module = await compile(source);
  await instantiate({ module_or_path: module });
  return module;
}

export async function compile(source: WasmSource | undefined): Promise<WebAssembly.Module> {
  if (source instanceof WebAssembly.Module) return source;
  const isLocation = source === undefined || typeof source === "string" || source instanceof URL;
  const content = isLocation ? await host.readWasm(source) : (source as BufferSource);
  if (!("headers" in content)) return WebAssembly.compile(content);

  const type = content.headers.get("content-type");
  // Compiling during the download is allowed for this type alone, which not every server knows.
  if (type === "application/wasm" && "compileStreaming" in WebAssembly) {
    return WebAssembly.compileStreaming(content);
  }
  if (type?.startsWith("text/html")) throw new Error(`${content.url} is a web page, not the module`);
  return WebAssembly.compile(await content.arrayBuffer());
}

/** Engines word these failures differently, so the cause is found by trying tiny modules. */
function explain(cause: unknown): string {
  if (typeof WebAssembly !== "object") {
    return "Keyfold needs WebAssembly, which is switched off here. Allow it for this site, or use another browser.";
  }
  if (!WebAssembly.validate(Uint8Array.of(...EMPTY_MODULE, ...SIMD_TYPE_SECTION))) {
    return "Keyfold needs WebAssembly SIMD, which is missing here. Update the browser, or use another.";
  }
  try {
    new WebAssembly.Module(Uint8Array.of(...EMPTY_MODULE));
  } catch {
    return "This page may not run WebAssembly. Add 'wasm-unsafe-eval' to script-src in its Content-Security-Policy.";
  }
  if (cause instanceof RangeError) {
    return "There is not enough memory to start Keyfold. Close other tabs or apps, then try again.";
  }
  const detail = cause instanceof Error ? cause.message : String(cause);
  return `Keyfold's WebAssembly module could not be loaded (${detail}). Check the connection and that keyfold.wasm is served, then try again.`;
}
