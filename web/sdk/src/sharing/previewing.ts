// Reading an invitation, which changes nothing and needs no sign-in.

import type { Token } from "../generated/keyfold_wasm.js";
import type { InvitationPreview, PreviewView } from "../generated/wire.ts";
import { holding, inviteText, parseToken } from "../runtime/engine.ts";
import { previewer } from "../runtime/previewer.ts";
import * as answers from "../transport/answers.ts";
import type { InvitePreview } from "../types.ts";
import type { Device } from "../user/device.ts";
import { openCover } from "./bundle-format.ts";
import { expiry } from "./terms.ts";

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
  return (await previewEarly(device, pasted)) ?? device.loaded(() => preview(device, pasted));
}

export async function fetchPreview(
  device: Device,
  lookup: string,
  signal?: AbortSignal,
): Promise<InvitationPreview> {
  const fetched = await device.api.ask("POST /invitations/preview", answers.preview, {
    body: { lookup },
    signal,
  });
  device.clock.set(fetched.now);
  return fetched;
}

export function openPreview(token: Token, { preview, bundle }: InvitationPreview): InvitePreview {
  return bundle ? openCover(token, preview) : describe(token.openPreview(preview));
}

function preview(device: Device, pasted: string | URL): Promise<InvitePreview> {
  return holding(parseToken(pasted), async (token) =>
    openPreview(token, await fetchPreview(device, token.lookup())),
  );
}

function describe(view: PreviewView): InvitePreview {
  const { accountId, accountName, inviterName, message, role, approval, bound } = view;
  const accounts = [{ id: accountId, name: accountName }];
  return {
    accounts,
    accountId,
    accountName,
    inviterName,
    message,
    role,
    expiresAt: expiry(view),
    approval,
    bound,
  };
}

/** Gives nothing for a preview that does not open: the main module reads a bundle's, and has the words for a bad one. */
async function previewEarly(device: Device, pasted: string | URL): Promise<InvitePreview | undefined> {
  const early = previewer();
  if (!early) return undefined;
  const token = parseInvite(pasted);
  const view = early.openPreview(token, (await fetchPreview(device, early.lookupOf(token))).preview);
  return view && describe(view);
}
