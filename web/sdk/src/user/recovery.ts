// Replacing a password: with the present one, with the recovery key, or with neither.

import { hasCode, tampered } from "../errors.ts";
import { Identity, UnlockKey } from "../generated/keyfold_wasm.js";
import type { HeldSeed, PasswordChange, RecoveryFinish, RecoveryKeyChange } from "../generated/wire.ts";
import { mailedToken, text } from "../inputs.ts";
import { holding } from "../runtime/engine.ts";
import { keptIdentities, openKept } from "../storage/kept-seeds.ts";
import * as answers from "../transport/answers.ts";
import type { TaskOptions } from "../types.ts";
import { sendBeginning, sendChange } from "./changes.ts";
import type { Device } from "./device.ts";
import { withNewRecoveryKey } from "./new-recovery-key.ts";
import { newPassword, provePresentPassword, registerPassword } from "./passwords.ts";
import { ticketOf } from "./providers.ts";
import { asking, restoreBy } from "./restoring.ts";
import type { Session, SessionHost } from "./session.ts";
import { beginAfresh, beginWith, describeUnlock, keepSeed } from "./sign-in.ts";
import type { Asking, Confirmation, Settling } from "./types.ts";

const PASSWORD_IN_DOUBT = "your password may have been changed. Try the new one first, and then the old one.";

export async function changePassword(
  session: Session,
  options: { currentPassword: string; newPassword: string } & TaskOptions,
): Promise<Settling> {
  const { api, identity } = session;
  const next = await newPassword(session.lifetime, options.newPassword, options);
  const { login } = await provePresentPassword(api, options.currentPassword, options);
  const body: PasswordChange = { login, password: await registerPassword(api, identity, next, options) };
  session.lifetime.check(options.signal);
  const { settlesAt } = await sendChange(session, "PUT /me/password", PASSWORD_IN_DOUBT, { body });
  session.keepUnderPassword(next);
  // It may have undone a change of the recovery key.
  await session.refresh().catch(() => {});
  return { settlesAt };
}

export async function recover(
  device: Device,
  options: { recoveryKey: string; newPassword: string } & TaskOptions & Asking,
): Promise<Settling> {
  const next = await newPassword(device.lifetime, options.newPassword, options);
  const ticket = (await ticketOf(device))?.ticket ?? null;
  const { found, lookup, wrappedSeed } = await findIdentity(device, options.recoveryKey, options.signal);
  const settling = await beginWith(device, found, async (identity) => {
    const password = await registerPassword(device.api, identity, next, options);
    const body: RecoveryFinish = { lookup, password, ticket };
    device.lifetime.check(options.signal);
    const route = asking("POST /recoveries/finish", options);
    return sendBeginning(device.api, route, PASSWORD_IN_DOUBT, identity.id, { body });
  });
  await keepSeed(device.current, next, wrappedSeed);
  return settling;
}

export function replaceRecoveryKey(session: Session): Promise<{ recoveryKey: string } & Settling> {
  return withNewRecoveryKey(session.lifetime, async (recoveryKey, storing) => {
    const recovery = await describeUnlock(session.identity, UnlockKey.fromRecoveryKey(recoveryKey));
    const body: RecoveryKeyChange = { proof: session.proof("replace-recovery-key"), recovery };
    const doubt =
      "your recovery key may have been replaced by one that you never saw. Make a new one when you can.";
    const { settlesAt } = await storing(sendChange(session, "PUT /me/recovery-key", doubt, { body }));
    await session.keepRecoverySeed(recovery.wrappedSeed);
    await session.device.update(session, { ...session.me, recoveryKeySaved: false });
    return { recoveryKey, settlesAt };
  });
}

export async function isRecoveryKey(session: Session, recoveryKey: string): Promise<boolean> {
  try {
    const { found } = await findIdentity(session.device, recoveryKey, undefined);
    return await holding(found, ({ id }) => id === session.me.id);
  } catch (error) {
    if (hasCode(error, "invalid_credentials")) return false;
    throw error;
  }
}

export async function resetIdentity(
  device: Device,
  options: { link: string; newPassword: string } & TaskOptions,
): Promise<{ recoveryKey: string; restored: boolean } & Settling> {
  const [token, ticket] = [mailedToken(options.link), (await ticketOf(device))?.ticket ?? null];
  const doubt = "your login may have been reset. Try the new password; if it works, make a new recovery key.";
  const password = await newPassword(device.lifetime, options.newPassword, options);
  let made: string | undefined;
  const reset = await beginAfresh(device, password, options, (identity, id) => {
    made = id;
    return sendBeginning(device.api, "POST /resets/finish", doubt, id, { body: { token, identity, ticket } });
  });
  // A device gives its keys only to an identity that it has made. If this fails it still has them, for another reset.
  const session = device.current;
  return {
    ...reset,
    restored: !!session && session.me.id === made && (await bringAlong(session).catch(() => false)),
  };
}

/** The identities that a reset has set aside, and whose keys this device still remembers. The caller frees them. */
export async function keptOf(session: Session, setAside: string[]): Promise<Identity[]> {
  const { keeping } = session.device;
  const kept = keeping.remembers && setAside.length > 0 ? await keptIdentities(keeping) : [];
  const opening = kept.flatMap(({ id }) =>
    setAside.includes(id) ? openKept(keeping, id, { device: true }) : [],
  );
  return (await Promise.all(opening)).flatMap((identity) => identity ?? []);
}

async function bringAlong(session: Session): Promise<boolean> {
  const kept = await keptOf(session, (await session.security()).setAside);
  const seeds = kept.map((earlier) => holding(earlier, () => session.wrapSeed(earlier, session.identity)));
  for (const body of await Promise.all(seeds)) await hold(session, body);
  await takeInherited(session);
  return kept.length > 0;
}

async function hold(session: Session, body: HeldSeed): Promise<void> {
  await session.device.update(
    session,
    await session.api.ask("POST /me/identities/inherited", answers.me, { body }),
  );
}

export async function restoreIdentity(session: Session, by: string | Confirmation): Promise<void> {
  const me = await restoreBy(
    session,
    typeof by === "object" && by ? { ...by } : { recoveryKey: text(by, "The recovery key") },
  );
  await session.device.update(session, me);
  await takeInherited(session);
}

/** An identity that was restored may have restored others in its day. Those are put back in use too. */
export async function takeInherited(session: Session): Promise<void> {
  const taken = new Set<string>();
  while (session.me.hasEarlierIdentity && session.me.restoredSeeds.length > 0) {
    const [next] = (await session.security()).inherited;
    if (!next) return;
    const holder = await session.identityWithId(next.wrappedUnder);
    const earlier = await holding(holder.asUnlockKey(), (key) => Identity.unwrap(next.wrappedSeed, key));
    const body = await holding(earlier, () => session.wrapSeed(earlier, session.identity));
    if (taken.has(body.id)) throw tampered("it offers one identity again and again");
    taken.add(body.id);
    await hold(session, body);
  }
}

function findIdentity(
  device: SessionHost,
  recoveryKey: string,
  signal: AbortSignal | undefined,
): Promise<{ found: Identity; lookup: string; wrappedSeed: string }> {
  return holding(UnlockKey.fromRecoveryKey(text(recoveryKey, "The recovery key")), async (key) => {
    const body = { lookup: key.lookup(), ticket: null };
    const { wrappedSeed } = await device.api.ask("POST /recoveries", answers.recovery, { body, signal });
    return { found: Identity.unwrap(wrappedSeed, key), lookup: body.lookup, wrappedSeed };
  });
}
