// From a caller's options to a device that is ready.

import { invalid, KeyfoldError } from "../errors.ts";
import { flag, webUrl } from "../inputs.ts";
import { startEngine } from "../runtime/engine.ts";
import { chooseKeeping } from "../storage/keeping.ts";
import type { ConnectOptions } from "../types.ts";
import { Device } from "../user/device.ts";

export async function openDevice(options: ConnectOptions): Promise<Device> {
  const { origin, pathname } = webUrl(options?.url, "`url`");
  const url = origin + pathname.replace(/\/+$/, "");
  const { timeout = 30_000, fetch = (input, init) => globalThis.fetch(input, init) } = options;
  if (typeof timeout !== "number" || !(timeout > 0))
    throw invalid("`timeout` must be a number of milliseconds.");
  const inviteUrl =
    options.inviteUrl === undefined ? undefined : webUrl(options.inviteUrl, "`inviteUrl`").href;
  if (inviteUrl?.includes("#")) throw invalid("`inviteUrl` must have no # part, since the token goes there.");
  const autoCompact = flag(options.autoCompact, "`autoCompact`") ?? true;

  if (!globalThis.crypto?.subtle) {
    throw new KeyfoldError(
      "insecure_context",
      "This page must be opened over HTTPS (or from localhost): browsers offer encryption to no other page.",
    );
  }
  await startEngine(options.wasm);
  const device = new Device({ url, fetch, timeout }, chooseKeeping(url, options), { inviteUrl, autoCompact });
  await device.start();
  return device;
}
