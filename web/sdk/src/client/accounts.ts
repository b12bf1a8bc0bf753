// The accounts of one sign-in: creating, listing and opening them.

import type { Account } from "../account/account.ts";
import { eachAtOnce } from "../at-once.ts";
import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import { foundAccount } from "../generated/keyfold_wasm.js";
import type { AccountHeads } from "../generated/wire.ts";
import { flag, hexId, only, requiredText } from "../inputs.ts";
import { Listeners } from "../listeners.ts";
import { Cache } from "../replica/cache.ts";
import { positions } from "../replica/positions.ts";
import { Replica } from "../replica/replica.ts";
import { replaceRetired } from "../replica/writing/steps.ts";
import { withLog } from "../sharing/leaving.ts";
import { failOfStorage, warnOfStorage } from "../storage/faults.ts";
import { keptIdentities } from "../storage/kept-seeds.ts";
import { isWrite } from "../storage/layout.ts";
import * as answers from "../transport/answers.ts";
import type { AccountSummary, DiscardOptions, OpenOptions } from "../types.ts";
import { takeInherited } from "../user/recovery.ts";
import type { Session } from "../user/session.ts";
import { MAX_NAME } from "../user/sign-in.ts";
import { Held } from "./held.ts";
import { forgetSummary, type Sources, summarise, summariseOne } from "./summaries.ts";

const bySession = new WeakMap<Session, Accounts>();

export class Accounts implements Sources {
  readonly session: Session;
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
    this.session = session;
  }

  async create(name: unknown): Promise<Account> {
    const { api, device, identity } = this.session;
    const title = requiredText(name, "The {account}'s name", MAX_NAME);
    // For the server's clock, and its format version.
    await Promise.all([device.info(), this.session.requireSoundKeys()]);
    const [id, body] = foundAccount(identity, title, device.clock.now());
    await api.send("POST /accounts", { body });
    return this.open(id);
  }

  async open(id: string, options: OpenOptions = {}): Promise<Account> {
    const offline = flag(only(options, "offline", "signal", "onProgress").offline, "`offline`");
    const { lacks } = this.session.device.keeping;
    if (offline && lacks === "storage") {
      throw invalid(
        'Offline mode needs a place to keep writes. Give `Keyfold.connect` a `storage`, or "memory" if they may be lost.',
      );
    }
    if (offline && lacks) failOfStorage(new Error("the device has no storage that works"));
    const held = this.hold(id);
    const { replica, sender } = held;
    if (offline) await replica.load();
    if (offline && replica.hasCopy) {
      replica.shownEarly = true;
      await held.inherit();
      await sender.queue.refresh().catch(warnOfStorage);
      sender.send();
      void this.#resumeQueues();
      return held.offline;
    }
    await this.#resumeQueues();
    try {
      await this.#inherit();
      await replica.sync(options);
    } catch (error) {
      // Writes that were handed back must stay within reach, also when the copy has gone.
      if (offline && hasCode(error, "forbidden") && sender.queue.writes.size > 0) return held.offline;
      throw error;
    }
    await held.inherit();
    // It can be read meanwhile, and the next write tries again.
    await this.replaceRetired(replica).catch(() => {});
    if (offline) await sender.resume().catch(warnOfStorage);
    return offline ? held.offline : held.account;
  }

  async forget(id: string, options: DiscardOptions): Promise<void> {
    const held = this.hold(id);
    await held.erase(options);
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
      const release = (): unknown => this.#held.get(id) === held && this.#held.delete(id);
      held = new Held(new Replica(this.session, id, this.cacheOf(id)), release);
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

  readonly cacheOf = (id: string): Cache => new Cache(() => this.session.store(), id);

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
    await eachAtOnce(unsecured, (id) => this.open(id).catch(() => {}));
    const [rows, copies, inheritable] = await Promise.all([
      this.#rows(),
      positions(this.session),
      this.#inheritable().catch(warnOfStorage),
    ]);
    for (const { id } of rows) if (inheritable?.has(id)) await this.open(id).catch(() => {});
    return summarise(this, rows, copies);
  }

  /** Leaves every account and deletes those with no other member, unless that would strand someone. */
  async giveUpAll(): Promise<void> {
    const own = new Set(this.session.ownIds());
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

  /** The accounts in which another store on this device has writes, which may be an earlier identity's. */
  async #inheritable(): Promise<Set<string | undefined>> {
    const { id } = await this.session.store();
    const others = (await keptIdentities(this.session.device.keeping)).filter(
      ({ stores }) => !stores.includes(id),
    );
    return new Set(others.flatMap(({ names }) => names.filter(isWrite).map(({ account }) => account)));
  }

  /** Writes that an earlier run has left waiting are sent, whichever accounts are opened now and in whichever mode. */
  #resumeQueues(): Promise<unknown> {
    const resume = async (): Promise<unknown> => {
      const writes = (await (await this.session.store()).names()).filter(isWrite);
      return eachAtOnce([...new Set(writes.map(({ account }) => account as string))], (id) =>
        this.hold(id).sender.resume(),
      );
    };
    this.#resumed ??= resume().catch(() => (this.#resumed = undefined));
    return this.#resumed;
  }
}
