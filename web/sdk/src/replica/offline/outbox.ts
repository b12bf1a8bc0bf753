// An account's offline queue as this tab shows it, and the work of getting it sent.

import { isWorthWaiting, KeyfoldError, toKeyfoldError } from "../../errors.ts";
import { Listeners } from "../../listeners.ts";
import { Queue } from "../../queue.ts";
import { onWake } from "../../runtime/wake.ts";
import type { Change, ListedRecord, PendingWrite, RejectedWrite } from "../../types.ts";
import { Feed } from "../live/feed.ts";
import { tabsOf } from "../live/tabs.ts";
import { type Operation, packCommits } from "../records.ts";
import type { Replica } from "../replica.ts";
import { checkVersion } from "../writing/commits.ts";
import { deliver } from "./delivering.ts";
import { type Contents, type Edit, type Queued, QueueStore } from "./queue-store.ts";

/** How long a tab leaves a write to the tab that made it, which may have been closed. */
const COURTESY_MS = 3_000;

export interface OfflineCall {
  operations: string[];
  id?: string | undefined;
  deletes: boolean;
  ifVersion?: number | undefined;
}

/** What waiting writes make of a record. Null if they delete it. */
export type Overlay = Map<string, { value: unknown; version: number } | null>;

const parsed = new WeakMap<Queued, PendingWrite[]>();
let lastVersion = 0;

export class Outbox {
  readonly changes = new Listeners<Change>();
  overlay: Overlay = new Map();
  pending: readonly PendingWrite[] = [];
  rejected: readonly RejectedWrite[] = [];
  /** Goes up whenever one of those three changes. */
  revision = 0;
  readonly #replica: Replica;
  readonly #store: QueueStore;
  readonly #edits = new Queue();
  /** Hears of every change of the queue, and of each error that stops the sending. */
  readonly #progress = new Listeners<KeyfoldError | undefined>();
  #stored: Queued[] = [];
  /** Shown already, and on their way into the storage. */
  #storing: Queued[] = [];
  /** Landed by another tab, and shown until this one has read that commit. */
  #landed: [Queued, number][] = [];
  /** The true versions of the writes that landed last. */
  #versions = new Map<number, number>();
  /** The stored writes that this tab has seen waiting, and whose fate no `flush` has told. */
  #unreported = new Set<number>();
  #shown: Queued[] = [];
  #sending = false;
  #again = false;
  #hurry: AbortController | undefined;
  #ended = false;
  #triedAt: number | undefined;

  constructor(replica: Replica) {
    this.#replica = replica;
    this.#store = QueueStore.of(replica.session, replica.id);
    replica.changes.add(() => this.#landed.length > 0 && this.#show());
    tabsOf(replica.session)?.heard.add((message) => {
      if (message.kind !== "queue" || message.account !== replica.id || this.#ended) return;
      this.refresh().catch(() => {});
      setTimeout(() => this.pending.length > 0 && !this.#sending && this.send(), COURTESY_MS);
    });
  }

  /** Reads what is stored. */
  refresh(): Promise<void> {
    return this.#edit(() => {});
  }

  /** Shows the write at once, and resolves when it is stored. */
  async add({ operations, ...call }: OfflineCall): Promise<void> {
    if (this.#ended)
      throw new KeyfoldError("closed", "This {account}'s copy was removed from this device. Open it again.");
    if (call.id !== undefined) {
      // The caller may have read the version of a write that was waiting then, and has landed since.
      const present = this.versionOf(call.id);
      if (present === this.#versions.get(call.ifVersion as number)) call.ifVersion = present;
      checkVersion(present, call.ifVersion);
    }
    const writes = packCommits(operations).map((text) => ({ ...call, text, version: newVersion() }));
    this.#storing.push(...writes);
    this.#show();
    try {
      await this.#edit(async (queue) => {
        try {
          for (const write of writes) await queue.add(write);
        } catch (error) {
          await queue.remove(writes.map(({ version }) => version));
          throw error;
        }
      }, writes);
    } finally {
      this.#storing = this.#storing.filter((write) => !writes.includes(write));
      this.#show();
    }
    this.send();
  }

  /** Stored records whose ids begin with `prefix`, as they will be once the waiting writes have landed. */
  shownOver(stored: ListedRecord[], prefix: string): ListedRecord[] {
    if (this.overlay.size === 0) return stored;
    const [records, author] = [
      new Map(stored.map((record) => [record.id, record])),
      this.#replica.session.me.id,
    ];
    for (const [id, record] of this.overlay) {
      if (!record) records.delete(id);
      else if (id.startsWith(prefix))
        records.set(id, { id, value: record.value, author, version: record.version });
    }
    return [...records.values()];
  }

  versionOf(id: string): number {
    return (this.overlay.has(id) ? this.overlay.get(id) : this.#replica.copy.records.get(id))?.version ?? 0;
  }

  /**
   * Resolves once the server has what waits now. Rejects if sending cannot go on, or if a write has been handed
   * back that no earlier call has told of.
   */
  async flush(signal?: AbortSignal): Promise<void> {
    await this.refresh();
    const awaited = new Set(this.#unreported);
    if (awaited.size === 0) return;
    let unlisten = (): void => {};
    const done = new Promise<void>((resolve, reject) => {
      unlisten = this.#progress.add((failure) => {
        const left = this.#stored.filter(({ version }) => awaited.has(version));
        const refusal = left[0]?.error;
        if (failure) reject(failure);
        else if (left.some(({ error }) => !error)) return;
        else if (!refusal) resolve();
        else {
          for (const version of awaited) this.#unreported.delete(version);
          reject(new KeyfoldError(refusal.code, refusal.message));
        }
      });
    });
    this.#progress.emit(undefined);
    if (this.pending.length > 0) this.send();
    await this.#replica.session.lifetime.race(done, signal).finally(() => unlisten());
  }

  /** Drops one write that was handed back, or all of them. */
  dismiss(key: number | undefined): Promise<void> {
    return this.#edit((queue) =>
      queue.remove(
        queue.writes.flatMap(({ version, error }) => (error && (key ?? version) === version ? version : [])),
      ),
    );
  }

  /** Erases the queue, and takes no more writes. */
  async erase(): Promise<void> {
    this.#ended = true;
    this.#hurry?.abort();
    await this.#edit(async (queue) => {
      await queue.remove(queue.writes.map(({ version }) => version));
      await queue.saveJournal({ sent: [], landed: [] });
    });
  }

  /** Syncs and sends what waits, now or as soon as the server can be reached. */
  send(): void {
    this.#again = true;
    this.#hurry?.abort();
    if (!this.#sending) void this.#keepSending();
  }

  /** Puts one try at sending in the replica's line, so that a write which is made now comes after what waits. */
  sendFirst(): void {
    // Once is enough for writes that are made together, and lets them share a commit.
    if (this.pending.length === 0 || this.#triedAt === this.revision) return;
    this.#triedAt = this.revision;
    this.#try()
      .catch(() => {})
      .finally(() => (this.#triedAt = undefined));
  }

  #try(): Promise<void> {
    return this.#replica.exclusive(() => deliver(this.#replica, this.#edit));
  }

  async #keepSending(): Promise<void> {
    const { session } = this.#replica;
    const hurry = (): void => this.send();
    const stops = [onWake(hurry), Feed.of(session).connections.add(hurry)];
    this.#sending = true;
    try {
      for (let failures = 0; this.#again && !this.#ended; ) {
        [this.#again, this.#hurry] = [false, new AbortController()];
        const { signal } = this.#hurry;
        await this.#try().catch(async (error: unknown) => {
          if (!isWorthWaiting(error)) throw error;
          this.#again = true;
          const least = 1000 * (error.retryAfter ?? 0);
          await session.lifetime
            .backOff(failures++, 250 + least, 5_000 + least, signal)
            .catch(() => session.lifetime.check());
        });
      }
    } catch (error) {
      // The writes stay, for the next write, flush or opening to try again.
      this.#progress.emit(session.lifetime.reason ?? toKeyfoldError(error));
    } finally {
      this.#sending = false;
      for (const stop of stops) stop();
    }
  }

  /** In order, so that this tab's writes are stored as they were made. */
  readonly #edit = <T>(use: (queue: Edit) => T | Promise<T>, adds: Queued[] = []): Promise<T> =>
    this.#edits.run(() =>
      this.#store.edit(async (queue) => {
        const before = queue.writes;
        try {
          return await use(queue);
        } finally {
          this.#storing = this.#storing.filter((write) => !adds.includes(write));
          this.#take(queue);
          if (queue.writes !== before)
            tabsOf(this.#replica.session)?.post({ kind: "queue", account: this.#replica.id });
        }
      }),
    );

  #take({ writes, landed }: Contents): void {
    const present = new Set(writes.map(({ version }) => version));
    this.#versions = new Map(landed);
    for (const write of this.#stored) {
      // A version that is no longer remembered belongs to a commit no later than the last one that is.
      const seq = this.#versions.get(write.version) ?? landed.at(-1)?.[1] ?? 0;
      if (!present.has(write.version) && !write.error && seq > this.#replica.heads.commitSeq) {
        this.#landed.push([write, seq]);
        this.send();
      }
    }
    this.#stored = writes;
    const open = writes.filter(({ version, error }) => !error || this.#unreported.has(version));
    this.#unreported = new Set(open.map(({ version }) => version));
    this.#show();
    this.#progress.emit(undefined);
  }

  #show(): void {
    this.#landed = this.#landed.filter(([, seq]) => seq > this.#replica.heads.commitSeq);
    const landed = this.#landed.map(([write]) => write);
    const unsent = [...this.#stored, ...this.#storing];
    const [before, shown] = [new Set(this.#shown), new Set([...landed, ...unsent])];
    const changed = [...before, ...shown].filter((write) => !before.has(write) || !shown.has(write));
    const waiting = unsent.filter(({ error }) => !error);
    const pending = waiting.flatMap((write) => describe(write));
    if (changed.length === 0 && pending.length === this.pending.length) return;

    this.#shown = [...shown];
    this.overlay = new Map();
    for (const write of [...landed, ...waiting]) {
      for (const { id, value, deleted } of describe(write))
        this.overlay.set(id, deleted ? null : { value, version: write.version });
    }
    this.pending = pending;
    this.rejected = unsent.flatMap(({ error, version }, at) => {
      const reason = error && new KeyfoldError(error.code, error.message);
      return reason
        ? describe(unsent[at] as Queued).map((write) => ({ ...write, key: version, error: reason }))
        : [];
    });
    this.revision += 1;
    this.changes.emit({ ids: [...new Set(changed.flatMap(describe).map(({ id }) => id))], members: false });
  }
}

export function describe(write: Queued): PendingWrite[] {
  const known =
    parsed.get(write) ??
    (JSON.parse(write.text) as Operation[]).map((operation) => ({
      id: operation[0],
      value: operation[1],
      deleted: operation.length === 1,
    }));
  parsed.set(write, known);
  return known;
}

/** Far above any commit's number, and unlike any that another tab makes. */
function newVersion(): number {
  lastVersion = Math.max(lastVersion + 1, Date.now() * 2048 + Math.floor(Math.random() * 2048));
  return lastVersion;
}
