// The accounts of one sign-in: creating, listing and opening them.

import type { Account } from "../account/account.ts";
import { hasCode, KeyfoldError } from "../errors.ts";
import { foundAccount } from "../generated/keyfold_wasm.js";
import type { AccountHeads } from "../generated/wire.ts";
import { flag, hexId, requiredText } from "../inputs.ts";
import { Listeners } from "../listeners.ts";
import { type Cache, type Caches, memoryCaches } from "../replica/cache/cache.ts";
import { storedCaches } from "../replica/cache/stored-cache.ts";
import { listRecords } from "../replica/copy.ts";
import { unsentOn } from "../replica/offline/queue-store.ts";
import { Replica } from "../replica/replica.ts";
import { replaceRetired } from "../replica/writing/steps.ts";
import { withLog } from "../sharing/leaving.ts";
import { newestCopy } from "../sharing/rewrite.ts";
import { ownLocker } from "../storage/locker.ts";
import * as answers from "../transport/answers.ts";
import type { AccountSummary, DiscardOptions, LocalCopy, OpenOptions } from "../types.ts";
import { takeInherited } from "../user/recovery.ts";
import type { Session } from "../user/session.ts";
import { MAX_NAME } from "../user/sign-in.ts";
import { Held } from "./held.ts";
import { forgetSummary, type Sources, summarise, summariseOne } from "./summaries.ts";
import { guardUnsent } from "./unsent.ts";

const bySession = new WeakMap<Session, Accounts>();

export class Accounts implements Sources {
  readonly session: Session;
  readonly #caches: Caches;
  readonly #held = new Map<string, Held>();
  readonly #newlyHeld = new Listeners<Held>();
  #inherited = false;
  #resumed: Promise<unknown> | undefined;

  static of(session: Session): Accounts {
    const accounts = bySession.get(session) ?? new Accounts(session);
    bySession.set(session, accounts);
    return accounts;
  }

  static hold(session: Session, id: string): Held {
    return Accounts.of(session).hold(id);
  }

  private constructor(session: Session) {
    const { shelf } = session.device.keeping;
    this.session = session;
    this.#caches = shelf
      ? storedCaches(shelf, { locker: () => ownLocker(session, shelf), isErased: () => session.erased })
      : memoryCaches(session);
  }

  async create(name: unknown): Promise<Account> {
    const { api, device, identity } = this.session;
    const title = requiredText(name, "The {account}'s name", MAX_NAME);
    // For the server's clock, and its format version.
    await device.info();
    const [id, body] = foundAccount(identity, title, device.clock.now());
    await api.send("POST /accounts", { body });
    return this.open(id);
  }

  async open(id: string, options: OpenOptions = {}): Promise<Account> {
    const [held, offline] = [this.hold(id), flag(options.offline, "`offline`")];
    const { replica } = held;
    if (offline) await replica.load();
    if (offline && replica.copy.entries.length > 0) {
      replica.shownEarly = true;
      const account = await held.offlineAccount();
      // This syncs too, when it can.
      held.outbox?.send();
      void this.#resumeQueues();
      return account;
    }
    await this.#resumeQueues();
    try {
      await this.#inherit();
      await replica.sync(options);
    } catch (error) {
      // Writes that wait or were handed back must stay within reach, also when the copy has gone.
      const unsent = offline ? await unsentOn(this.session.device) : [];
      if (hasCode(error, "aborted") || !unsent.some(({ accountId }) => accountId === replica.id)) throw error;
      return held.offlineAccount();
    }
    // It can be read meanwhile, and the next write tries again.
    await this.replaceRetired(replica).catch(() => {});
    return offline ? held.offlineAccount() : held.account;
  }

  async forget(id: string, options: DiscardOptions): Promise<void> {
    const held = this.hold(id);
    await guardUnsent(this.session.device, options, held.replica.id);
    this.#held.delete(held.replica.id);
    await held.forget();
    await forgetSummary(this.session, held.replica.id);
  }

  /** Only after a sync. */
  async replaceRetired(replica: Replica): Promise<void> {
    if (replica.state.identityId() !== this.session.me.id)
      await replica.exclusive(() => replaceRetired(replica));
  }

  /** The one replica of an account, and its public face. It may not have been synced yet. */
  hold(accountId: string): Held {
    const id = hexId(accountId, "The {account}'s id");
    let held = this.#held.get(id);
    if (!held) {
      held = new Held(new Replica(this.session, id, this.#caches.of(id)), () => this.#held.delete(id));
      this.#held.set(id, held);
      this.#newlyHeld.emit(held);
    }
    return held;
  }

  /** Calls `use` for each account that is held, now and from now on. Returns a function that stops it. */
  eachHeld(use: (held: Held) => void): () => void {
    for (const held of this.#held.values()) use(held);
    return this.#newlyHeld.add(use);
  }

  readonly cacheOf = (id: string): Cache => this.#caches.of(id);

  readonly opened = (id: string): Replica | undefined => {
    const replica = this.#held.get(id)?.replica;
    return replica?.role ? replica : undefined;
  };

  async ids(): Promise<string[]> {
    return (await this.#rows()).map(({ id }) => id);
  }

  async list(): Promise<AccountSummary[]> {
    await this.#resumeQueues();
    // Securing may have been cut short.
    const unsecured =
      this.session.me.restoredSeeds.length > 0 ? (await this.session.security()).unsecured : [];
    for (const id of unsecured) await this.open(id).catch(() => {});
    return summarise(this, await this.#rows());
  }

  async localCopy(id: string): Promise<LocalCopy | null> {
    const { replica } = this.hold(id);
    await replica.load();
    const copy = await newestCopy(replica);
    return copy.entries.length === 0
      ? null
      : { id: replica.id, name: copy.position.name, records: listRecords(copy) };
  }

  async localAccounts(): Promise<{ id: string; name: string }[]> {
    const named = async (id: string): Promise<{ id: string; name: string }[]> => {
      const position = await this.#caches.of(id).position();
      return position ? [{ id, name: position.name }] : [];
    };
    return (await Promise.all((await this.#caches.accounts()).map(named))).flat();
  }

  /** Leaves every account and deletes those with no other member, unless that would strand someone. */
  async giveUpAll(): Promise<void> {
    const own = new Set([this.session.me.id, ...this.session.earlierIdentities().keys()]);
    const plans: { row: AccountHeads; owns: boolean; shared: boolean; places: number }[] = [];
    for (const row of await this.#rows()) {
      const members = await withLog(this.session, row.id, "never", ({ state }) => state.members());
      const places = members.filter((member) => own.has(member.id));
      const owns = places.some(({ role }) => role === "owner");
      plans.push({ row, owns, shared: members.length > places.length, places: places.length });
    }
    const stranded = plans.filter(({ owns, shared }) => owns && shared);
    if (stranded.length > 0) {
      const summaries = (await Promise.all(stranded.map(({ row }) => summariseOne(this, row)))).flat();
      const names = summaries.map(({ name }) => (name ? `“${name}”` : "one of your {accounts}")).join(", ");
      throw new KeyfoldError(
        "accounts_remain",
        `Others still use ${names}. Transfer or delete each such {account} before deleting your login.`,
      );
    }
    for (const { row, owns, places } of plans) {
      const { id } = row;
      if (owns) await this.hold(id).account.destroy();
      else for (let left = 0; left < places; left++) await this.hold(id).account.leave();
    }
  }

  /** Mends what an earlier release, or a restore that was cut short, has left set aside. */
  async #inherit(): Promise<void> {
    if (!this.#inherited) await takeInherited(this.session);
    this.#inherited = true;
  }

  async #rows(): Promise<AccountHeads[]> {
    await this.#inherit();
    const { items } = await this.session.api.list("/accounts", answers.accounts);
    return [...new Map(items.map((row) => [row.id, row])).values()];
  }

  /** Writes that an earlier run has left waiting are sent, whichever accounts are opened now and in whichever mode. */
  #resumeQueues(): Promise<unknown> {
    const resume = async (): Promise<unknown> => {
      const waiting = (await unsentOn(this.session.device)).filter(({ rejected }) => !rejected);
      return Promise.all(
        [...new Set(waiting.map(({ accountId }) => accountId))].map((id) => this.hold(id).resume()),
      );
    };
    this.#resumed ??= resume().catch(() => (this.#resumed = undefined));
    return this.#resumed;
  }
}
