// Signing up and in with a password, or with the passphrase that follows an identity provider.

import { holding, parseToken } from "../engine.ts";
import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import { Identity, UnlockKey } from "../generated/keyfold_wasm.js";
import type { LoginStart, NewIdentity, NewUnlock, SignedIn, SignUp } from "../generated/wire.ts";
import { newPassword, requiredText, text } from "../inputs.ts";
import * as answers from "../transport/answers.ts";
import type { Credentials, SignUpOptions, TaskOptions, UnlockOptions } from "../types.ts";
import type { Device } from "./device.ts";
import { provePassword, registerPassword } from "./passwords.ts";

export const MAX_NAME = 200;
const MAX_ADDRESS = 1_000;

export function address(email: unknown): string {
  return requiredText(email, "The email address", MAX_ADDRESS);
}

export function signUp(device: Device, options: SignUpOptions): Promise<{ recoveryKey: string }> {
  return register(device, { email: address(options.email), ticket: null }, options);
}

export function signIn(device: Device, options: Credentials): Promise<void> {
  return logIn(device, { email: address(options.email), ticket: null }, options.password, options);
}

export async function unlock(device: Device, options: UnlockOptions): Promise<{ recoveryKey?: string }> {
  if (!device.ticket) throw invalid("Sign in through the provider first.");
  const { ticket, registered, email, name } = device.ticket;
  const [who, password] = [{ email: null, ticket }, options.passphrase];
  if (!registered)
    return register(device, who, { ...options, password, name: options.name ?? name ?? email });
  await logIn(device, who, password, options).catch((error: unknown) => {
    throw hasCode(error, "invalid_credentials") && error.status === undefined
      ? new KeyfoldError("invalid_credentials", "The passphrase is wrong.")
      : error;
  });
  return {};
}

/** Makes an identity with a password and a recovery key, and signs in with it once `send` has stored it. */
export async function beginAfresh(
  device: Device,
  password: string,
  task: TaskOptions,
  send: (identity: NewIdentity) => Promise<SignedIn>,
): Promise<{ recoveryKey: string }> {
  const recoveryKey = UnlockKey.newRecoveryKey();
  await beginWith(device, Identity.generate(), async (identity) => {
    const registered = await registerPassword(device.api, identity, newPassword(password), task);
    device.lifetime.check(task.signal);
    return send({
      signingKey: identity.signingKey,
      sealingKey: identity.sealingKey,
      proof: identity.proof("register", registered.credentialId),
      password: registered,
      recovery: await describeUnlock(identity, UnlockKey.fromRecoveryKey(recoveryKey)),
    });
  });
  return { recoveryKey };
}

/** Hands `identity` to the device once `signIn` has succeeded, and frees it otherwise. */
export async function beginWith(
  device: Device,
  identity: Identity,
  signIn: (identity: Identity) => Promise<SignedIn>,
): Promise<void> {
  const signedIn = await signIn(identity).catch((error: unknown) => {
    identity.free();
    throw error;
  });
  await device.begin(identity, signedIn);
}

/** What the server keeps of a recovery key or passkey. Frees `key`. */
export function describeUnlock(identity: Identity, key: UnlockKey): Promise<NewUnlock> {
  return holding(key, () => ({ lookupHash: key.lookupHash(), wrappedSeed: identity.wrap(key) }));
}

type Who = Pick<LoginStart, "email" | "ticket">;

async function register(
  device: Device,
  who: Who,
  options: Omit<SignUpOptions, "email">,
): Promise<{ recoveryKey: string }> {
  const name = requiredText(options.name, "The name", MAX_NAME);
  const invitation = options.invite
    ? await holding(parseToken(options.invite), (token) => token.lookup())
    : null;
  return beginAfresh(device, options.password, options, (identity) => {
    const body: SignUp = { ...who, name, identity, invitation };
    // No signal: aborting now would leave a user whose recovery key nobody has seen.
    return device.api.ask("POST /users", answers.signedIn, { body, once: true });
  });
}

function logIn(device: Device, who: Who, password: string, task: TaskOptions): Promise<void> {
  const call = { once: true, signal: task.signal };
  return provePassword(
    text(password, "The password"),
    task,
    (request) => device.api.ask("POST /logins", answers.login, { ...call, body: { ...who, request } }),
    async (body, key) => {
      const signedIn = await device.api.ask("POST /sessions", answers.signedIn, { ...call, body });
      await device.begin(Identity.unwrap(signedIn.wrappedSeed, key), signedIn);
    },
  );
}
