// Reading an invitation, which changes nothing and needs no sign-in.

import type { PreviewView } from "../generated/wire.ts";
import { holding, inviteText, parseToken } from "../runtime/engine.ts";
import { previewer } from "../runtime/previewer.ts";
import * as answers from "../transport/answers.ts";
import type { InvitePreview } from "../types.ts";
import type { Device } from "../user/device.ts";

/** The clean token or code in whatever was pasted. Call it after `Keyfold.connect`. */
export function parseInvite(pasted: string | URL): string {
  const early = previewer();
  if (early) return early.findToken(inviteText(pasted));
  const token = parseToken(pasted);
  try {
    return token.expose();
  } finally {
    token.free();
  }
}

export async function previewInvite(device: Device, pasted: string | URL): Promise<InvitePreview> {
  const view = (await previewEarly(device, pasted)) ?? (await device.loaded(() => preview(device, pasted)));
  const { accountId, accountName, inviterName, message, role, approval, bound } = view;
  const expiresAt = view.expiresAt === null ? null : new Date(view.expiresAt);
  return { accountId, accountName, inviterName, message, role, expiresAt, approval, bound };
}

export async function fetchPreview(device: Device, lookup: string, signal?: AbortSignal): Promise<string> {
  const call = { body: { lookup }, signal };
  const { preview, now } = await device.api.ask("POST /invitations/preview", answers.preview, call);
  device.clock.set(now);
  return preview;
}

function preview(device: Device, pasted: string | URL): Promise<PreviewView> {
  return holding(parseToken(pasted), async (token) =>
    token.openPreview(await fetchPreview(device, token.lookup())),
  );
}

/** Gives nothing for a preview that does not open: the main module has the words for that. */
async function previewEarly(device: Device, pasted: string | URL): Promise<PreviewView | undefined> {
  const early = previewer();
  if (!early) return undefined;
  const token = parseInvite(pasted);
  return early.openPreview(token, await fetchPreview(device, early.lookupOf(token)));
}
