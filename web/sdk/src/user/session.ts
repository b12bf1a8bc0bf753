import { hasCode, isPassing, KeyfoldError, tampered } from "../errors.ts";
import { Identity } from "../generated/keyfold_wasm.js";
import type { HeldSeed, Me, Security } from "../generated/wire.ts";
import { Lifetime } from "../lifetime.ts";
import { holding } from "../runtime/engine.ts";
import { warnOfStorage } from "../storage/faults.ts";
import type { Keeping } from "../storage/keeping.ts";
import { dropSeeds, keepSeed, wrapUnderPassword } from "../storage/kept-seeds.ts";
import { Notes } from "../storage/notes.ts";
import { Store } from "../storage/store.ts";
import * as answers from "../transport/answers.ts";
import { Api, type Server } from "../transport/api.ts";
import type { Clock } from "../transport/clock.ts";
import type { DiscardOptions, ServerInfo } from "../types.ts";
import { freshHeader, newSecret } from "./fresh.ts";

/** What a server's answer has given a client that was not signed in, or has new keys. */
export interface Begun {
  token: string;
  me: Me;
  /** Absent for a remembered sign-in, which is never fresh. */
  secret?: string;
  /** It has taken in another sign-up with the same address and password. */
  joinedSignUp?: boolean;
}

/** What a sign-in can ask of the client that it is on. */
export interface SessionHost {
  readonly keeping: Keeping;
  /** Ends when all that `keepUnderPassword` has begun on this client is stored. */
  keeps: Promise<unknown>;
  readonly server: Server;
  readonly clock: Clock;
  readonly lifetime: Lifetime;
  /** For calls that need no sign-in. */
  readonly api: Api;
  readonly autoCompact: boolean;
  readonly appLogin: { wake(): Promise<void> } | undefined;
  info(): Promise<ServerInfo>;
  invitePage(): Promise<string>;
  mailedInvitePage(): Promise<string | null>;
  update(session: Session, me: Me): Promise<void>;
  expire(session: Session, reason: KeyfoldError): void;
  signOut(options: DiscardOptions): Promise<void>;
}

/** One sign-in on one client: the bearer token, and the keys that it was unlocked with. */
export class Session {
  readonly device: SessionHost;
  readonly lifetime = new Lifetime();
  readonly api: Api;
  readonly notes = new Notes(() => this.store());
  /** The chores that are under way. */
  readonly busyWith = new Set<string>();
  /** The current one. It changes only in `renew`. */
  identity: Identity;
  /** Never stored, so that only the page which proved a credential can use that proof. */
  secret: string;
  readonly joinedSignUp: boolean;
  #token: string;
  /** Earlier identities that the current one holds. */
  readonly #held = new Map<string, Identity>();
  #unwrapped = "";
  /** The earlier identities, as their seeds, of which the server has said whether they are retired. */
  #retiredAsOf: string | undefined;
  #renewal: Promise<unknown> = Promise.resolve();
  #me: Me;
  #store: Store | undefined;
  /** The opening of the store for these identities. */
  #opening: { of: string; store: Promise<Store> } | undefined;

  /** Takes over `identity`, and frees it when it ends. */
  constructor(
    device: SessionHost,
    identity: Identity,
    { token, me, secret = newSecret(), joinedSignUp = false }: Begun,
  ) {
    this.joinedSignUp = joinedSignUp;
    this.device = device;
    this.identity = identity;
    this.secret = secret;
    this.#token = token;
    this.#me = me;
    const current = (): string => this.#token;
    this.api = new Api(device.server, this.lifetime, {
      get token() {
        return current();
      },
      resume: (refused) => this.#resume(refused),
      onEnded: (error) => device.expire(this, error),
    });
    this.lifetime.watch(() => {
      for (const held of [this.identity, ...this.#held.values()]) held.free();
    });
    // At once, so that it is there for what must be kept when the sign-in ends.
    this.store().catch(() => {});
  }

  /** This person's store. After the sign-in has ended, it is the one that was opened last. */
  async store(): Promise<Store> {
    const of = [this.#me.id, ...this.#me.restoredSeeds].join();
    if (this.#opening?.of === of || (this.#opening && this.lifetime.reason)) return this.#opening.store;
    const identities = [...this.earlierIdentities().values()].map((identity) => identity.share());
    identities.unshift(this.identity.share());
    const open = async (): Promise<Store> => {
      if (this.#store) await this.#store.admit(identities);
      else {
        const store = await Store.open(this.device.keeping, identities);
        if (this.lifetime.reason) store.free();
        else this.lifetime.watch(() => store.free());
        this.#store = store;
      }
      await dropSeeds(
        this.#store,
        identities.slice(1).map(({ id }) => id),
      ).catch(warnOfStorage);
      return this.#store;
    };
    const opening = { of, store: (this.#opening?.store ?? Promise.resolve()).then(open, open) };
    this.#opening = opening;
    try {
      return await opening.store;
    } catch (error) {
      opening.of = "";
      throw error;
    } finally {
      for (const identity of identities) identity.free();
    }
  }

  /** Keeps the seed, as the server has it under the recovery key. */
  keepRecoverySeed(wrapped: string): Promise<void> {
    return this.#keep("recovery", async () => wrapped);
  }

  /** This is a second run of Argon2id, so no caller waits for it. */
  keepUnderPassword(password: string, after?: Promise<void>): void {
    if (this.lifetime.reason) return;
    // The password that was set last must be the one that is kept.
    const turn = Promise.all([this.device.keeps, after]);
    this.device.keeps = this.#keep("password", () =>
      holding(this.identity.share(), (identity) => turn.then(() => wrapUnderPassword(identity, password))),
    );
  }

  /** The sign-in may end first, and it is then that the seed is needed. */
  async #keep(way: "password" | "recovery", wrap: () => Promise<string>): Promise<void> {
    const { id } = this.#me;
    if (!this.device.keeping.shelf.lasts) return;
    await Promise.all([this.store(), wrap()])
      .then(([store, wrapped]) => keepSeed(store, id, way, wrapped))
      .catch(warnOfStorage)
      .catch(() => {});
  }

  get me(): Me {
    return this.#me;
  }

  set me(me: Me) {
    if (me.id !== this.#me.id) throw tampered("it describes another user");
    this.#me = me;
  }

  /** What a device remembers beside the identity. */
  expose(): string {
    return JSON.stringify({ token: this.#token, me: this.#me });
  }

  hasToken(token: string): boolean {
    return token === this.#token;
  }

  /** Signs a request that the bearer token alone must not be enough for. */
  proof(action: "replace-recovery-key" | "add-passkey" | "delete-user" | "delete-account"): string {
    return this.identity.proof(action, this.#me.sessionId);
  }

  /** The same, for a request about `subject`. */
  attest(
    attestation:
      | "end-sign-in"
      | "resume-sign-in"
      | "change-address"
      | "membership-token"
      | "ask-missing"
      | "confirm-invitation",
    subject = "",
  ): string {
    return this.identity.attest(attestation, this.#me.sessionId + subject);
  }

  /** The seed of `earlier` under `holder`, with the word of `earlier` that it is the right one. */
  wrapSeed(earlier: Identity, holder: Identity): Promise<HeldSeed> {
    return holding(holder.asUnlockKey(), (key) => {
      const wrappedSeed = earlier.wrap(key);
      return {
        id: earlier.id,
        wrappedSeed,
        proof: earlier.attest("hold-identity", this.#me.sessionId + wrappedSeed),
      };
    });
  }

  async refresh(): Promise<void> {
    await this.device.update(this, await this.api.ask("GET /me", answers.me));
  }

  /** Shows the server a token of the app's own login. A refusal does not end the sign-in. */
  async vouch(jwt: string): Promise<Me> {
    await this.#renewal;
    const api = new Api(this.device.server, this.lifetime, { token: this.#token });
    return api.ask("POST /sessions/vouch", answers.me, { body: { jwt }, once: true });
  }

  async security(): Promise<Security> {
    const { id, restoredSeeds } = this.#me;
    const security = await this.api.ask("GET /me/security", answers.security, {
      headers: freshHeader(this.secret),
    });
    await this.noteRetired(security.retired);
    if (id !== this.#me.id) return security;
    this.#retiredAsOf = restoredSeeds.join();
    // A key that has yet to settle may be a thief's.
    const disputed = security.changes.some(({ kind }) => kind === "recovery_key_replaced");
    if (security.recoverySeed && !disputed) await this.keepRecoverySeed(security.recoverySeed);
    return security;
  }

  /** Whichever of this person's identities has this id. */
  async identityWithId(id: string): Promise<Identity> {
    await this.#renewal;
    if (id === this.#me.id) return this.identity;
    if (!this.#held.has(id)) await this.refresh();
    const identity = this.earlierIdentities().get(id);
    if (!identity) throw tampered("it takes this user for someone else");
    return identity;
  }

  /** Those from before a reset that were restored, and those from before a lost device. */
  earlierIdentities(): ReadonlyMap<string, Identity> {
    this.lifetime.check();
    const seeds = this.#me.restoredSeeds;
    if (seeds.join() === this.#unwrapped) return this.#held;
    const key = this.identity.asUnlockKey();
    try {
      for (const wrapped of seeds) {
        const identity = Identity.unwrap(wrapped, key);
        if (this.#held.has(identity.id)) identity.free();
        else this.#held.set(identity.id, identity);
      }
    } finally {
      key.free();
    }
    this.#unwrapped = seeds.join();
    return this.#held;
  }

  /** This person's identities, the present one first. */
  ownIds(): string[] {
    return [this.#me.id, ...this.earlierIdentities().keys()];
  }

  /**
   * This person's identities that a lost device holds. After a restore, the present one can be among them. The server
   * is asked too if the device does not know of each one that is `wanted`.
   */
  async retired(...wanted: string[]): Promise<string[]> {
    const noted = async (): Promise<string[]> => Object.keys(await this.notes.read("retired"));
    const known = await noted();
    const isSure = wanted.every((id) => id === this.#me.id || known.includes(id));
    if (isSure || this.#retiredAsOf === this.#me.restoredSeeds.join()) return known;
    await this.security();
    return noted();
  }

  /** Whether the server, by what it says of this user, has gone back to keys that a lost device holds. */
  async mustSecureAgain({ retired }: Security): Promise<boolean> {
    const own = this.ownIds();
    return (await this.retired()).some((id) => own.includes(id) && !retired.includes(id));
  }

  /** Before anything is sealed to the present identity. */
  async requireSoundKeys(): Promise<void> {
    if (!(await this.retired()).includes(this.#me.id)) return;
    throw new KeyfoldError(
      "forbidden",
      "The server has gone back to your keys from before you reported a lost device, as happens after a backup is restored. Nothing was written. Report the lost device again.",
      { reason: "retired" },
    );
  }

  /** Kept on the device, so that a server cannot take it back after a reload or a new sign-in. */
  async noteRetired(ids: Iterable<string>): Promise<void> {
    const earlier = [...ids].filter((id) => this.earlierIdentities().has(id));
    if (earlier.length === 0) return;
    await this.notes.edit<Record<string, true>, void>("retired", (note) => {
      for (const id of earlier) note[id] = true;
    });
  }

  /**
   * Goes on under new keys and the sign-in that `send` gets for them, so that open accounts stay open. Takes over
   * `identity` if it succeeds. The old token ends on the way, so `send` gets an `Api` that this cannot end.
   */
  renew(identity: Identity, send: (api: Api) => Promise<Begun>): Promise<void> {
    const renewal = send(new Api(this.device.server, this.device.lifetime, { token: this.#token })).then(
      async (begun) => {
        this.lifetime.check();
        if (begun.me.id !== identity.id) throw tampered("it describes another user");
        this.#held.set(this.#me.id, this.identity);
        [this.identity, this.#token, this.#me] = [identity, begun.token, begun.me];
        this.secret = begun.secret ?? newSecret();
        // Failing here would cost the caller a recovery key that has been stored.
        await this.noteRetired(this.#held.keys()).catch(() => {});
      },
    );
    this.#renewal = renewal.catch(() => {});
    return renewal;
  }

  /** Signs a request to end this sign-in. The function that it gives sends that, if the server can be reached soon. */
  revocation(): () => Promise<void> {
    const { server } = this.device;
    const { sessionId } = this.#me;
    const api = new Api({ ...server, timeout: Math.min(server.timeout, 5_000) }, new Lifetime(), {
      token: this.#token,
    });
    const call = { once: true, headers: { "keyfold-attestation": this.attest("end-sign-in", sessionId) } };
    return async () => {
      await api.send(`DELETE /me/sessions/${encodeURIComponent(sessionId)}`, call).catch(() => {});
    };
  }

  /** A sign-in that a bearer token alone has ended goes on for a device that has the identity, and one that rests for the app's token. */
  async #resume(refused: string): Promise<boolean> {
    await this.#renewal;
    if (refused !== this.#token) return true;
    this.lifetime.check();
    const api = new Api(this.device.server, this.lifetime, { token: refused });
    const headers = { "keyfold-attestation": this.attest("resume-sign-in") };
    try {
      await api.send("POST /sessions/resume", { headers, once: true });
      await this.device.appLogin?.wake();
      return true;
    } catch (error) {
      // Only a refusal may cost the device its keys.
      if (isPassing(error) || hasCode(error, "network", "rate_limited", "internal")) throw error;
      return false;
    }
  }
}
