import { hasCode, isPassing, type KeyfoldError, tampered } from "../errors.ts";
import { Identity } from "../generated/keyfold_wasm.js";
import type { HeldSeed, Me, Security } from "../generated/wire.ts";
import { Lifetime } from "../lifetime.ts";
import { holding } from "../runtime/engine.ts";
import { keepRecoverySeed } from "../storage/kept-seeds.ts";
import { editNote } from "../storage/notes.ts";
import type { Keeper, Tenant } from "../storage/tenant.ts";
import * as answers from "../transport/answers.ts";
import { Api, type Server } from "../transport/api.ts";
import type { Clock } from "../transport/clock.ts";
import type { ServerInfo } from "../types.ts";
import { freshHeader, newSecret } from "./fresh.ts";

/** What a server's answer has given a client that was not signed in, or has new keys. */
export interface Begun {
  token: string;
  me: Me;
  /** Absent for a remembered sign-in, which is never fresh. */
  secret?: string;
}

/** What a sign-in can ask of the client that it is on. */
export interface SessionHost extends Keeper {
  readonly server: Server;
  readonly clock: Clock;
  readonly lifetime: Lifetime;
  /** For calls that need no sign-in. */
  readonly api: Api;
  readonly inviteUrl: string | undefined;
  readonly autoCompact: boolean;
  info(): Promise<ServerInfo>;
  invitePage(): Promise<string>;
  update(session: Session, me: Me): Promise<void>;
  expire(session: Session, reason: KeyfoldError): void;
  signOut(): Promise<void>;
}

/** One sign-in on one client: the bearer token, and the keys that it was unlocked with. */
export class Session implements Tenant {
  readonly device: SessionHost;
  readonly lifetime = new Lifetime();
  readonly api: Api;
  /** The current one. It changes only in `renew`. */
  identity: Identity;
  /** Never stored, so that only the page which proved a credential can use that proof. */
  secret: string;
  #token: string;
  /** Earlier identities that the current one holds. */
  readonly #held = new Map<string, Identity>();
  #unwrapped = "";
  readonly #retired = new Set<string>();
  /** The earlier identities, as their seeds, of which `#retired` is known to tell. */
  #retiredAsOf: string | undefined;
  #renewal: Promise<unknown> = Promise.resolve();
  #me: Me;
  erased = false;

  /** Takes over `identity`, and frees it when it ends. */
  constructor(device: SessionHost, identity: Identity, { token, me, secret = newSecret() }: Begun) {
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
    attestation: "end-sign-in" | "resume-sign-in" | "change-address" | "membership-token",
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

  async security(): Promise<Security> {
    const { id, restoredSeeds } = this.#me;
    const security = await this.api.ask("GET /me/security", answers.security, {
      headers: freshHeader(this.secret),
    });
    if (security.retired.length > 0) await this.noteRetired(security.retired);
    if (id !== this.#me.id) return security;
    this.#retiredAsOf = restoredSeeds.join();
    // A key that has yet to settle may be a thief's.
    const disputed = security.changes.some(({ kind }) => kind === "recovery_key_replaced");
    if (security.recoverySeed && !disputed) await keepRecoverySeed(this, security.recoverySeed);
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

  /** Whether an earlier identity is one that a lost device holds. */
  async isRetired(id: string): Promise<boolean> {
    if (id === this.#me.id) return false;
    if (!this.#retired.has(id)) await this.noteRetired([]);
    if (!this.#retired.has(id) && this.#retiredAsOf !== this.#me.restoredSeeds.join()) await this.security();
    return this.#retired.has(id);
  }

  /** Kept on the device, so that a server cannot take it back after a reload or a new sign-in. */
  noteRetired(ids: Iterable<string>): Promise<void> {
    for (const id of ids) this.#retired.add(id);
    return editNote<Record<string, true>, void>(this, "retired", (note) => {
      for (const id of Object.keys(note)) this.#retired.add(id);
      for (const id of this.#retired) note[id] = true;
    });
  }

  /**
   * Goes on under new keys and the sign-in that `send` gets for them, so that open accounts stay open. Takes over
   * `identity` if it succeeds. The old token ends on the way, so `send` gets an `Api` that this cannot end.
   */
  renew(identity: Identity, send: (api: Api) => Promise<Begun>): Promise<void> {
    const renewal = send(new Api(this.device.server, this.device.lifetime, { token: this.#token })).then(
      (begun) => {
        this.lifetime.check();
        if (begun.me.id !== identity.id) throw tampered("it describes another user");
        this.#held.set(this.#me.id, this.identity);
        for (const id of this.#held.keys()) this.#retired.add(id);
        [this.identity, this.#token, this.#me] = [identity, begun.token, begun.me];
        this.secret = begun.secret ?? newSecret();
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

  /** A sign-in that a bearer token alone has ended goes on for a device that has the identity. */
  async #resume(refused: string): Promise<boolean> {
    await this.#renewal;
    if (refused !== this.#token) return true;
    this.lifetime.check();
    const api = new Api(this.device.server, this.lifetime, { token: refused });
    const headers = { "keyfold-attestation": this.attest("resume-sign-in") };
    try {
      await api.send("POST /sessions/resume", { headers, once: true });
      return true;
    } catch (error) {
      // Only a refusal may cost the device its keys.
      if (isPassing(error) || hasCode(error, "network", "rate_limited", "internal")) throw error;
      return false;
    }
  }
}
