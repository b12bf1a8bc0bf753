// One account on this device. It moves only from one wholly verified state to the next.

import { concat } from "../bytes.ts";
import { hasCode, isPassing, KeyfoldError, rewritten, toKeyfoldError } from "../errors.ts";
import { AccountState } from "../generated/keyfold_wasm.js";
import type { Heads, Role } from "../generated/wire.ts";
import { sameHeads } from "../heads.ts";
import { Listeners } from "../listeners.ts";
import { Queue } from "../queue.ts";
import { holding, release } from "../runtime/engine.ts";
import { warnOfStorage } from "../storage/faults.ts";
import { stampOf } from "../storage/layout.ts";
import type { Api } from "../transport/api.ts";
import type { Change, TaskOptions } from "../types.ts";
import { noteLacking } from "../user/erasing.ts";
import type { Session } from "../user/session.ts";
import type { Cache } from "./cache.ts";
import {
  applyDelta,
  type Copy,
  type Delta,
  emptyCopy,
  exceeds,
  isNamedLater,
  type Position,
} from "./copy.ts";
import { catchUp } from "./reading/catch-up.ts";
import type { Page } from "./reading/page.ts";
import { Reading } from "./reading/reading.ts";
import { stampAt } from "./trail.ts";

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
    const position = { name: "", heads: this.state.heads(), chain: "", problems: [] };
    this.copy = emptyCopy(position);
    this.#unwatch = session.lifetime.watch(() => release(this.state));
  }

  get hasCopy(): boolean {
    return this.copy.entries.length > 0;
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
      return task().catch((error: unknown) => Promise.reject(this.recover(error)));
    });
    return signal ? lifetime.race(result, signal) : result;
  }

  sync(task: TaskOptions = {}): Promise<void> {
    return this.reading(() => this.pull(task), task.signal);
  }

  /** Takes up the device's copy, without waiting for a task that is waiting for the network. */
  async load(): Promise<void> {
    if (this.#loaded || this.hasCopy) return;
    const load = async (): Promise<void> => {
      const copy = await this.cache?.load();
      if (copy) await this.restore(copy);
      this.#loaded = true;
    };
    this.#loading ??= load()
      .catch(warnOfStorage)
      .finally(() => (this.#loading = undefined));
    await this.#loading;
    this.session.lifetime.check();
  }

  /** Ends this replica, so that it stores no copy again. */
  forget(): void {
    [this.cache, this.#forgotten] = [undefined, true];
  }

  /** Whether all that was verified up to these heads is in this replica's history. */
  covers(heads: Heads): boolean {
    const stamp = stampOf(heads.commitHead);
    return (
      this.hasCopy && this.state.holds(heads) && (stampAt(this.copy, heads.commitSeq) ?? stamp) === stamp
    );
  }

  /** Whether another tab has verified something that this one has not, such as a removal. */
  async isBehindDevice(): Promise<boolean> {
    const seen = await this.cache?.position();
    return seen !== undefined && !this.covers(seen.heads);
  }

  /** A call that trapped, as when the wasm module is out of memory, has left the state locked. It is made again. */
  recover(error: unknown): unknown {
    if (!(error instanceof WebAssembly.RuntimeError) || this.session.lifetime.reason) return error;
    release(this.state);
    this.state = new AccountState(this.id, this.session.identity);
    if (this.hasCopy) this.state.restore(concat(this.copy.entries), this.copy.position.chain);
    // The next sync brings the keys.
    [this.shownEarly, this.role] = [this.shownEarly || this.role !== null, null];
    return toKeyfoldError(error);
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
    try {
      await this.advance(task, async (reading) => {
        if (seen && !this.covers(seen.heads)) reading.state.expect(seen.heads);
        await catchUp(this.session, this.id, reading, { commits: true, keys: this.role === null, page });
      });
      // The stored copy may have parted from this one before where this one began.
      if (seen && !this.covers(seen.heads)) throw rewritten();
    } catch (error) {
      this.shutOut ||= hasCode(error, "forbidden");
      // This may be the only copy by now.
      if (this.cache?.unsaved && this.hasCopy && !isPassing(error))
        await this.cache.save(this.copy, (heads) => this.covers(heads));
      if (this.cache && !page && hasCode(error, "history_rewritten"))
        await noteLacking(this.session, [this.id], true);
      throw error;
    }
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
      if (finished) await this.#saveKeys(reading.state, finished.position);
      if (finished?.entries.length) await this.#refuseFork(reading.state);
      this.session.lifetime.check();
      delta = finished;
    } finally {
      if (!delta) release(reading.state);
    }
    if (!delta) return;

    const first = this.role === null && !this.shownEarly;
    const [before, after] = [this.copy.position, delta.position];
    this.#become(reading.state);
    const changed = applyDelta(this.copy, delta);
    this.advances.emit();
    const renamed = before.name !== after.name;
    const isNews = renamed || delta.replaces || !sameHeads(delta.from, after.heads);
    // If the name is the same again, the ones between must not come back after a reload.
    const isDue = isNews || isNamedLater(after, before) || after.keys !== before.keys || this.cache?.unsaved;
    const saved = isDue && this.cache?.save(this.copy, (heads) => this.covers(heads), delta).catch(() => {});
    if (isNews) this.revision += 1;
    if (isNews && this.changes.size > 0 && !first)
      this.changes.emit({ ids: changed(), members: delta.entries.length > 0, ...(renamed && { renamed }) });
    if (!exceeds(delta.batches, AWAITED_OPERATIONS)) await saved;
    const resealed = Promise.all(reading.claimed.map((epoch) => this.#reseal(epoch).catch(() => {})));
    // A page lives on to finish it, and has an account to draw. A program may be about to exit.
    if (typeof document === "undefined") await resealed;
  }

  /** Drops this device's history, which ends in `merged`, for that of `other`, which is used up. Only within `exclusive`. */
  async replaceWith(other: Replica, merged: Heads | undefined): Promise<void> {
    const ids = [...new Set([...this.copy.records.keys(), ...other.copy.records.keys()])];
    const renamed = this.copy.position.name !== other.copy.position.name;
    await this.#saveKeys(other.state, other.copy.position);
    this.#become(other.state.fork());
    [this.copy, this.shutOut] = [other.copy, false];
    this.revision += 1;
    await this.cache?.save(this.copy, (heads) => sameHeads(heads, merged ?? heads) || this.covers(heads));
    await noteLacking(this.session, [this.id], false);
    this.changes.emit({ ids, members: true, ...(renamed && { renamed }) });
  }

  /** Takes up a copy that this device verified earlier, with its keys, unless the replica has one by now. */
  async restore(copy: Copy): Promise<void> {
    const { keys } = copy.position;
    await holding(await (await this.session.store()).keyOfKeys(keys?.lock), (key) => {
      if (this.hasCopy) return;
      this.state.restore(concat(copy.entries), copy.position.chain);
      this.copy = copy;
      const own = this.session.ownIds();
      const places = own.length > 1 ? this.state.members().filter(({ id }) => own.includes(id)) : [];
      this.knownRole = this.state.role() ?? places[0]?.role ?? null;
      if (keys) this.state.restoreKeys(keys.saved, key);
    });
  }

  /** For a replica that is done with before its sign-in ends. */
  free(): void {
    this.#unwatch();
    if (!this.session.lifetime.reason) release(this.state);
  }

  /** If the storage fails, the next step tries again. */
  async #saveKeys(state: AccountState, position: Position): Promise<void> {
    const count = state.keyCount();
    if (!this.cache || count === position.keys?.count) return;
    const key = await this.session.store().then((store) => store.keyOfKeys(), warnOfStorage);
    if (key) position.keys = { count, saved: await holding(key, () => state.saveKeys(key)) };
  }

  /** Asked last, because another tab may have verified a removal while the server kept this one waiting. */
  async #refuseFork(state: AccountState): Promise<void> {
    const seen = (await this.cache?.position())?.heads;
    if (seen && seen.logLength <= state.heads().logLength && !state.holdsLog(seen)) throw rewritten();
  }

  #become(state: AccountState): void {
    release(this.state);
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
    await this.api.send(`PUT ${this.path}/grant`, { body, once: true });
  }
}
