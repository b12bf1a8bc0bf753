// The client's side of OPAQUE. The password itself never leaves this device.

import { hasCode, KeyfoldError } from "../errors.ts";
import { type Identity, PasswordExchange, type UnlockKey } from "../generated/keyfold_wasm.js";
import type { LoginFinish, LoginOffer, LoginStarted, NewPassword } from "../generated/wire.ts";
import { text } from "../inputs.ts";
import type { Lifetime } from "../lifetime.ts";
import { checkPassword } from "../password-rule.ts";
import { holding, withStretched } from "../runtime/engine.ts";
import { warmUp } from "../runtime/offload.ts";
import { withSpellings } from "../spellings.ts";
import * as answers from "../transport/answers.ts";
import type { Api } from "../transport/api.ts";
import type { TaskOptions } from "../types.ts";

/** More than any login has, so that a server cannot keep a device trying for ever. */
const MAX_PASSWORDS = 200;

/** How a new password's work fits in with the call that it is part of. */
export interface Pacing extends TaskOptions {
  /** It travels beside the first request, and must succeed before Argon2id begins. */
  before?: Promise<unknown> | undefined;
  /** Hears of the new sign-in while the device is still storing it. */
  onSignedIn?: (() => void) | undefined;
  /** The second run of Argon2id, which nobody waits for, begins after it. */
  busyUntil?: Promise<void> | undefined;
}

/** A call that lets someone choose a password begins with this. One that they keep is not judged again. */
export async function newPassword(lifetime: Lifetime, password: string, task: TaskOptions): Promise<string> {
  await lifetime.race(checkPassword(password), task.signal);
  return password;
}

/** Registers `password` as a way to unlock `identity`. Nothing changes until the result is sent. */
export function registerPassword(
  api: Api,
  identity: Identity,
  password: string,
  task: Pacing,
): Promise<NewPassword> {
  warmUp();
  return holding(new PasswordExchange(password, true), async (exchange) => {
    const call = { body: { request: exchange.message }, signal: task.signal };
    const asking = api.ask("POST /registrations", answers.registration, call);
    const [{ credentialId, response }] = await Promise.all([asking, task.before]);
    const wrappedSeed = await holding(await finish(exchange, response, task), (key) => identity.wrap(key));
    return { credentialId, record: exchange.message, wrappedSeed };
  });
}

/** Proves `password` in a login that `start` begins. `use` gets the proof and the key to the wrapped seed. */
function provePassword<T>(
  password: string,
  task: TaskOptions,
  start: (request: string) => Promise<LoginStarted>,
  use: (login: LoginFinish, key: UnlockKey) => T | Promise<T>,
): Promise<T> {
  warmUp();
  return holding(new PasswordExchange(password, false), async (exchange) => {
    const { loginId, response } = await start(exchange.message);
    const unlocked = await finish(exchange, response, task);
    return holding(unlocked, (key) => use({ loginId, finalization: exchange.message }, key));
  });
}

/** The same where there may be several passwords, as after a reset. `start` gets the query that names the next. */
export async function proveOneOf<T>(
  password: string,
  task: TaskOptions,
  start: (request: string, query: string) => Promise<LoginOffer>,
  use: (login: LoginFinish, key: UnlockKey) => T | Promise<T>,
): Promise<T> {
  for (let earlier = 0; ; earlier++) {
    let more = false;
    const next = async (request: string): Promise<LoginOffer> => {
      const offer = await start(request, earlier > 0 ? `?earlier=${earlier}` : "");
      more = offer.more;
      return offer;
    };
    try {
      return await provePassword(password, task, next, use);
    } catch (error) {
      if (!more || earlier >= MAX_PASSWORDS || !hasCode(error, "invalid_credentials")) throw error;
    }
  }
}

/** Proves the password of someone who is signed in, for a request that needs it. Gives its stored spelling too. */
export function provePresentPassword(
  api: Api,
  typed: unknown,
  task: TaskOptions,
): Promise<{ login: LoginFinish; password: string }> {
  const start = (request: string): Promise<LoginStarted> =>
    api.ask("POST /me/logins", answers.login, { once: true, signal: task.signal, body: { request } });
  return withSpellings(text(typed, "The current password"), (password) =>
    provePassword(password, task, start, (login) => ({ login, password })).catch((error: unknown) => {
      if (!hasCode(error, "invalid_credentials")) throw error;
      throw new KeyfoldError("invalid_credentials", "The current password is wrong.");
    }),
  );
}

function finish(exchange: PasswordExchange, response: string, task: TaskOptions): Promise<UnlockKey> {
  const use = (stretched: Uint8Array): UnlockKey => exchange.finish(response, stretched);
  return withStretched(exchange.stretchInput(response), task, use);
}
