// Starting the wasm module, and the rules for holding its handles.

import { KeyfoldError, type KeyfoldErrorCode } from "../errors.ts";
import { setErrorFactory, Token } from "../generated/keyfold_wasm.js";
import { text } from "../inputs.ts";
import type { TaskOptions } from "../types.ts";
import { loadWasm, type WasmSource } from "./load.ts";
import { offload } from "./offload.ts";

export const FORMAT_VERSION = 1;

let started = false;

export async function startEngine(source: WasmSource | undefined): Promise<void> {
  await loadWasm(source);
  if (started) return;
  setErrorFactory(
    (code: KeyfoldErrorCode, template: string, reason?: "role") =>
      new KeyfoldError(code, template, { reason }),
  );
  started = true;
}

export function hasStarted(): boolean {
  return started;
}

/** For calls that cannot wait for the module. */
export function requireEngine(): void {
  if (started) return;
  throw new KeyfoldError(
    "wasm_unavailable",
    "Keyfold is not loaded yet. Await init() or Keyfold.connect() first.",
  );
}

/** Frees a handle, which wipes its secret, as soon as `use` is over. */
export async function holding<H extends { free(): void }, T>(
  handle: H,
  use: (handle: H) => T | Promise<T>,
): Promise<T> {
  try {
    return await use(handle);
  } finally {
    release(handle);
  }
}

/** A handle in whose call the module has trapped stays locked, and can only be let go. */
export function release(handle: { free(): void }): void {
  try {
    handle.free();
  } catch {}
}

/** Runs Argon2id in a worker. Both its input and its output are wiped. */
export async function withStretched<T>(
  input: Uint8Array,
  { signal, onProgress }: TaskOptions,
  use: (stretched: Uint8Array) => T,
): Promise<T> {
  onProgress?.({ stage: "password", done: 0, total: 1 });
  const stretched = await offload("stretch", input, signal);
  try {
    onProgress?.({ stage: "password", done: 1, total: 1 });
    return use(stretched);
  } finally {
    stretched.fill(0);
  }
}

export function parseToken(pasted: string | URL): Token {
  requireEngine();
  return Token.parse(inviteText(pasted));
}

export function inviteText(pasted: string | URL): string {
  return text(pasted instanceof URL ? pasted.href : (pasted ?? ""), "The invitation");
}
