// The small wasm module that can show an invitation until the main one has arrived.

import { KeyfoldError } from "../errors.ts";
import instantiate, { findToken, lookupOf, openPreview } from "../generated/keyfold_preview.js";
import { hasStarted } from "./engine.ts";
import { compile, type WasmSource } from "./load.ts";

const PREVIEWER = { lookupOf, openPreview, findToken: findOrRefuse };

let loaded = false;

/** A failure only costs time: the main module can do the same, and explains what is wrong with the browser. */
export async function loadPreviewer(source: WasmSource): Promise<boolean> {
  try {
    if (!loaded) await instantiate({ module_or_path: await compile(source) });
    loaded = true;
  } catch (cause) {
    console.warn("Keyfold cannot load `previewWasm`, so it waits for the main module:", cause);
  }
  return loaded;
}

/** Its calls, for as long as it is the only module. */
export function previewer(): typeof PREVIEWER | undefined {
  return loaded && !hasStarted() ? PREVIEWER : undefined;
}

function findOrRefuse(pasted: string): string {
  try {
    return findToken(pasted);
  } catch (fault) {
    throw typeof fault === "string" ? new KeyfoldError("invite_malformed", fault) : fault;
  }
}
