import { tampered } from "../errors.ts";
import { Identity } from "../generated/keyfold_wasm.js";
import type { Me } from "../generated/wire.ts";
import { Lifetime } from "../lifetime.ts";
import * as answers from "../transport/answers.ts";
import { Api } from "../transport/api.ts";
import type { Device } from "./device.ts";

/** One sign-in on one client: the bearer token, and the keys that it was unlocked with. */
export class Session {
  readonly device: Device;
  readonly identity: Identity;
  readonly lifetime = new Lifetime();
  readonly api: Api;
  readonly #token: string;
  /** Identities from before a reset that were restored. */
  readonly #restored = new Map<string, Identity>();
  #me: Me;
  /** Set at sign-out, after which nothing more may be stored. */
  erased = false;

  /** Takes over `identity`, and frees it when it ends. */
  constructor(device: Device, identity: Identity, token: string, me: Me) {
    this.device = device;
    this.identity = identity;
    this.#token = token;
    this.#me = me;
    this.api = new Api(device.server, this.lifetime, {
      token,
      onEnded: (error) => device.expire(this, error),
    });
    this.lifetime.watch(() => {
      for (const held of [identity, ...this.#restored.values()]) held.free();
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

  async refresh(): Promise<void> {
    await this.device.update(this, await this.api.ask("GET /me", answers.me));
  }

  /** Whichever of this person's identities has this id. */
  async identityWithId(id: string): Promise<Identity> {
    if (id === this.#me.id) return this.identity;
    if (!this.#restored.has(id)) {
      await this.refresh();
      this.lifetime.check();
      this.#unwrapRestored();
    }
    const identity = this.#restored.get(id);
    if (!identity) throw tampered("it takes this user for someone else");
    return identity;
  }

  /** Tells the server that this sign-in is over, if it can be reached soon. */
  async revoke(): Promise<void> {
    const { server } = this.device;
    const signIn = { token: this.#token, onEnded: () => {} };
    const api = new Api({ ...server, timeout: Math.min(server.timeout, 5_000) }, new Lifetime(), signIn);
    await api
      .send(`DELETE /me/sessions/${encodeURIComponent(this.#me.sessionId)}`, { once: true })
      .catch(() => {});
  }

  #unwrapRestored(): void {
    const key = this.identity.asUnlockKey();
    try {
      for (const wrapped of this.#me.restoredSeeds) {
        const identity = Identity.unwrap(wrapped, key);
        if (this.#restored.has(identity.id)) identity.free();
        else this.#restored.set(identity.id, identity);
      }
    } finally {
      key.free();
    }
  }
}
