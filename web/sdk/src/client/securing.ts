// "I lost a device": new keys for the user, and then in each of their accounts.

import { eachAtOnce } from "../at-once.ts";
import { hasCode, invalid, isPassing, isUnverified, KeyfoldError, toKeyfoldError } from "../errors.ts";
import { Identity } from "../generated/keyfold_wasm.js";
import type { SecureIdentity } from "../generated/wire.ts";
import { date } from "../inputs.ts";
import { tell } from "../listeners.ts";
import { positions } from "../replica/positions.ts";
import { rotate } from "../sharing/membership.ts";
import { recentActivity } from "../sharing/recent.ts";
import { acceptRewrite } from "../sharing/rewrite.ts";
import type { TaskOptions } from "../types.ts";
import { sendBeginning } from "../user/changes.ts";
import type { Device } from "../user/device.ts";
import { withNewRecoveryKey } from "../user/new-recovery-key.ts";
import { newPassword } from "../user/passwords.ts";
import { recover, takeInherited } from "../user/recovery.ts";
import { confirmIdentity, pendingChanges } from "../user/security.ts";
import type { Session } from "../user/session.ts";
import { describeIdentity, keepSeed } from "../user/sign-in.ts";
import type { RecentActivity, Secured, SecureOptions, Settling, UnfinishedAccount } from "../user/types.ts";
import { Accounts } from "./accounts.ts";

const RECOVERED = "Your new password is set, and your other devices are signed out.";
const FAILURES_OF_OUTAGE = 8;
const RECENT_MS = 30 * 24 * 60 * 60 * 1000;

export async function secureIdentity(device: Device, options: SecureOptions): Promise<Secured> {
  const given = options as { password?: string; recoveryKey?: string };
  const { password } = given;
  const oldKey = password === undefined ? given.recoveryKey : undefined;
  if (password === undefined && oldKey === undefined)
    throw invalid("Give a `password`, or a `recoveryKey` and a `newPassword`.");
  // Shutting a thief out must not wait for a better password.
  const kept = options.newPassword === undefined || options.newPassword === null ? password : undefined;
  let next = kept ?? (await newPassword(device.lifetime, options.newPassword as string, options));
  // A password that stays must not change its spelling on the way.
  const keepSpelling = (proved: string): void => {
    next = options.newPassword ?? proved;
  };
  const before = await device.current?.security().catch((error: unknown) => {
    if (oldKey === undefined || !hasCode(error, "unauthenticated")) throw error;
  });

  const { settlesAt, recovered } =
    oldKey === undefined
      ? { ...(await confirmIdentity(device.session, options, keepSpelling)), recovered: false }
      : await proveRecoveryKey(device, { ...options, recoveryKey: oldKey, newPassword: next });
  if (settlesAt) throw tooSoon(settlesAt, recovered);

  const { session } = device;
  await session.refresh();
  await takeInherited(session);
  const known = await Accounts.of(session).ids();
  const isAgain = await session.mustSecureAgain(await session.security());
  const recoveryKey = await renewKeys(device, session, next, options);
  // From here on nothing may throw, or the recovery key would be lost.
  const unfinished = await finishSecuring(session, options, isAgain).catch((cause: unknown) =>
    known.map((accountId) => ({ accountId, error: session.lifetime.reason ?? toKeyfoldError(cause) })),
  );
  return { recoveryKey, unfinished, undone: before ? pendingChanges(before) : [] };
}

/**
 * Replaces the keys of a lost device in each account that still has them. One that fails does not stop the rest. If a
 * restore has undone the first securing, it has rewritten those accounts too, and they are merged.
 */
export async function finishSecuring(
  session: Session,
  { signal, onProgress }: TaskOptions,
  isAgain = false,
): Promise<UnfinishedAccount[]> {
  const accounts = Accounts.of(session);
  const retired = await session.retired(...session.earlierIdentities().keys());
  if (retired.length === 0) return [];
  const unfinished: UnfinishedAccount[] = [];
  // Each account's own log says whether it is done, also if the server leaves it out of its list.
  const ids = new Set([...(await accounts.ids()), ...(await positions(accounts.session)).keys()]);
  // Once the server is out of reach, waiting for each account in turn would only keep the caller from their result.
  let outage: unknown;
  await eachAtOnce([...ids], async (accountId) => {
    try {
      if (outage) throw outage;
      const held = accounts.hold(accountId);
      const { replica } = held;
      const merge = (error: unknown): Promise<void> =>
        isAgain && hasCode(error, "history_rewritten") ? acceptRewrite(held, {}) : Promise.reject(error);
      if (
        !(await isStillMember(replica.sync({ signal, onProgress })).catch((error) =>
          merge(error).then(() => true),
        ))
      )
        return;
      await accounts.replaceRetired(replica);
      if (replica.state.members().some(({ id }) => retired.includes(id))) {
        throw new KeyfoldError(
          "tampered",
          "The server has not replaced your old keys in this {account}, so a lost device may still read it. Tell its other members.",
        );
      }
      if (replica.role !== "viewer" && replica.state.needsRotation()) await rotate(replica);
    } catch (error) {
      if (isPassing(error) && unfinished.length >= FAILURES_OF_OUTAGE) outage = error;
      unfinished.push({ accountId, error: session.lifetime.reason ?? toKeyfoldError(error) });
    }
  });
  return unfinished;
}

/** Accounts in which nothing was done, and any that do not open, are left out. */
export async function allRecentActivity(
  session: Session,
  since: Date | undefined,
): Promise<RecentActivity[]> {
  const from = date(since, "`since`") ?? new Date(session.device.clock.now() - RECENT_MS);
  const accounts = Accounts.of(session);
  const found: RecentActivity[] = [];
  for (const { id, role } of await accounts.list()) {
    if (role === null) continue;
    const opens = await isStillMember(accounts.open(id)).catch((error: unknown) => {
      if (!isUnverified(error)) throw error;
    });
    if (!opens) continue;
    found.push(await recentActivity(accounts.hold(id).replica, from));
  }
  return found.filter(
    ({ events, letIn, records, changes }) =>
      events.length + letIn.length + records.length + changes.length > 0,
  );
}

async function isStillMember(syncing: Promise<unknown>): Promise<boolean> {
  try {
    await syncing;
    return true;
  } catch (error) {
    if (hasCode(error, "forbidden")) return false;
    throw error;
  }
}

/** A key that a thief has replaced confirms nothing, but recovering with it undoes what they did. */
async function proveRecoveryKey(
  device: Device,
  options: { recoveryKey: string; newPassword: string } & TaskOptions,
): Promise<Settling & { recovered: boolean }> {
  const { recoveryKey, signal, onProgress } = options;
  try {
    return {
      ...(await confirmIdentity(device.session, { recoveryKey, signal, onProgress })),
      recovered: false,
    };
  } catch (error) {
    if (!hasCode(error, "invalid_credentials", "unauthenticated")) throw error;
  }
  return { ...(await recover(device, options)), recovered: true };
}

function renewKeys(device: Device, session: Session, password: string, task: SecureOptions): Promise<string> {
  return withNewRecoveryKey(session.lifetime, async (recoveryKey, storing) => {
    const identity = Identity.generate();
    let body: SecureIdentity;
    try {
      const described = await describeIdentity(device, identity, { password, recoveryKey }, task);
      const earlier = [session.identity, ...session.earlierIdentities().values()];
      body = {
        identity: described,
        seeds: await Promise.all(earlier.map((old) => session.wrapSeed(old, identity))),
      };
      const doubt =
        "you may have new keys. Sign in, trying a new password first, then report the lost device again.";
      await device.renew(session, identity, (api) =>
        storing(sendBeginning(api, "POST /me/identity", doubt, identity.id, { body }, session.secret)),
      );
    } catch (error) {
      identity.free();
      throw error;
    }
    tell(task.onRecoveryKey, recoveryKey);
    await keepSeed(session, password, body.identity.recovery.wrappedSeed);
    return recoveryKey;
  });
}

function tooSoon(settlesAt: Date, recovered: boolean): KeyfoldError {
  return new KeyfoldError(
    "forbidden",
    `The password or recovery key that you gave is part of a change that can still be undone. You can get new keys after ${settlesAt.toUTCString()}, or now if you sign in with the password from before that change.${recovered ? ` ${RECOVERED}` : ""}`,
  );
}
