// What a user sees and changes of themselves: name, address, sign-ins and passkeys.

import { hasCode } from "../errors.ts";
import type { MeChange } from "../generated/wire.ts";
import { flag, mailedToken, requiredText, text } from "../inputs.ts";
import * as answers from "../transport/answers.ts";
import type { Passkey, SignIn } from "../types.ts";
import type { Device } from "./device.ts";
import type { Session } from "./session.ts";
import { MAX_NAME } from "./sign-in.ts";

export async function updateUser(
  session: Session,
  change: { name?: string; recoveryKeySaved?: boolean },
): Promise<void> {
  const body: MeChange = {
    name: change.name === undefined ? null : requiredText(change.name, "The name", MAX_NAME),
    recoveryKeySaved: flag(change.recoveryKeySaved, "`recoveryKeySaved`") ?? null,
  };
  await session.device.update(session, await session.api.ask("PATCH /me", answers.me, { body }));
}

export async function verifyEmail(session: Session, code: string): Promise<void> {
  const body = { code: text(code, "The code") };
  try {
    await session.api.send("POST /me/verification/confirm", { body });
  } catch (error) {
    if (!hasCode(error, "invalid_code")) throw error;
    // The mailed link, or an attempt whose answer was lost, may have spent the code.
    await session.refresh();
    if (!session.me.emailVerified) throw error;
  }
  await session.refresh();
}

export async function verifyEmailLink(device: Device, link: string): Promise<void> {
  await device.api.send("POST /verifications", { body: { token: mailedToken(link) } });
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
  if (id === session.me.sessionId) return session.device.signOut();
  await session.api.send(`DELETE /me/sessions/${segment(id)}`, { doneIf: "not_found" });
}

export async function passkeys({ api }: Session): Promise<Passkey[]> {
  const { items } = await api.list("/me/passkeys", answers.passkeys);
  return items.map(({ id, label, createdAt }) => ({ id, label, createdAt: new Date(createdAt) }));
}

export async function removePasskey({ api }: Session, id: string): Promise<void> {
  await api.send(`DELETE /me/passkeys/${segment(id)}`, { doneIf: "not_found" });
}

function segment(id: string): string {
  // A URL parser resolves dots however they are written.
  return encodeURIComponent(requiredText(id, "The id", 200).replaceAll(".", "-"));
}
