// Signing up and in with a password, or with the passphrase that follows an identity provider.

import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import { Identity, UnlockKey } from "../generated/keyfold_wasm.js";
import type { LoginOffer, LoginStart, NewIdentity, NewUnlock, SignUp } from "../generated/wire.ts";
import { requiredText, text } from "../inputs.ts";
import { holding, parseToken } from "../runtime/engine.ts";
import { withSpellings } from "../spellings.ts";
import * as answers from "../transport/answers.ts";
import type { Credentials, SignUpOptions, TaskOptions, UnlockOptions } from "../types.ts";
import { lookUpSettling, sendBeginning } from "./changes.ts";
import type { Device } from "./device.ts";
import { freshHeader, newSecret } from "./fresh.ts";
import { withNewRecoveryKey } from "./new-recovery-key.ts";
import { newPassword, type Pacing, provePassword, registerPassword } from "./passwords.ts";
import type { Begun, Session, SessionHost } from "./session.ts";
import { adopt, withStranded } from "./stranded.ts";
import type { Settling } from "./types.ts";

export const MAX_NAME = 200;
const MAX_ADDRESS = 1_000;
/** More than any login has, so that a server cannot keep a device trying for ever. */
const MAX_PASSWORDS = 200;

export function address(email: unknown): string {
  return requiredText(email, "The email address", MAX_ADDRESS);
}

export function signUp(device: Device, options: SignUpOptions & Pacing): Promise<{ recoveryKey: string }> {
  return register(device, { email: address(options.email), ticket: null }, options);
}

export function signIn(device: Device, options: Credentials): Promise<void> {
  const who = { email: address(options.email), ticket: null };
  return withSpellings(text(options.password, "The password"), (password) =>
    logIn(device, who, password, options),
  );
}

export async function unlock(device: Device, options: UnlockOptions): Promise<{ recoveryKey?: string }> {
  if (!device.ticket) throw invalid("Sign in through the provider first.");
  const { ticket, registered, email, name } = device.ticket;
  const [who, password] = [{ email: null, ticket }, options.passphrase];
  if (!registered)
    return register(device, who, { ...options, password, name: options.name ?? name ?? email });
  await withSpellings(text(password, "The password"), (spelling) =>
    logIn(device, who, spelling, options).catch((error: unknown) => {
      throw hasCode(error, "invalid_credentials") && error.status === undefined
        ? new KeyfoldError("invalid_credentials", "The passphrase is wrong.")
        : error;
    }),
  );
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
      return storing(send(described, identity.id));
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

type Who = Pick<LoginStart, "email" | "ticket">;

async function register(
  device: Device,
  who: Who,
  options: Omit<SignUpOptions, "email"> & Pacing,
): Promise<{ recoveryKey: string }> {
  const name = requiredText(options.name, "The name", MAX_NAME);
  const password = await newPassword(device.lifetime, options.password, options);
  const invitation = options.invite
    ? await holding(parseToken(options.invite), (token) => token.lookup())
    : null;
  // A restore may have lost this very person. A store that has their address and opens with their password is theirs.
  const earlier = await withStranded(device, { password }, async (identity) => identity.share()).catch(
    () => [],
  );
  const pacing = earlier.length > 0 ? { ...options, onSignedIn: undefined } : options;
  try {
    const { recoveryKey } = await beginAfresh(device, password, pacing, (identity, id) => {
      const body: SignUp = { ...who, name, identity, invitation };
      const doubt = "you may have been signed up. Try to sign in; if that works, make a new recovery key.";
      // No signal: aborting now would leave a user whose recovery key nobody has seen.
      return sendBeginning(device.api, "POST /users", doubt, id, { body });
    });
    const session = device.current;
    for (const identity of earlier)
      if (session) await adopt(session, identity, session.me.email).catch(() => {});
    return { recoveryKey };
  } finally {
    for (const identity of earlier) identity.free();
  }
}

/** After a reset or a provisional change a login has several passwords. Each is tried in turn. */
async function logIn(device: Device, who: Who, password: string, task: TaskOptions): Promise<void> {
  const [call, secret] = [{ once: true, signal: task.signal }, newSecret()];
  for (let earlier = 0; ; earlier++) {
    let more = false;
    const start = async (request: string): Promise<LoginOffer> => {
      const route = `POST /logins${earlier > 0 ? `?earlier=${earlier}` : ""}` as const;
      const offer = await device.api.ask(route, answers.loginOffer, { ...call, body: { ...who, request } });
      more = offer.more;
      return offer;
    };
    try {
      await provePassword(password, task, start, async (body, key) => {
        const headers = freshHeader(secret);
        const signedIn = await device.api.ask("POST /sessions", answers.signedIn, { ...call, body, headers });
        await device.begin(Identity.unwrap(signedIn.wrappedSeed, key), { ...signedIn, secret });
      });
      return await keepSeed(device.current, password);
    } catch (error) {
      if (!more || earlier >= MAX_PASSWORDS || !hasCode(error, "invalid_credentials")) throw error;
    }
  }
}
