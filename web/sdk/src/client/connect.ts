// From a caller's options to a device that is ready.

import { invalid, KeyfoldError } from "../errors.ts";
import { flag, serverUrl, webUrl } from "../inputs.ts";
import { hasStarted, startEngine } from "../runtime/engine.ts";
import { watchPage } from "../runtime/page.ts";
import { loadPreviewer } from "../runtime/previewer.ts";
import { chooseKeeping, remembersNobody } from "../storage/keeping.ts";
import type { ConnectOptions } from "../types.ts";
import { Device } from "../user/device.ts";

export async function openDevice(options: ConnectOptions): Promise<Device> {
  watchPage();
  const url = serverUrl(options?.url, "`url`");
  const { timeout = 30_000, fetch = (input, init) => globalThis.fetch(input, init) } = options;
  if (typeof timeout !== "number" || !(timeout > 0))
    throw invalid("`timeout` must be a number of milliseconds.");
  const inviteUrl =
    options.inviteUrl === undefined ? undefined : webUrl(options.inviteUrl, "`inviteUrl`").href;
  if (inviteUrl?.includes("#")) throw invalid("`inviteUrl` must have no # part, since the token goes there.");
  const autoCompact = flag(options.autoCompact, "`autoCompact`") ?? true;
  const getJwt = options.getJwt ?? undefined;
  if (getJwt !== undefined && typeof getJwt !== "function") throw invalid("`getJwt` must be a function.");

  if (!globalThis.crypto?.subtle) {
    throw new KeyfoldError(
      "insecure_context",
      "This page must be opened over HTTPS (or from localhost): browsers offer encryption to no other page.",
    );
  }
  const { wasm } = options;
  const starting = startEngine(wasm);
  // After an early start, the first call that needs the main module reports its failure.
  starting.catch(() => {});
  if (!(await canStartEarly(url, options))) await starting;
  const choices = { inviteUrl, autoCompact, wasm, getJwt };
  const device = new Device({ url, fetch, timeout }, chooseKeeping(url, options), choices);
  await device.start();
  await device.appLogin?.start();
  return device;
}

/** Whether the small module is enough to begin with. */
async function canStartEarly(url: string, options: ConnectOptions): Promise<boolean> {
  if (options.previewWasm === undefined || hasStarted()) return false;
  const needs = await Promise.all([loadPreviewer(options.previewWasm), remembersNobody(url, options)]);
  return needs.every(Boolean);
}
