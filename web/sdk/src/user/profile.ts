// What a user sees and changes of themselves: name, address, sign-ins and passkeys.

import { hasCode, invalid } from "../errors.ts";
import type { AddressChange, MeChange } from "../generated/wire.ts";
import { flag, mailedToken, requiredText, text } from "../inputs.ts";
import * as answers from "../transport/answers.ts";
import type { Passkey, SignIn, TaskOptions } from "../types.ts";
import { changeUser, sendChange, sendOrDoubt } from "./changes.ts";
import type { Device } from "./device.ts";
import { confirmIdentity } from "./security.ts";
import type { Session } from "./session.ts";
import { address, MAX_NAME } from "./sign-in.ts";
import type { Settling } from "./types.ts";

const VERIFIED_IN_DOUBT = "the address may have been confirmed. Look at your settings.";

export async function updateUser(
  session: Session,
  change: { name?: string; recoveryKeySaved?: boolean },
): Promise<void> {
  // A caller may well pass the whole user back, with one field changed.
  const { email = session.me.email, password } = change as { email?: unknown; password?: unknown };
  if (email !== session.me.email) throw invalid("updateUser cannot change the address. Use changeEmail.");
  if (password !== undefined) throw invalid("updateUser cannot change the password. Use changePassword.");
  const body: MeChange = {
    name: change.name === undefined ? null : requiredText(change.name, "The name", MAX_NAME),
    recoveryKeySaved: flag(change.recoveryKeySaved, "`recoveryKeySaved`") ?? null,
  };
  await session.device.update(session, await session.api.ask("PATCH /me", answers.me, { body }));
}

export async function changeEmail(
  session: Session,
  options: { email: string; password?: string | undefined } & TaskOptions,
): Promise<Settling> {
  const [email, { password }] = [address(options.email), options];
  if (password !== undefined) await confirmIdentity(session, { ...options, password });
  const body: AddressChange = { email, proof: session.attest("change-address", email) };
  const doubt = "your address may have been changed, or a code sent to the new one. Trying again is safe.";
  return changeUser(session, "PUT /me/address", doubt, body);
}

export async function verifyEmail(session: Session, code: string): Promise<void> {
  const body = { code: text(code, "The code") };
  try {
    await changeUser(session, "POST /me/verification/confirm", VERIFIED_IN_DOUBT, body);
  } catch (error) {
    if (!hasCode(error, "invalid_code")) throw error;
    // The mailed link, or an attempt whose answer was lost, may have spent the code.
    await session.refresh();
    if (!session.me.emailVerified || (await session.security()).nextEmail !== null) throw error;
  }
}

export async function verifyEmailLink(device: Device, link: string): Promise<void> {
  await sendOrDoubt(device.api, "POST /verifications", VERIFIED_IN_DOUBT, {
    body: { token: mailedToken(link) },
  });
  // The link may be another user's, so this sign-in's troubles are not the link's.
  await device.current?.refresh().catch(() => {});
}

export async function signIns({ api, me }: Session): Promise<SignIn[]> {
  const { items } = await api.list("/me/sessions", answers.sessions);
  return items.map(({ id, device, createdAt, lastUsedAt }) => ({
    id,
    device,
    current: id === me.sessionId,
    createdAt: new Date(createdAt),
    lastUsedAt: new Date(lastUsedAt),
  }));
}

export async function endSignIn(session: Session, id: string): Promise<void> {
  const route = `DELETE /me/sessions/${segment(id)}` as const;
  const headers = { "keyfold-attestation": session.attest("end-sign-in", decodeURIComponent(segment(id))) };
  await sendChange(session, route, "that device may have been signed out. Look at the list again.", {
    headers,
    doneIf: "not_found",
  });
}

export async function passkeys({ api }: Session): Promise<Passkey[]> {
  const { items } = await api.list("/me/passkeys", answers.passkeys);
  return items.map(({ id, label, createdAt }) => ({ id, label, createdAt: new Date(createdAt) }));
}

export async function removePasskey(session: Session, id: string): Promise<Settling> {
  const doubt = "the passkey may have been removed. Look at your list of passkeys.";
  const { settlesAt } = await sendChange(session, `DELETE /me/passkeys/${segment(id)}`, doubt, {
    doneIf: "not_found",
  });
  return { settlesAt };
}

function segment(id: string): string {
  // A URL parser resolves dots however they are written.
  return encodeURIComponent(requiredText(id, "The id", 200).replaceAll(".", "-"));
}
