// With `getJwt`, the app's own login says who is here. Keyfold's sign-in goes on only while that names the same person.

import { fromBase64, fromUtf8 } from "../bytes.ts";
import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import type { JwtLogin, Ticket } from "../generated/wire.ts";
import { Listeners } from "../listeners.ts";
import { onWake } from "../runtime/wake.ts";
import * as answers from "../transport/answers.ts";
import type { AppLogin, GetJwt, ProviderLogin } from "../types.ts";
import type { Occupant } from "./erasing.ts";
import type { Session, SessionHost } from "./session.ts";
import { bareJwt, describeLogin } from "./vouching.ts";

/** The longest time between two questions to the app. */
const ASK_MS = 60_000;
/** The time between two tokens that the server is shown, if they say the same. */
const VOUCH_MS = 10 * 60_000;
/** `connect` waits no longer than this for the app, which may be offline. */
const START_MS = 3_000;

/** Nothing in it is verified. It only decides when to lock, and when to ask the server. */
interface Token {
  jwt: string;
  subject: string;
  /** What it says of the person. */
  says: string;
  lasts: number;
}

interface Device extends SessionHost {
  readonly current: Session | undefined;
  last: Occupant | undefined;
  lock(session: Session): void;
}

export class FollowedLogin implements AppLogin {
  readonly #device: Device;
  readonly #getJwt: GetJwt;
  readonly #changes = new Listeners<void>();
  /** The newest answer, and the number of its question. */
  #heard: { turn: number; token: Token | null } | undefined;
  #asked = 0;
  #vouched: { session: Session; says: string; at: number } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(device: Device, getJwt: GetJwt) {
    this.#device = device;
    this.#getJwt = getJwt;
  }

  /** Ends once a remembered sign-in is known to be this person's, or the app cannot say. */
  async start(): Promise<void> {
    const { lifetime, current } = this.#device;
    const stop = onWake(() => this.check());
    lifetime.watch(() => {
      stop();
      clearTimeout(this.#timer);
    });
    const asking = this.#ask();
    const following = asking.then((token) => this.#vouch(token, false));
    following.catch(() => {});
    // Only the server knows whose a sign-in is that has never shown a token.
    if (current) await within<unknown>(START_MS, current.me.externalId ? asking : following).catch(() => {});
  }

  check(): void {
    this.refresh(false).catch(() => {});
  }

  onChange(listener: () => void): () => void {
    return this.#changes.add(listener);
  }

  user(): Promise<ProviderLogin | null> {
    return this.#device.lifetime.guard(async () => {
      const token = await this.#ask();
      return token && describeLogin(await this.#present(token));
    });
  }

  /** The server's word for the person, which the next step spends. */
  async ticket(): Promise<Ticket> {
    const token = await this.#ask();
    if (!token)
      throw new KeyfoldError("unauthenticated", "You are not signed in to the app. Sign in there first.");
    return this.#present(token);
  }

  /** Whether the app has last named someone else than this, or nobody. */
  disowns(externalId: string | null): boolean {
    const token = this.#heard?.token;
    return token === null || (token !== undefined && token.subject !== (externalId ?? token.subject));
  }

  async refresh(always: boolean): Promise<void> {
    const token = await this.#ask();
    // The sign-in may only be suspended. An ordinary request finds out, and ends it if it is over.
    await this.#vouch(token, always).catch(async (error: unknown) => {
      if (!hasCode(error, "unauthenticated")) throw error;
      await this.#device.current?.refresh().catch(() => {});
    });
  }

  /** For a sign-in that the server has refused, since it may only be resting. */
  async wake(): Promise<void> {
    try {
      await this.#vouch(await this.#ask(), true);
    } catch (cause) {
      // Neither writes nor keys may be given up over a token that the app could mend in a moment.
      throw hasCode(cause, "provider_failed", "invalid_request") ? unanswered(cause.message, cause) : cause;
    }
  }

  #present({ jwt }: Token): Promise<Ticket> {
    const body: JwtLogin = { jwt, renews: true };
    return this.#device.api.ask("POST /sso/jwt", answers.ticket, { body });
  }

  async #vouch(token: Token | null, always: boolean): Promise<void> {
    const [session, last] = [this.#device.current, this.#vouched];
    if (!session || !token || this.disowns(session.me.externalId)) return;
    const isKnown = last?.session === session && last.says === token.says && Date.now() - last.at < VOUCH_MS;
    if (isKnown && !always) return;
    try {
      await this.#device.update(session, await session.vouch(token.jwt));
      this.#vouched = { session, says: token.says, at: Date.now() };
    } catch (error) {
      if (!hasCode(error, "provider_required")) throw error;
      if (token.subject === this.#heard?.token?.subject) this.#device.lock(session);
    }
  }

  /** Asks the app. An answer that comes late still locks, unless a later question has been answered. */
  #ask(): Promise<Token | null> {
    const [turn, { lifetime, server }] = [++this.#asked, this.#device];
    const answer = async (): Promise<Token | null> => {
      const given = await (async () => this.#getJwt())().catch((cause: unknown) => {
        throw unanswered("`getJwt` failed.", cause);
      });
      const token = read(given);
      if (turn > (this.#heard?.turn ?? 0)) this.#hear(turn, token);
      return this.#heard?.token ?? null;
    };
    lifetime.check();
    this.#plan();
    return lifetime.race(within(server.timeout, answer()));
  }

  #hear(turn: number, token: Token | null): void {
    const [device, before] = [this.#device, this.#heard];
    this.#heard = { turn, token };
    if (device.lifetime.reason) return;
    this.#plan();
    if (device.current && this.disowns(device.current.me.externalId)) device.lock(device.current);
    // The next person may neither list nor erase what the last one has left.
    if (token && device.last && this.disowns(device.last.externalId)) device.last = undefined;
    if (before && before.token?.subject !== token?.subject) this.#changes.emit();
  }

  #plan(): void {
    clearTimeout(this.#timer);
    const half = (this.#heard?.token?.lasts ?? Number.POSITIVE_INFINITY) / 2;
    this.#timer = setTimeout(() => this.check(), Math.min(Math.max(half, 1_000), ASK_MS));
    // In Node, this is no reason to keep running.
    this.#timer.unref?.();
  }
}

function read(given: unknown): Token | null {
  if (given === null || given === undefined || given === "") return null;
  try {
    const jwt = bareJwt(given);
    const { sub, email, email_verified, name, iat, exp } = JSON.parse(
      fromUtf8(fromBase64(jwt.split(".")[1] ?? "")),
    );
    const [says, lasts] = [JSON.stringify([sub, email, email_verified, name]), (exp - iat) * 1000];
    if (typeof sub === "string") return { jwt, subject: sub, says, lasts: lasts || Number.POSITIVE_INFINITY };
  } catch {}
  throw invalid("`getJwt` must give a JWT with a `sub` claim as a string, or null if nobody is signed in.");
}

function within<T>(milliseconds: number, promise: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(unanswered("`getJwt` took too long.")), milliseconds);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function unanswered(why: string, cause?: unknown): KeyfoldError {
  return new KeyfoldError("network", `The app's own login could not say who you are. ${why}`, { cause });
}
