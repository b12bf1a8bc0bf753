// The writes of one account that the server does not have, in order, and what this tab shows of them.
//
// An online write waits here while its caller does. An offline one is kept: stored, shown at once, and handed back if it
// can never land.

import { KeyfoldError } from "../../errors.ts";
import { Listeners } from "../../listeners.ts";
import { Queue } from "../../queue.ts";
import type { Edit } from "../../storage/layout.ts";
import type { Change, PendingWrite, RejectedWrite } from "../../types.ts";
import { tabsOf } from "../live/tabs.ts";
import { toJson } from "../records.ts";
import type { Replica } from "../replica.ts";
import { type Asked, conflictOver, expecting, MAX_WRITE_BYTES, type Present, versionOf } from "./edits.ts";
import { newSlot, type Sent, StoredQueue, type Write } from "./stored.ts";

const MAX_WRITES = 50_000;
const MAX_CHARACTERS = 2 * MAX_WRITE_BYTES;
/** How many landed writes' true versions are remembered, for callers who read the one that stood for it. */
const VERSIONS_KEPT = 200;

export interface Waiting extends Write {
  /** Of its edits' JSON, in characters. */
  size?: number;
  /** It may be sent in this turn of the sender's, or a later one. */
  turn?: number;
  /** Shown before it has landed. */
  kept?: boolean;
  /** It takes other writes back, for which a full account has room. */
  undoes?: boolean | undefined;
  /** Present while the write is not in the storage. */
  caller?: { resolve(): void; reject(error: unknown): void } | undefined;
  /** Another tab has sent it. It is shown until this one has read that commit. */
  gone?: boolean;
}

export type How = Pick<Waiting, "undoes"> & { kept: boolean; overwrite: boolean };

type Overlay = Map<string, { json: string | undefined; version: number }>;

export class WriteQueue {
  /** `rejected` says whether that list has changed. */
  readonly changes = new Listeners<{ change: Change; rejected: boolean }>();
  readonly stored: StoredQueue;
  /** By version. */
  writes = new Map<number, Waiting>();
  /** Goes up whenever what is shown changes. */
  revision = 0;
  wasRead = false;
  readonly #replica: Replica;
  /** Keeps this tab's changes of the storage in order. */
  readonly #steps = new Queue();
  readonly #versions = new Map<number, Set<number>>();
  #size = 0;
  #overlay: Overlay | undefined;
  #lists: { pending: PendingWrite[]; rejected: RejectedWrite[] } | undefined;

  constructor(replica: Replica) {
    this.#replica = replica;
    this.stored = new StoredQueue(() => replica.session.store(), replica.id);
  }

  /** What the kept writes make of each record that they touch. */
  get overlay(): Overlay {
    this.#overlay ??= overlayOf([...this.writes.values()].filter(({ kept, error }) => kept && !error));
    return this.#overlay;
  }

  get lists(): { pending: PendingWrite[]; rejected: RejectedWrite[] } {
    if (this.#lists) return this.#lists;
    this.#lists = { pending: [], rejected: [] };
    for (const { edits, version, kept, gone, error } of this.writes.values()) {
      const reason = error && new KeyfoldError(error.code, error.message);
      for (const { id, json, author } of kept && !gone ? edits : []) {
        const write = { id, value: json && JSON.parse(json), deleted: json === undefined };
        if (reason)
          this.#lists.rejected.push({ ...write, key: version, error: reason, ...(author && { author }) });
        else this.#lists.pending.push(write);
      }
    }
    return this.#lists;
  }

  /** The stored writes that have yet to be seen in the verified history. */
  get unsent(): Waiting[] {
    return [...this.writes.values()].filter(({ caller, error }) => !caller && !error);
  }

  shown(id: string): Present {
    return this.overlay.get(id) ?? this.#replica.copy.records.get(id);
  }

  /** Resolves when the server has the write or, if it is to be `kept`, when the device has. */
  add(asked: Asked[], { kept, overwrite, undoes }: How, turn: () => number): Promise<void> {
    const edits = asked.map(({ ifVersion, ...edit }): Edit => {
      const present = kept ? this.shown(edit.id) : this.#replica.copy.records.get(edit.id);
      if (ifVersion === undefined)
        return kept && !overwrite ? { ...edit, expects: [expecting(present)] } : edit;
      const isShown =
        ifVersion === versionOf(present) || this.#versions.get(ifVersion)?.has(versionOf(present));
      if (kept && !isShown) throw conflictOver(edit.id);
      // Online, this device may only be behind.
      return { ...edit, expects: [isShown ? expecting(present) : `:${ifVersion}`], exact: true };
    });
    if (kept && (this.writes.size >= MAX_WRITES || this.#size + sizeOf(edits) > MAX_CHARACTERS)) {
      const limit = `${MAX_WRITES} changes or about ${MAX_CHARACTERS >> 20} MiB of text`;
      const advice = "Go online, and dismiss any that were rejected.";
      throw new KeyfoldError("too_large", `Too much is waiting to be sent: the limit is ${limit}. ${advice}`);
    }
    return new Promise((resolve, reject) => {
      const write: Waiting = { ...newSlot(), edits, kept, undoes, turn: turn(), caller: { resolve, reject } };
      if (kept) void this.#steps.run(() => this.#keep(write));
      this.#put(write);
    });
  }

  /** Resolves when every write so far is stored, or has failed to be. */
  whenStored(): Promise<void> {
    return this.#steps.run(async () => {});
  }

  /** Reads what is stored. Gives the commits that may be on their way. */
  refresh(): Promise<Sent[]> {
    return this.#steps.run(() => this.#refresh());
  }

  /** The verified history has these now. */
  async land(writes: Waiting[]): Promise<void> {
    const { records } = this.#replica.copy;
    for (const { version, edits } of writes.filter(({ kept }) => kept).slice(-VERSIONS_KEPT)) {
      const standing = edits.filter(({ id, json }) => toJson(records.get(id)?.value) === json);
      this.#versions.set(version, new Set(standing.flatMap(({ id }) => records.get(id)?.version ?? [])));
    }
    for (const version of [...this.#versions.keys()].slice(0, -VERSIONS_KEPT)) this.#versions.delete(version);
    await this.#remove(writes);
  }

  /** Fails its call, or hands it back if that has returned. */
  async refuse(write: Waiting, error: KeyfoldError): Promise<void> {
    if (write.caller) {
      this.#drop([write]);
      return write.caller.reject(error);
    }
    await this.#steps.run(async () => {
      if (!write.gone) this.#put({ ...(await this.stored.handBack(write, error)), kept: true });
    });
    this.#tellTabs();
  }

  /** Hands back what was never in the queue, unless that has been done before. */
  async reject(edits: Edit[], { code, template }: KeyfoldError): Promise<void> {
    await this.refresh();
    const rejected = [...this.writes.values()].flatMap(({ edits, error }) => (error ? edits : []));
    const known = new Set(rejected.map(({ id, json }) => JSON.stringify([id, json])));
    for (const edit of edits.filter(({ id, json }) => !known.has(JSON.stringify([id, json])))) {
      const write = { ...newSlot(), edits: [edit], error: { code, message: template }, kept: true };
      await this.#steps.run(() => this.stored.add(write).then(() => this.#put(write)));
    }
    this.#tellTabs();
  }

  /** Drops one write that was handed back, or all that are shown. */
  dismiss(key: number | undefined): Promise<void> {
    return this.#remove(
      [...this.writes.values()].filter(({ version, error }) => error && (key ?? version) === version),
    );
  }

  /** For when the stored writes are being erased. */
  clear(): void {
    this.#drop([...this.writes.values()].filter(({ caller }) => !caller));
  }

  /** A write that cannot be stored goes on as an online one, and fails with this cause if that does. */
  async #keep(write: Waiting): Promise<void> {
    const { caller } = write;
    if (!caller || !this.writes.has(write.version)) return;
    try {
      if (await this.stored.hasNews()) await this.#refresh();
      await this.stored.add(write);
      write.caller = undefined;
      caller.resolve();
      this.#tellTabs();
    } catch (cause) {
      write.caller = {
        ...caller,
        reject: (error) => caller.reject(Object(error).unreachable ? cause : error),
      };
    }
  }

  async #refresh(): Promise<Sent[]> {
    const { writes, sent } = await this.stored.list((version) => this.writes.get(version));
    this.wasRead = true;
    const listed = new Set(writes.map(({ version }) => version));
    const missing = [...this.writes.values()].filter(
      ({ version, caller, gone }) => !caller && !gone && !listed.has(version),
    );
    const news = writes.filter((write) => write !== this.writes.get(write.version));
    if (missing.length + news.length === 0) return sent;

    // What another tab has queued is what this device shows, also if this tab had not heard of it.
    const theirs = overlayOf(news.filter(({ error }) => !error));
    for (const { edits, caller } of this.writes.values()) {
      for (const { id, expects, exact } of caller ? edits : [])
        if (!exact && theirs.has(id)) expects?.push(expecting(theirs.get(id)));
    }
    for (const write of missing) Object.assign(write, { gone: true });
    const added = news.map((write): Waiting => ({ ...write, kept: true, size: sizeOf(write.edits) }));
    const left = [...this.writes.values(), ...added].filter(({ gone, error }) => !(gone && error));
    this.writes = new Map(left.sort((a, b) => a.order - b.order).map((write) => [write.version, write]));
    this.#size = [...this.writes.values()].reduce((sum, { size = 0 }) => sum + size, 0);
    this.#overlay = undefined;
    this.#changed([...missing, ...added]);
    return sent;
  }

  async #remove(writes: Waiting[]): Promise<void> {
    const [stored, removed] = [writes.filter(({ caller, gone }) => !caller && !gone), new Set<Waiting>()];
    this.#drop(writes.filter(({ caller, gone }) => caller || gone));
    for (const { caller } of writes) caller?.resolve();
    if (stored.length === 0) return;
    await this.#steps.run(async () => {
      try {
        for (const write of stored) await this.stored.remove(write).then(() => removed.add(write));
      } finally {
        this.#drop([...removed]);
        this.#tellTabs();
      }
    });
  }

  #put(write: Waiting): void {
    write.size = sizeOf(write.edits);
    this.#size += write.size - (this.writes.get(write.version)?.size ?? 0);
    this.writes.set(write.version, write);
    if (write.error) this.#overlay = undefined;
    else if (write.kept && this.#overlay) overlayOf([write], this.#overlay);
    this.#changed([write]);
  }

  #drop(writes: Waiting[]): void {
    for (const { version, size = 0, kept } of writes) {
      if (this.writes.delete(version)) this.#size -= size;
      if (kept) this.#overlay = undefined;
    }
    this.#changed(writes);
  }

  #changed(writes: Waiting[]): void {
    const shown = writes.filter(({ kept }) => kept);
    if (shown.length === 0) return;
    this.#lists = undefined;
    this.revision += 1;
    const ids = [...new Set(shown.flatMap(({ edits }) => edits.map(({ id }) => id)))];
    this.changes.emit({ change: { ids, members: false }, rejected: shown.some(({ error }) => error) });
  }

  #tellTabs(): void {
    tabsOf(this.#replica.session)?.post({ kind: "queue", account: this.#replica.id });
  }
}

export function overlayOf(writes: Write[], overlay: Overlay = new Map()): Overlay {
  for (const { edits, version } of writes)
    for (const { id, json } of edits) overlay.set(id, { json, version });
  return overlay;
}

function sizeOf(edits: Edit[]): number {
  return edits.reduce((sum, { id, json = "" }) => sum + id.length + json.length + 6, 0);
}
