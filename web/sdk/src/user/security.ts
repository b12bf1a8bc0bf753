// Provisional changes: seeing them, undoing them, and proving who is asking so that there need be none.

import { invalid } from "../errors.ts";
import { UnlockKey } from "../generated/keyfold_wasm.js";
import type { Reconfirmation, Security } from "../generated/wire.ts";
import { text } from "../inputs.ts";
import { holding } from "../runtime/engine.ts";
import { sendChange } from "./changes.ts";
import { provePresentPassword } from "./passwords.ts";
import { keptOf } from "./recovery.ts";
import type { Session } from "./session.ts";
import type { Confirmation, LoginSecurity, PendingChange, Settling } from "./types.ts";
import { passkeyKey } from "./webauthn.ts";

export async function loginSecurity(session: Session): Promise<LoginSecurity> {
  const security = await session.security();
  const kept = await keptOf(session, security.setAside).catch(() => []);
  for (const identity of kept) identity.free();
  return {
    fresh: security.fresh,
    waitingPeriod: security.waitingPeriod / 1000,
    canReplaceKeys: true,
    pendingChanges: pendingChanges(security),
    pendingEmail: security.nextEmail,
    hasCode: security.hasCode,
    unsecuredAccounts: security.unsecured,
    unseatedAccounts: security.unseated,
    mustSecureAgain: await session.mustSecureAgain(security),
    earlierKeysHere: kept.length > 0,
    earlierLoginStays: security.earlierLoginStays,
    otherSignUp: session.me.hasOtherSignUp ? "found" : session.joinedSignUp ? "joined" : null,
  };
}

export function pendingChanges({ changes }: Security): PendingChange[] {
  return changes.map(({ kind, at, settlesAt, device }) => ({
    kind,
    at: new Date(at),
    settlesAt: new Date(settlesAt),
    device,
  }));
}

/** `onProved` is given the password in its stored spelling. */
export async function confirmIdentity(
  session: Session,
  by: Confirmation,
  onProved?: (password: string) => void,
): Promise<Settling> {
  const body: Reconfirmation = { login: null, lookup: null };
  const { password, recoveryKey, passkey } = by as {
    password?: unknown;
    recoveryKey?: unknown;
    passkey?: unknown;
  };
  if (password !== undefined) {
    const proved = await provePresentPassword(session.api, password, by);
    body.login = proved.login;
    onProved?.(proved.password);
  } else if (recoveryKey !== undefined) {
    body.lookup = await holding(UnlockKey.fromRecoveryKey(text(recoveryKey, "The recovery key")), (key) =>
      key.lookup(),
    );
  } else if (passkey === true) {
    body.lookup = await holding(await passkeyKey(), (key) => key.lookup());
  } else {
    throw invalid("Give a `password`, a `recoveryKey` or `passkey: true`.");
  }
  session.lifetime.check(by.signal);
  // A login is good once, so a second attempt could only be refused.
  const call = { body, once: body.login !== null };
  const { settlesAt } = await sendChange(
    session,
    "POST /me/confirmations",
    "it is not known whether that was accepted. Try again.",
    call,
  );
  return { settlesAt };
}

export async function undoChanges(session: Session, by: Confirmation | undefined): Promise<void> {
  if (by) await confirmIdentity(session, by);
  await sendChange(session, "DELETE /me/changes", "the changes may have been undone. Trying again is safe.");
  // They are undone, whether or not this gets through.
  await session.refresh().catch(() => {});
}
