// Making one login of two: the one from before a reset, or another sign-up with the same address, and the present one.

import { hasCode, invalid, KeyfoldError, tampered } from "../errors.ts";
import { Identity, UnlockKey } from "../generated/keyfold_wasm.js";
import type { IdentityFound, IdentityRestore, IdentitySearch, LoginOffer, Me } from "../generated/wire.ts";
import { flag, text } from "../inputs.ts";
import { holding } from "../runtime/engine.ts";
import { withSpellings } from "../spellings.ts";
import * as answers from "../transport/answers.ts";
import { Api, type Route } from "../transport/api.ts";
import { parse } from "../transport/shapes.ts";
import type { TaskOptions } from "../types.ts";
import { sendOrDoubt } from "./changes.ts";
import { freshHeader, newSecret } from "./fresh.ts";
import { proveOneOf } from "./passwords.ts";
import type { Begun, SessionHost } from "./session.ts";
import type { Asking, Confirmation } from "./types.ts";
import { passkeyKey } from "./webauthn.ts";

/** As many as the server offers. */
const MAX_SIGN_UPS = 4;

/** A sign-in, which the device may not have taken up yet. */
interface Present {
  api: Api;
  identity: Identity;
  secret: string;
}

/** The route of a sign-in, which with `askFirst` is refused if it leads away from the login that is in use. */
export function asking(route: Route, { askFirst }: Asking): Route {
  return flag(askFirst, "`askFirst`") ? `${route}?ask=true` : route;
}

/** Has the present identity hold the one that `by` unlocks. Gives the user as that leaves them. */
export async function restoreBy(present: Present, by: Confirmation): Promise<Me> {
  const { password, recoveryKey, passkey }: { password?: unknown; recoveryKey?: unknown; passkey?: unknown } =
    Object(by);
  if (password !== undefined)
    return withSpellings(text(password, "The earlier password"), (each) => byPassword(present, each, by));
  if (recoveryKey !== undefined)
    return byKey(present, UnlockKey.fromRecoveryKey(text(recoveryKey, "The recovery key")), by);
  if (passkey === true) return byKey(present, await passkeyKey(), by);
  throw invalid("Give the earlier `password`, its `recoveryKey` or `passkey: true`.");
}

/** The same before the device takes the sign-in up, so that nobody is shown half of their accounts. */
export async function restoreFirst(
  device: SessionHost,
  identity: Identity,
  begun: Begun,
  by: Confirmation,
): Promise<Begun> {
  const present = presentOf(device, identity, begun);
  try {
    return { ...begun, me: await restoreBy(present, by) };
  } catch (error) {
    const { sessionId } = begun.me;
    const headers = { "keyfold-attestation": identity.attest("end-sign-in", sessionId + sessionId) };
    const route = `DELETE /me/sessions/${encodeURIComponent(sessionId)}` as const;
    await present.api.send(route, { headers, once: true }).catch(() => {});
    throw error;
  }
}

/**
 * Another sign-up with this address and this very password is this person's, and the password leads to only one of
 * the two. It never fails, since the next sign-in tries again.
 */
export async function joinSameSignUps<B extends Begun>(
  device: SessionHost,
  identity: Identity,
  begun: B,
  password: string,
  task: TaskOptions,
): Promise<B> {
  let joined = begun;
  // The password may also be one from before a reset, and restoring that is the user's own choice.
  for (let n = 0; n < MAX_SIGN_UPS && joined.me.hasOtherSignUp && !begun.me.hasEarlierIdentity; n++) {
    const me = await byPassword(presentOf(device, identity, begun), password, task).catch(() => undefined);
    if (!me) break;
    joined = { ...begun, me, joinedSignUp: true };
  }
  return joined;
}

function presentOf(device: SessionHost, identity: Identity, { token, secret = newSecret() }: Begun): Present {
  return { api: new Api(device.server, device.lifetime, { token }), identity, secret };
}

async function byPassword(present: Present, password: string, task: TaskOptions): Promise<Me> {
  let wrappedSeed = "";
  const start = async (request: string, query: string): Promise<LoginOffer> => {
    const found = await search(present, { request, lookup: null }, query, task);
    if (!found.login) throw tampered("it offers no login for a password");
    wrappedSeed = found.wrappedSeed;
    return found.login;
  };
  const body = await proveOneOf(password, task, start, async (login, key) => ({
    login,
    lookup: null,
    wrappedSeed: await rewrap(present, wrappedSeed, key),
  })).catch((error: unknown) => {
    if (!hasCode(error, "invalid_credentials")) throw error;
    throw new KeyfoldError("invalid_credentials", "This is not the password of an earlier login of yours.");
  });
  return send(present, body, task);
}

function byKey(present: Present, unlock: UnlockKey, task: TaskOptions): Promise<Me> {
  return holding(unlock, async (key) => {
    const lookup = key.lookup();
    const { wrappedSeed } = await search(present, { request: null, lookup }, "", task);
    return send(present, { login: null, lookup, wrappedSeed: await rewrap(present, wrappedSeed, key) }, task);
  });
}

function search(
  { api }: Present,
  body: IdentitySearch,
  query: string,
  task: TaskOptions,
): Promise<IdentityFound> {
  const call = { body, signal: task.signal, once: body.request !== null };
  return api.ask(`POST /me/identities/search${query}`, answers.identityFound, call);
}

function rewrap({ identity }: Present, wrappedSeed: string, key: UnlockKey): Promise<string> {
  return holding(Identity.unwrap(wrappedSeed, key), (earlier) => {
    if (earlier.id === identity.id)
      throw invalid("This is your present recovery key or passkey, not the one from before the reset.");
    return holding(identity.asUnlockKey(), (present) => earlier.wrap(present));
  });
}

async function send({ api, secret }: Present, body: IdentityRestore, task: TaskOptions): Promise<Me> {
  api.lifetime.check(task.signal);
  const doubt = "your {accounts} may have been restored. If they are not in your list, try again.";
  // A login is good once, so a second attempt could only be refused.
  const call = { body, headers: freshHeader(secret), once: body.login !== null };
  return parse(await sendOrDoubt(api, "POST /me/identities", doubt, call), answers.me);
}
