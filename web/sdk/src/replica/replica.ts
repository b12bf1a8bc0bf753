// One account on this device. It moves only from one wholly verified state to the next.

import { concat } from "../bytes.ts";
import { hasCode, KeyfoldError, rewritten } from "../errors.ts";
import { AccountState } from "../generated/keyfold_wasm.js";
import type { Heads, Role } from "../generated/wire.ts";
import { Listeners } from "../listeners.ts";
import { Queue } from "../queue.ts";
import type { Api } from "../transport/api.ts";
import type { Change, TaskOptions } from "../types.ts";
import type { Session } from "../user/session.ts";
import type { Cache } from "./cache/cache.ts";
import { applyDelta, type Copy, type Delta, exceeds, isNamedLater } from "./copy.ts";
import { sameHeads } from "./heads.ts";
import { catchUp } from "./reading/catch-up.ts";
import type { Page } from "./reading/page.ts";
import { Reading } from "./reading/reading.ts";

/** A caller does not wait while more operations than this go into the cache. */
const AWAITED_OPERATIONS = 1_000;

export class Replica {
  readonly session: Session;
  readonly id: string;
  readonly changes = new Listeners<Change>();
  /** Told after each sync and each own step, whether or not it brought news. */
  readonly advances = new Listeners<void>();
  state: AccountState;
  copy: Copy;
  /** Null until the first sync. */
  role: Role | null = null;
  /** Absent for a second look at an account, which must leave this device's own state alone. */
  cache: Cache | undefined;
  /** The role to show: as of the last sync, or of the copy that this device had before the first. */
  knownRole: Role | null = null;
  /** Goes up whenever what an account shows changes. */
  revision = 0;
  /** The copy is being shown before the first sync, so that one's news is a change like any other. */
  shownEarly = false;
  /** How many tasks have been queued that a later write must not overtake. */
  barriers = 0;
  /** The last sync found that this user is no longer a member. */
  shutOut = false;
  #forgotten = false;
  readonly #queue = new Queue();
  readonly #unwatch: () => void;
  #loaded = false;
  #loading: Promise<void> | undefined;

  constructor(session: Session, id: string, cache?: Cache) {
    this.session = session;
    this.id = id;
    this.cache = cache;
    this.state = new AccountState(id, session.identity);
    const position = { name: "", heads: this.state.heads(), chain: this.state.saveChain(), problems: [] };
    this.copy = { position, entries: [], records: new Map(), deleted: new Map() };
    this.#unwatch = session.lifetime.watch(() => this.state.free());
  }

  get api(): Api {
    return this.session.api;
  }

  get path(): `/accounts/${string}` {
    return `/accounts/${this.id}`;
  }

  get heads(): Heads {
    return this.copy.position.heads;
  }

  /** The time to put in an entry. */
  now(): number {
    return this.session.device.clock.now();
  }

  /** Runs `task` while nothing else reads from or writes to the server for this account. */
  exclusive<T>(task: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    this.barriers += 1;
    return this.reading(task, signal);
  }

  /** The same for a task that writes nothing. */
  reading<T>(task: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { lifetime } = this.session;
    const result = this.#queue.run(async () => {
      lifetime.check(signal);
      if (this.#forgotten)
        throw new KeyfoldError(
          "closed",
          "This {account}'s copy was removed from this device. Open it again.",
        );
      if (!this.#loaded) await this.load();
      return task();
    });
    return signal ? lifetime.race(result, signal) : result;
  }

  sync(task: TaskOptions = {}): Promise<void> {
    return this.reading(() => this.pull(task), task.signal);
  }

  /** Takes up the device's copy, without waiting for a task that is waiting for the network. */
  async load(): Promise<void> {
    if (this.#loaded) return;
    this.#loading ??= this.#load().finally(() => (this.#loading = undefined));
    await this.#loading;
  }

  /** Erases the device's copy, and ends this replica so that it stores none again. */
  async forget(): Promise<void> {
    const { cache } = this;
    [this.cache, this.#forgotten] = [undefined, true];
    await cache?.erase();
  }

  /** Whether another tab has verified something that this one has not, such as a removal. */
  async isBehindDevice(): Promise<boolean> {
    const seen = await this.cache?.position();
    return seen !== undefined && !this.state.holds(seen.heads);
  }

  /** Fetches and verifies what is new, from `page` on if that has come already. Only within `exclusive`. */
  pull(task: TaskOptions = {}, page?: Page): Promise<void> {
    return this.#pull(task, page).catch((error: unknown) => {
      // Another tab may have verified more while the page was on its way.
      if (!page || !hasCode(error, "history_rewritten")) throw error;
      return this.#pull(task);
    });
  }

  async #pull(task: TaskOptions, page?: Page): Promise<void> {
    const seen = await this.cache?.position();
    await this.advance(task, async (reading) => {
      if (seen) reading.state.expect(seen.heads);
      await catchUp(this.session, this.id, reading, { commits: true, keys: this.role === null, page });
    }).catch((error: unknown) => {
      this.shutOut ||= hasCode(error, "forbidden");
      throw error;
    });
    this.shutOut = false;
    const { problems } = this.copy.position;
    if (problems.some(({ kind, epoch }) => kind === "missing_key" && this.state.hasKey(epoch)))
      await this.#reread(task);
  }

  /** Lets `read` take news into a fork, and adopts that unless it throws or returns false. Only within `exclusive`. */
  async advance(task: TaskOptions, read: (reading: Reading) => Promise<unknown>): Promise<void> {
    const reading = new Reading(this.state, this.copy.position, task);
    let delta: Delta | undefined;
    try {
      const finished = (await read(reading)) === false ? undefined : await reading.finish();
      if (finished?.entries.length) await this.#refuseFork(reading.state);
      this.session.lifetime.check();
      delta = finished;
    } finally {
      if (!delta) reading.state.free();
    }
    if (!delta) return;

    const first = this.role === null && !this.shownEarly;
    const before = this.copy.position;
    this.#become(reading.state);
    const changed = applyDelta(this.copy, delta);
    this.advances.emit();
    const renamed = before.name !== delta.position.name;
    if (renamed || delta.replaces || !sameHeads(delta.from, delta.position.heads)) {
      this.revision += 1;
      const saved = this.cache?.save(this.copy, delta).catch(() => {});
      const members = delta.entries.length > 0;
      if (this.changes.size > 0 && !first)
        this.changes.emit({ ids: changed(), members, ...(renamed && { renamed }) });
      if (this.cache && !exceeds(delta.batches, AWAITED_OPERATIONS)) await saved;
    } else if (isNamedLater(delta.position, before)) {
      // The name is the same again, and the ones between must not come back after a reload.
      await this.cache?.save(this.copy, delta).catch(() => {});
    }
    const resealed = Promise.all(reading.claimed.map((epoch) => this.#reseal(epoch)));
    // A page lives on to finish it, and has an account to draw. A program may be about to exit.
    if (typeof document === "undefined") await resealed;
    else resealed.catch(() => {});
  }

  /** Drops this device's history for that of `other`, which is used up. Only within `exclusive`. */
  async replaceWith(other: Replica): Promise<void> {
    const ids = [...new Set([...this.copy.records.keys(), ...other.copy.records.keys()])];
    this.#become(other.state.fork());
    this.copy = other.copy;
    this.revision += 1;
    await this.cache?.save(this.copy);
    this.changes.emit({ ids, members: true });
  }

  /** Takes up a copy that this device verified earlier. Only before the first sync. */
  restore(copy: Copy): void {
    this.state.restore(concat(copy.entries), copy.position.chain);
    this.copy = copy;
    const own = [this.session.me.id, ...this.session.earlierIdentities().keys()];
    const places = own.length > 1 ? this.state.members().filter(({ id }) => own.includes(id)) : [];
    this.knownRole = this.state.role() ?? places[0]?.role ?? null;
  }

  /** For a replica that is done with before its sign-in ends. */
  free(): void {
    this.#unwatch();
    if (!this.session.lifetime.reason) this.state.free();
  }

  async #load(): Promise<void> {
    const copy = await this.cache?.load();
    this.session.lifetime.check();
    if (copy) this.restore(copy);
    this.#loaded = true;
  }

  /** Asked last, because another tab may have verified a removal while the server kept this one waiting. */
  async #refuseFork(state: AccountState): Promise<void> {
    const seen = (await this.cache?.position())?.heads;
    if (seen && seen.logLength <= state.heads().logLength && !state.holdsLog(seen)) throw rewritten();
  }

  #become(state: AccountState): void {
    this.state.free();
    this.state = state;
    this.role = state.role();
    if (this.role !== this.knownRole) this.revision += 1;
    this.knownRole = this.role;
  }

  /** A key has come that earlier commits need. Starting over gives up the pinned head, so it must end there. */
  #reread(task: TaskOptions): Promise<void> {
    return this.advance(task, async (reading) => {
      reading.rewind();
      await catchUp(this.session, this.id, reading, { commits: true, keys: false });
      return sameHeads(reading.state.heads(), this.heads);
    });
  }

  /** Lets the server drop what the invitation's token opens. If this fails, the next opening tries again. */
  async #reseal(epoch: number): Promise<void> {
    const body = this.state.resealToSelf(epoch);
    await this.api.send(`PUT ${this.path}/grant`, { body, once: true }).catch(() => {});
  }
}
