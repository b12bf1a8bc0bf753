// One client's standing with one server: who is signed in, and how that is kept and shared between tabs.

import { hasCode, KeyfoldError, tampered, unsupported } from "../errors.ts";
import type { Identity } from "../generated/keyfold_wasm.js";
import { API_VERSION, type Me, type SignedIn, type Ticket } from "../generated/wire.ts";
import { Lifetime } from "../lifetime.ts";
import { Listeners } from "../listeners.ts";
import { Queue } from "../queue.ts";
import { hasStarted, startEngine } from "../runtime/engine.ts";
import type { WasmSource } from "../runtime/load.ts";
import { returns } from "../runtime/page.ts";
import { isDamage, warnOfStorage } from "../storage/faults.ts";
import { type Keeping, without } from "../storage/keeping.ts";
import { dropDeviceSeed, keepSeed, wrapUnderDevice } from "../storage/kept-seeds.ts";
import * as answers from "../transport/answers.ts";
import { Api, type Server } from "../transport/api.ts";
import { Clock } from "../transport/clock.ts";
import { parse } from "../transport/shapes.ts";
import type { DiscardOptions, GetJwt, ServerInfo, User } from "../types.ts";
import { FollowedLogin } from "./app-login.ts";
import { erase, type Occupant, occupantOf } from "./erasing.ts";
import { ownInvitePage, shareOrigin } from "./invite-page.ts";
import { type Begun, Session, type SessionHost } from "./session.ts";

type Choices = {
  inviteUrl: string | undefined;
  autoCompact: boolean;
  wasm: WasmSource | undefined;
  getJwt: GetJwt | undefined;
};

export class Device implements SessionHost {
  readonly server: Server;
  readonly inviteUrl: string | undefined;
  readonly autoCompact: boolean;
  readonly clock = new Clock();
  readonly lifetime = new Lifetime();
  readonly api: Api;
  readonly appLogin: FollowedLogin | undefined;
  readonly userChanges = new Listeners<User | null>();
  keeping: Keeping;
  keeps: Promise<unknown> = Promise.resolve();
  /** Whoever was here last, while nobody is signed in. Theirs is the only store that signing out erases. */
  last: Occupant | undefined;
  user: User | null = null;
  /** An identity provider's word, until it has led to a sign-in. */
  ticket: Ticket | undefined;
  readonly #wasm: WasmSource | undefined;
  #session: Session | undefined;
  #info: ServerInfo | undefined;
  #channel: BroadcastChannel | undefined;
  /** Keeps the steps that touch the remembered sign-in in order. */
  readonly #steps = new Queue();
  /** How many sign-ins of this tab are newer than the remembered one, or about to be. */
  #unstored = 0;
  /** The keys of ended sign-ins that are not beside their stores yet. Until they are, what is remembered must stay. */
  readonly #unkept = new Map<Session, Identity>();

  constructor(server: Server, keeping: Keeping, { inviteUrl, autoCompact, wasm, getJwt }: Choices) {
    this.#wasm = wasm;
    this.server = server;
    this.keeping = keeping;
    this.inviteUrl = inviteUrl;
    this.autoCompact = autoCompact;
    this.api = new Api(server, this.lifetime);
    this.appLogin = getJwt && new FollowedLogin(this, getJwt);
  }

  /** Calls `use` once the main wasm module is there. If its download has failed, that is tried again. */
  async loaded<T>(use: () => Promise<T>): Promise<T> {
    if (!hasStarted()) await this.lifetime.race(startEngine(this.#wasm));
    return use();
  }

  /** Takes up a remembered sign-in, and begins to follow other tabs. */
  async start(): Promise<void> {
    try {
      // A device starts without the main module only if it remembers no sign-in.
      if (hasStarted()) await this.#recall();
    } catch (error) {
      warnOfStorage(error);
      const giveUp = (): unknown => (this.keeping = without(this.keeping));
      // What is damaged is of no use; a storage that cannot even drop it is of none either.
      if (this.keeping.channel) await (isDamage(error) ? this.keeping.forget().catch(giveUp) : giveUp());
    }
    if (!this.keeping.channel || typeof BroadcastChannel === "undefined") return;
    this.#channel = new BroadcastChannel(this.keeping.channel);
    const hear = (): void => void this.loaded(() => this.#steps.run(() => this.#hear())).catch(() => {});
    this.#channel.onmessage = hear;
    this.lifetime.watch(returns.add(hear));
    // Another tab may have signed in since the storage was found empty.
    if (!hasStarted()) hear();
  }

  get occupant(): Occupant | undefined {
    return this.#session ? occupantOf(this.#session) : this.last;
  }

  get current(): Session | undefined {
    return this.#session;
  }

  get session(): Session {
    this.lifetime.check();
    if (!this.#session) throw signedOut();
    return this.#session;
  }

  async info(): Promise<ServerInfo> {
    const answer = await this.api.send("GET /config");
    if ((await this.api.read(answer, answers.version)).formatVersion !== API_VERSION)
      throw unsupported("The server's data");
    const { now, formatVersion, ...info } = parse(answer, answers.config);
    this.clock.set(now);
    this.#info = info;
    return this.#info;
  }

  /** The page that invitation links point to. */
  async invitePage(): Promise<string> {
    return this.inviteUrl ?? ownInvitePage(this.server.url) ?? (await this.#serversInvitePage());
  }

  /** The same for a link that the server mails. Null leaves it to the operator, who may know this app's page better. */
  async mailedInvitePage(): Promise<string | null> {
    if (this.inviteUrl) return this.inviteUrl;
    const own = ownInvitePage(this.server.url);
    if (!own || shareOrigin(own, this.server.url)) return null;
    return shareOrigin(own, await this.#serversInvitePage()) ? null : own;
  }

  async #serversInvitePage(): Promise<string> {
    return (this.#info ?? (await this.info())).inviteUrl;
  }

  /** Takes over `identity`, also when this fails. */
  async begin(identity: Identity, begun: Begun): Promise<void> {
    if (this.lifetime.reason || begun.me.id !== identity.id) {
      identity.free();
      throw this.lifetime.reason ?? tampered("it describes another user");
    }
    const [revoke, session] = [this.#session?.revocation(), new Session(this, identity, begun)];
    if (this.#session && this.#session.me.id !== identity.id) this.#holdKeys(this.#session);
    this.ticket = undefined;
    this.#replace(session, signedOut());
    // The app may have signed them out while their passphrase was being stretched.
    if (this.appLogin?.disowns(begun.me.externalId)) {
      this.lock(session);
      throw signedOut();
    }
    await Promise.all([this.#leading(() => this.#remember(session)), revoke?.()]);
    this.#announce();
  }

  /** Goes on under new keys, as `Session.renew` does, and remembers them. */
  renew(session: Session, identity: Identity, send: (api: Api) => Promise<Begun>): Promise<void> {
    return this.#leading(async () => {
      await session.renew(identity, send);
      // Failing here would cost the caller a recovery key that has been stored.
      await this.#store(session).catch(() => {});
    });
  }

  async update(session: Session, me: Me): Promise<void> {
    // An answer from before the user got new keys may arrive after them.
    if (me.id !== session.me.id && session.earlierIdentities().has(me.id)) return;
    if (JSON.stringify(me) === JSON.stringify(session.me)) return;
    session.me = me;
    await this.#store(session);
  }

  /** Remembers a sign-in that has changed, and tells listeners and other tabs. */
  async #store(session: Session): Promise<void> {
    await this.#remember(session);
    this.#announce();
  }

  /** The server no longer knows this sign-in. The device keeps its store and its keys, which may be the only ones. */
  expire(session: Session, reason: KeyfoldError): void {
    if (session !== this.#session) return;
    this.#holdKeys(session);
    this.#end(session, reason);
  }

  /** The app has someone else, or nobody. The store stays, and only its person's own secrets open it again. */
  lock(session: Session): void {
    if (session !== this.#session) return;
    const [revoke, store, { id }] = [session.revocation(), session.store(), session.me];
    this.#end(session, signedOut());
    this.#steps.run(async () => dropDeviceSeed(await store, id)).catch(() => {});
    store.catch(() => {});
    void revoke();
  }

  #end(session: Session, reason: KeyfoldError): void {
    this.#replace(undefined, reason);
    this.#announce();
    const forget = async (): Promise<void> => {
      await this.#keepKeys();
      // Another tab may have signed in afresh meanwhile.
      const [identity, signIn] = (await this.keeping.recall()) ?? [];
      identity?.free();
      if (signIn && session.hasToken(JSON.parse(signIn).token)) await this.keeping.forget();
      this.#channel?.postMessage("changed");
    };
    this.#steps.run(forget).catch(() => {});
  }

  /** Resolves when what the end of a sign-in has begun to store is stored. */
  async settled(): Promise<void> {
    await Promise.all([this.keeps, this.#steps.run(async () => {})]);
  }

  signOut(options: DiscardOptions): Promise<void> {
    this.lifetime.check();
    const [occupant, session] = [this.occupant, this.#session];
    const revoke = session?.revocation();
    const leave = async (): Promise<void> => {
      if (this.#session && this.#session !== session) return;
      this.#replace(undefined, signedOut());
      [this.ticket, this.last] = [undefined, undefined];
      await this.keeping.forget();
    };
    return this.#steps.run(async () => {
      try {
        await (occupant ? erase(this, occupant, options, leave) : leave());
      } catch (cause) {
        if (hasCode(cause, "unsent_writes", "invalid_request")) throw cause;
        // A storage that fails must not keep anyone signed in.
        await leave().catch(() => {});
        const message =
          "Signed out, but this device's storage could not be erased. Clear this app's stored data.";
        throw new KeyfoldError("storage_failed", message, { cause });
      } finally {
        this.#channel?.postMessage("changed");
        this.#announce();
        if (this.#session !== session) await revoke?.();
      }
    });
  }

  close(): void {
    const closed = new KeyfoldError(
      "closed",
      "This Keyfold client is closed. Call Keyfold.connect() for a new one.",
    );
    this.#replace(undefined, closed);
    this.lifetime.end(closed);
    this.last = undefined;
    void this.#steps.run(async () => {
      for (const identity of this.#unkept.values()) identity.free();
      this.#unkept.clear();
    });
    this.keeping.close?.();
    this.#channel?.close();
    this.#channel = undefined;
  }

  #holdKeys(ending: Session): void {
    this.#unkept.set(ending, ending.identity.share());
  }

  /** Only within `#steps`. If it fails, the next step that would replace the remembered sign-in tries again. */
  async #keepKeys(): Promise<void> {
    for (const [session, identity] of this.#unkept) {
      try {
        const store = await session.store();
        await store.locked(() => store.write("owner", { email: session.me.email }));
        await keepSeed(store, identity.id, "device", await wrapUnderDevice(this.keeping, identity));
      } catch (error) {
        if (!hasCode(error, "closed")) throw error;
      }
      this.#unkept.delete(session);
      identity.free();
    }
  }

  /** Other tabs drop the sign-in that `step` ends, and say so. That news must not end the one that follows it. */
  async #leading(step: () => Promise<void>): Promise<void> {
    this.#unstored++;
    await step().finally(() => this.#unstored--);
  }

  async #hear(): Promise<void> {
    if (this.#unstored > 0) return;
    if (!(await this.#recall())) this.#replace(undefined, signedOut());
    this.#announce();
  }

  async #recall(): Promise<boolean> {
    const remembered = await this.keeping.recall();
    if (!remembered) return false;
    const [identity, signIn] = remembered;
    const { token, me: stored }: SignedIn = JSON.parse(signIn);
    // Earlier releases stored neither.
    const me = { ...stored, externalId: stored.externalId ?? null, hasPassword: stored.hasPassword ?? true };
    if (this.lifetime.reason || this.#session?.hasToken(token)) {
      identity.free();
      if (this.#session) this.#session.me = me;
    } else {
      this.#replace(new Session(this, identity, { token, me }), signedOut());
    }
    this.#announce();
    return true;
  }

  #remember(session: Session): Promise<void> {
    return this.#steps.run(async () => {
      const remember = async (): Promise<void> => {
        await this.#keepKeys();
        if (session === this.#session) await this.keeping.remember(session.identity, session.expose());
      };
      await remember().catch(warnOfStorage);
      this.#channel?.postMessage("changed");
    });
  }

  #replace(session: Session | undefined, reason: KeyfoldError): void {
    const earlier = this.#session;
    if (earlier) this.last = occupantOf(earlier);
    this.#session = session;
    earlier?.lifetime.end(reason);
  }

  #announce(): void {
    if (this.lifetime.reason) return;
    const user = this.#session ? describe(this.#session.me) : null;
    if (JSON.stringify(user) === JSON.stringify(this.user)) return;
    this.user = user;
    this.userChanges.emit(user);
  }
}

function describe(me: Me): User {
  const { sessionId, restoredSeeds, hasOtherSignUp, ...user } = me;
  return user;
}

function signedOut(): KeyfoldError {
  return new KeyfoldError("unauthenticated", "You are not signed in. Sign in and try again.");
}
