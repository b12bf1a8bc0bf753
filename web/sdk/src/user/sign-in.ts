// Signing up and in with a password, or with the passphrase that follows an identity provider.

import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import { Identity, UnlockKey } from "../generated/keyfold_wasm.js";
import type { LoginOffer, LoginStart, NewIdentity, NewUnlock, SignUp, Ticket } from "../generated/wire.ts";
import { requiredText, text } from "../inputs.ts";
import { holding, parseToken } from "../runtime/engine.ts";
import { withSpellings } from "../spellings.ts";
import * as answers from "../transport/answers.ts";
import type { Credentials, SignUpOptions, TaskOptions, UnlockOptions } from "../types.ts";
import { lookUpSettling, sendBeginning } from "./changes.ts";
import type { Device } from "./device.ts";
import { freshHeader, newSecret } from "./fresh.ts";
import { withNewRecoveryKey } from "./new-recovery-key.ts";
import { newPassword, type Pacing, proveOneOf, registerPassword } from "./passwords.ts";
import { ticketOf } from "./providers.ts";
import { asking, joinSameSignUps, restoreFirst } from "./restoring.ts";
import type { Begun, Session, SessionHost } from "./session.ts";
import { adopt, withStranded } from "./stranded.ts";
import type { Settling, SigningIn } from "./types.ts";

export const MAX_NAME = 200;
const MAX_ADDRESS = 1_000;

export function address(email: unknown): string {
  return requiredText(email, "The email address", MAX_ADDRESS);
}

export function signUp(device: Device, options: SignUpOptions & Pacing): Promise<{ recoveryKey: string }> {
  return register(device, byAddress(device, options.email), options);
}

export async function signIn(device: Device, options: Credentials & SigningIn): Promise<void> {
  const who = byAddress(device, options.email);
  const unlocked = await withSpellings(text(options.password, "The password"), (password) =>
    logIn(device, who, password, options),
  );
  await arrive(device, unlocked, options);
}

export async function unlock(
  device: Device,
  options: UnlockOptions & SigningIn,
): Promise<{ recoveryKey?: string }> {
  const { ticket, registered, email, name } = await requireTicket(device);
  const [who, password] = [{ email: null, ticket }, options.passphrase];
  if (!registered)
    return register(device, who, { ...options, password, name: options.name ?? name ?? email });
  const unlocked = await withSpellings(text(password, "The password"), (spelling) =>
    logIn(device, who, spelling, options).catch((error: unknown) => {
      throw hasCode(error, "invalid_credentials") && error.status === undefined
        ? new KeyfoldError("invalid_credentials", "The passphrase is wrong.")
        : error;
    }),
  );
  await arrive(device, unlocked, options);
  return {};
}

/** Makes an identity with a password and a recovery key, and signs in with it once `send` has stored it. */
export function beginAfresh(
  device: Device,
  password: string,
  task: Pacing,
  send: (identity: NewIdentity, id: string) => Promise<Begun & Partial<Settling>>,
): Promise<{ recoveryKey: string } & Settling> {
  return withNewRecoveryKey(device.lifetime, async (recoveryKey, storing) => {
    let recoverySeed: string | undefined;
    const store = async (identity: Identity): Promise<Begun & Partial<Settling>> => {
      const described = await describeIdentity(device, identity, { password, recoveryKey }, task);
      recoverySeed = described.recovery.wrappedSeed;
      const begun = await storing(send(described, identity.id));
      return joinSameSignUps(device, identity, begun, password, task);
    };
    const settling = await beginWith(device, Identity.generate(), store, task.onSignedIn);
    await keepSeed(device.current, password, recoverySeed, task.busyUntil);
    return { recoveryKey, ...settling };
  });
}

/** What the server keeps of a new identity. */
export async function describeIdentity(
  device: SessionHost,
  identity: Identity,
  { password, recoveryKey }: { password: string; recoveryKey: string },
  task: TaskOptions,
): Promise<NewIdentity> {
  const registered = await registerPassword(device.api, identity, password, task);
  device.lifetime.check(task.signal);
  return {
    signingKey: identity.signingKey,
    sealingKey: identity.sealingKey,
    proof: identity.proof("register", registered.credentialId),
    password: registered,
    recovery: await describeUnlock(identity, UnlockKey.fromRecoveryKey(recoveryKey)),
  };
}

/** Hands `identity` to the device once `signIn` has succeeded, and frees it otherwise. */
export async function beginWith(
  device: Device,
  identity: Identity,
  signIn: (identity: Identity) => Promise<Begun & Partial<Settling>>,
  onSignedIn?: () => void,
): Promise<Settling> {
  const begun = await signIn(identity).catch((error: unknown) => {
    identity.free();
    throw error;
  });
  const remembered = device.begin(identity, begun);
  if (device.current?.identity === identity) onSignedIn?.();
  await remembered;
  if (begun.settlesAt !== undefined) return { settlesAt: begun.settlesAt };
  // Failing here would cost the caller a recovery key that has been stored.
  return { settlesAt: await lookUpSettling(device.session, "reset", "recovered").catch(() => null) };
}

/** Keeps the seed beside the cache, under whichever of these is known. The recovery key's copy can be fetched. */
export async function keepSeed(
  session: Session | undefined,
  password?: string,
  recoverySeed?: string,
  after?: Promise<void>,
): Promise<void> {
  if (!session?.device.keeping.shelf.lasts) return;
  if (password !== undefined) session.keepUnderPassword(password, after);
  if (recoverySeed) await session.keepRecoverySeed(recoverySeed);
  else session.security().catch(() => {});
}

/** What the server keeps of a recovery key or passkey. Frees `key`. */
export function describeUnlock(identity: Identity, key: UnlockKey): Promise<NewUnlock> {
  return holding(key, () => ({ lookupHash: key.lookupHash(), wrappedSeed: identity.wrap(key) }));
}

export async function requireTicket(device: Device): Promise<Ticket> {
  const ticket = await ticketOf(device);
  if (!ticket) throw invalid("Sign in through the provider first.");
  return ticket;
}

/** What a sign-up says of its person. */
export async function newcomer({
  name,
  invite,
}: Pick<SignUpOptions, "name" | "invite">): Promise<Pick<SignUp, "name" | "invitation">> {
  return {
    name: requiredText(name, "The name", MAX_NAME),
    invitation: invite ? await holding(parseToken(invite), (token) => token.lookup()) : null,
  };
}

/** It takes no signal: aborting now would leave a user whose recovery key nobody has seen. */
export function sendSignUp(device: Device, body: SignUp, id: string): Promise<Begun & Partial<Settling>> {
  const doubt = "you may have been signed up. Try to sign in; if that works, make a new recovery key.";
  return sendBeginning(device.api, "POST /users", doubt, id, { body });
}

type Who = Pick<LoginStart, "email" | "ticket">;

function byAddress(device: Device, email: unknown): Who {
  if (device.appLogin) throw invalid("With `getJwt`, the app's own login is the only one. Call `unlock`.");
  return { email: address(email), ticket: null };
}

async function register(
  device: Device,
  who: Who,
  options: Omit<SignUpOptions, "email"> & Pacing,
): Promise<{ recoveryKey: string }> {
  const person = await newcomer(options);
  const password = await newPassword(device.lifetime, options.password, options);
  // A restore may have lost this very person. A store that has their address and opens with their password is theirs.
  const earlier = await withStranded(device, { password }, async (identity) => identity.share()).catch(
    () => [],
  );
  const pacing = earlier.length > 0 ? { ...options, onSignedIn: undefined } : options;
  try {
    const { recoveryKey } = await beginAfresh(device, password, pacing, (identity, id) =>
      sendSignUp(device, { ...who, ...person, identity }, id),
    );
    const session = device.current;
    for (const identity of earlier)
      if (session && !session.ownIds().includes(identity.id))
        await adopt(session, identity, session.me.email).catch(() => {});
    return { recoveryKey };
  } finally {
    for (const identity of earlier) identity.free();
  }
}

/** A sign-in that the server has begun, and the password in the spelling that did it. */
interface Unlocked {
  identity: Identity;
  begun: Begun;
  password: string;
}

function logIn(
  device: Device,
  who: Who,
  password: string,
  options: TaskOptions & SigningIn,
): Promise<Unlocked> {
  const [call, secret] = [{ once: true, signal: options.signal }, newSecret()];
  const route = asking("POST /sessions", options);
  const start = (request: string, query: string): Promise<LoginOffer> =>
    device.api.ask(`POST /logins${query}`, answers.loginOffer, { ...call, body: { ...who, request } });
  return proveOneOf(password, options, start, async (body, key) => {
    const signedIn = await device.api.ask(route, answers.signedIn, {
      ...call,
      body,
      headers: freshHeader(secret),
    });
    return { identity: Identity.unwrap(signedIn.wrappedSeed, key), begun: { ...signedIn, secret }, password };
  });
}

async function arrive(
  device: Device,
  { identity, begun, password }: Unlocked,
  { restore, signal, onProgress }: TaskOptions & SigningIn,
): Promise<void> {
  const task = { signal, onProgress };
  const completing =
    restore === undefined
      ? joinSameSignUps(device, identity, begun, password, task)
      : restoreFirst(device, identity, begun, { ...restore, ...task });
  const whole = await completing.catch((error: unknown) => {
    identity.free();
    throw error;
  });
  await device.begin(identity, whole);
  await keepSeed(device.current, password);
}
