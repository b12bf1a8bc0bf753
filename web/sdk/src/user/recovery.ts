// Replacing a password: with the present one, with the recovery key, or with neither.

import { holding } from "../engine.ts";
import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import { Identity, UnlockKey } from "../generated/keyfold_wasm.js";
import type {
  IdentityRestore,
  PasswordChange,
  RecoveryFinish,
  RecoveryKeyChange,
} from "../generated/wire.ts";
import { mailedToken, newPassword, text } from "../inputs.ts";
import * as answers from "../transport/answers.ts";
import type { TaskOptions } from "../types.ts";
import type { Device } from "./device.ts";
import { provePassword, registerPassword } from "./passwords.ts";
import type { Session } from "./session.ts";
import { beginAfresh, beginWith, describeUnlock } from "./sign-in.ts";

export async function changePassword(
  { api, identity }: Session,
  options: { currentPassword: string; newPassword: string } & TaskOptions,
): Promise<void> {
  const [next, call] = [newPassword(options.newPassword), { once: true, signal: options.signal }];
  const login = await provePassword(
    text(options.currentPassword, "The current password"),
    options,
    (request) => api.ask("POST /me/logins", answers.login, { ...call, body: { request } }),
    (login) => login,
  ).catch((error: unknown) => {
    if (!hasCode(error, "invalid_credentials")) throw error;
    throw new KeyfoldError("invalid_credentials", "The current password is wrong.");
  });
  const body: PasswordChange = { login, password: await registerPassword(api, identity, next, options) };
  await api.send("PUT /me/password", { ...call, body });
}

export async function recover(
  device: Device,
  options: { recoveryKey: string; newPassword: string } & TaskOptions,
): Promise<void> {
  const [next, ticket] = [newPassword(options.newPassword), device.ticket?.ticket ?? null];
  const { found, lookup } = await findIdentity(device, options.recoveryKey, options.signal);
  await beginWith(device, found, async (identity) => {
    const password = await registerPassword(device.api, identity, next, options);
    const body: RecoveryFinish = { lookup, password, ticket };
    return device.api.ask("POST /recoveries/finish", answers.signedIn, {
      body,
      once: true,
      signal: options.signal,
    });
  });
}

export async function replaceRecoveryKey(session: Session): Promise<{ recoveryKey: string }> {
  const recoveryKey = UnlockKey.newRecoveryKey();
  const recovery = await describeUnlock(session.identity, UnlockKey.fromRecoveryKey(recoveryKey));
  const body: RecoveryKeyChange = { proof: session.proof("replace-recovery-key"), recovery };
  await session.api.send("PUT /me/recovery-key", { body });
  await session.device.update(session, { ...session.me, recoveryKeySaved: false });
  return { recoveryKey };
}

export function resetIdentity(
  device: Device,
  options: { link: string; newPassword: string } & TaskOptions,
): Promise<{ recoveryKey: string }> {
  const [token, ticket] = [mailedToken(options.link), device.ticket?.ticket ?? null];
  return beginAfresh(device, options.newPassword, options, (identity) =>
    device.api.ask("POST /resets/finish", answers.signedIn, {
      body: { token, identity, ticket },
      once: true,
    }),
  );
}

export async function restoreIdentity(session: Session, recoveryKey: string): Promise<void> {
  const { found, lookup } = await findIdentity(session.device, recoveryKey, undefined);
  const wrappedSeed = await holding(found, (earlier) => {
    if (earlier.id === session.me.id)
      throw invalid("This is your present recovery key, not the one from before the reset.");
    return holding(session.identity.asUnlockKey(), (key) => earlier.wrap(key));
  });
  await session.api.send("POST /me/identities", { body: { lookup, wrappedSeed } satisfies IdentityRestore });
  await session.refresh();
}

function findIdentity(
  device: Device,
  recoveryKey: string,
  signal: AbortSignal | undefined,
): Promise<{ found: Identity; lookup: string }> {
  return holding(UnlockKey.fromRecoveryKey(text(recoveryKey, "The recovery key")), async (key) => {
    const body = { lookup: key.lookup(), ticket: device.ticket?.ticket ?? null };
    const { wrappedSeed } = await device.api.ask("POST /recoveries", answers.recovery, { body, signal });
    return { found: Identity.unwrap(wrappedSeed, key), lookup: body.lookup };
  });
}
