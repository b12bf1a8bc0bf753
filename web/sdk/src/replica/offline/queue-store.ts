// An account's offline queue in the device's storage, encrypted like the cache and shared by tabs.
//
// Each write is one value that never changes: `queued.<account>.<order>.<version>`, or `rejected.…` once it is
// handed back. `sent.<account>` lists the commits that may be on their way. Every step can be cut short and done
// again: a commit is listed before it is sent, and stays listed until its writes are gone.

import { KeyfoldError, type KeyfoldErrorCode } from "../../errors.ts";
import { isDamage } from "../../storage/faults.ts";
import { type Locker, ownLocker } from "../../storage/locker.ts";
import { Shelf } from "../../storage/shelf.ts";
import type { Session, SessionHost } from "../../user/session.ts";

const MAX_WRITES = 5_000;
const MAX_CHARACTERS = 32 << 20;
/** How many landed writes' versions are remembered beyond those that a waiting write names. */
const VERSIONS_KEPT = 200;

export interface Queued {
  /** Stands for the record's version while the write waits, and names the write. */
  version: number;
  /** A JSON list of operations. */
  text: string;
  id?: string | undefined;
  deletes: boolean;
  ifVersion?: number | undefined;
  /** Why it was handed back. */
  error?: { code: KeyfoldErrorCode; message: string };
}

/** A commit that has been sent, or was about to be. */
export interface Sent {
  seq: number;
  /** In base64. */
  header: string;
  versions: number[];
}

interface Journal {
  sent: Sent[];
  /** For writes that have landed: the version that stood for theirs, and the true one. */
  landed: [number, number][];
}

export interface Contents extends Journal {
  /** In order, also those that were handed back. */
  writes: Queued[];
}

export interface Edit extends Contents {
  add(write: Queued): Promise<void>;
  remove(versions: number[]): Promise<void>;
  handBack(write: Queued, error: KeyfoldError): Promise<void>;
  saveJournal(journal: Partial<Journal>): Promise<void>;
}

const NAME = /^(queued|rejected)\.([0-9a-f]{64})\.(\d+)\.(\d+)$/;

/** Stands for a damaged write, so that its loss is reported and the others go on. */
const UNREADABLE = {
  text: '[["",null]]',
  deletes: false,
  error: { code: "storage_failed", message: "A change was damaged in this device's storage, and is lost." },
} as const;

const volatile = new WeakMap<SessionHost, Shelf>();

/** A client that has no storage by choice keeps its queue in memory. One whose storage has failed keeps none. */
function queueShelf(device: SessionHost): Shelf | undefined {
  if (device.keeping.shelf || device.keeping.failed) return device.keeping.shelf;
  if (!volatile.has(device)) {
    const values = new Map<string, Uint8Array>();
    device.erasures.add(() => values.clear());
    const storage = {
      get: async (key: string) => values.get(key),
      set: async (key: string, value: Uint8Array) => void values.set(key, value),
      delete: async (key: string) => void values.delete(key),
      keys: async () => [...values.keys()],
    };
    volatile.set(device, new Shelf(storage, `keyfold:${Math.random()}`));
  }
  return volatile.get(device);
}

/** The writes on this device that the server does not have, whoever made them. */
export async function unsentOn(
  device: SessionHost,
): Promise<{ user: string; accountId: string; rejected: boolean }[]> {
  const names = (await device.keeping.isUnused?.()) ? [] : ((await queueShelf(device)?.names("")) ?? []);
  return names.flatMap((name) => {
    const [user = "", own = ""] = name.split("/");
    const [, kind, accountId] = NAME.exec(own) ?? [];
    return accountId ? { user, accountId, rejected: kind === "rejected" } : [];
  });
}

export class QueueStore {
  readonly #account: string;
  readonly #shelf: Shelf | undefined;
  readonly #locker: (shelf: Shelf) => Promise<Locker>;
  readonly #isErased: () => boolean;
  #read = new Map<string, Queued>();

  static of(session: Session, account: string): QueueStore {
    return new QueueStore(
      queueShelf(session.device),
      account,
      (shelf) => ownLocker(session, shelf),
      () => session.erased,
    );
  }

  constructor(
    shelf: Shelf | undefined,
    account: string,
    locker: (shelf: Shelf) => Promise<Locker>,
    isErased: () => boolean,
  ) {
    [this.#shelf, this.#account, this.#locker, this.#isErased] = [shelf, account, locker, isErased];
  }

  /** Runs `use` while no other tab touches the storage. It must not wait for the network. */
  async edit<T>(use: (queue: Edit) => T | Promise<T>): Promise<T> {
    const shelf = this.#shelf;
    try {
      if (!shelf) throw new Error("the device has no storage that works");
      const locker = await this.#locker(shelf);
      return await shelf.locked(async () => {
        if (this.#isErased())
          throw new KeyfoldError("unauthenticated", "You are not signed in. Sign in and try again.");
        return use(await this.#open(shelf, locker));
      });
    } catch (cause) {
      if (cause instanceof KeyfoldError) throw cause;
      const message = "This device cannot keep changes just now: its storage is full or not available.";
      throw new KeyfoldError("storage_failed", message, { cause });
    }
  }

  async #open(shelf: Shelf, { prefix, key }: Locker): Promise<Edit> {
    const account = this.#account;
    const names = await shelf.names(prefix);
    const rows = names
      .flatMap((name) => {
        const [, kind, of, order, version] = NAME.exec(name.slice(prefix.length)) ?? [];
        return of === account ? { name, kind, order: Number(order), version: Number(version) } : [];
      })
      .sort((a, b) => a.order - b.order || a.version - b.version);
    const value = async <T>(name: string, ifDamaged: T): Promise<T> => {
      try {
        return JSON.parse((await shelf.read(name, key)) ?? "");
      } catch (error) {
        if (isDamage(error)) return ifDamaged;
        throw error;
      }
    };
    const read = new Map<string, Queued>();
    // A write that is under both names was handed back, and the step that removes the first was cut short.
    const writes = new Map<number, Queued>();
    for (const { name, kind, version } of rows) {
      const write: Queued = this.#read.get(name) ?? (await value(name, { ...UNREADABLE, version }));
      read.set(name, write);
      if (kind === "rejected" || !writes.has(version)) writes.set(version, write);
    }
    this.#read = read;

    const journalName = `${prefix}sent.${account}`;
    const none: Journal = { sent: [], landed: [] };
    const journal = names.includes(journalName) ? await value<Journal | null>(journalName, null) : none;
    const store = async (kind: string, order: number, write: Queued): Promise<void> => {
      const name = `${prefix}${kind}.${account}.${order}.${write.version}`;
      await shelf.write(name, key, JSON.stringify(write), true);
      rows.push({ name, kind, order, version: write.version });
      read.set(name, write);
      writes.set(write.version, write);
      edit.writes = [...writes.values()];
    };
    const edit: Edit = {
      ...(journal ?? none),
      writes: [...writes.values()],
      add(write) {
        const size = edit.writes.reduce((sum, { text }) => sum + text.length, write.text.length);
        if (writes.size < MAX_WRITES && size <= MAX_CHARACTERS) {
          return store("queued", Math.max(0, ...rows.map(({ order }) => order)) + 1, write);
        }
        const limit = `${MAX_WRITES} changes or about ${MAX_CHARACTERS >> 20} MiB of text`;
        throw new KeyfoldError(
          "too_large",
          `Too much is waiting to be sent: the limit is ${limit}. Go online, and dismiss any that were rejected.`,
        );
      },
      async remove(versions) {
        const gone = new Set(versions);
        // The queued name goes first, or a crash would turn a write that was handed back into one that waits.
        const named = rows.filter(({ version }) => gone.has(version)).map(({ name }) => name);
        await shelf.remove(named.sort());
        for (const version of versions) writes.delete(version);
        edit.writes = [...writes.values()];
      },
      async handBack(write, { code, template }) {
        const row = rows.find(({ version, kind }) => version === write.version && kind === "queued");
        if (!row || !writes.has(write.version)) return;
        await store("rejected", row.order, { ...write, error: { code, message: template } });
        await shelf.remove([row.name]);
      },
      async saveJournal({ sent = edit.sent, landed = edit.landed }) {
        const named = new Set(edit.writes.map(({ ifVersion }) => ifVersion));
        const kept = landed.filter(
          ([version], at) => named.has(version) || at >= landed.length - VERSIONS_KEPT,
        );
        if (sent.length + kept.length === 0) await shelf.remove([journalName]);
        else await shelf.write(journalName, key, JSON.stringify({ sent, landed: kept }), true);
        Object.assign(edit, { sent, landed: kept });
      },
    };
    if (journal) return edit;
    // Any of them may have been sent, and sending it again could undo what others wrote since.
    const doubt = "This device's storage was damaged, so it cannot tell whether this change was saved.";
    for (const write of edit.writes) await edit.handBack(write, new KeyfoldError("storage_failed", doubt));
    await edit.saveJournal(none);
    return edit;
  }
}
