// An account's queue in its person's store.
//
// Each write is one value that never changes, under a name that nobody else makes. A commit is noted before it is
// sent, and stays noted until its writes are gone. So any tab or process may send, and crash, with no lock between them.

import { randomBytes, toHex } from "../../bytes.ts";
import type { KeyfoldError } from "../../errors.ts";
import { failOfStorage, isDamage } from "../../storage/faults.ts";
import { isWrite, type StoredSent, type StoredWrite } from "../../storage/layout.ts";
import type { Store } from "../../storage/store.ts";

export interface Slot {
  order: number;
  /** Stands for the version of its records while the write waits, and names the write. */
  version: number;
}

export type Write = StoredWrite & Slot;

/** A commit that has been sent, or was about to be. */
export interface Sent {
  seq: number;
  stamp: number;
}

/** Stands for a write that cannot be read, so that its loss is reported and the others go on. */
const UNREADABLE: StoredWrite = {
  edits: [{ id: "", json: "null" }],
  error: { code: "storage_failed", message: "A change was damaged in this device's storage, and is lost." },
};

let lastOrder = 0;

/** The version is far above any commit's number. */
export function newSlot(): Slot {
  lastOrder = Math.max(lastOrder + 1, Date.now() * 1024);
  return { order: lastOrder, version: 2 ** 52 + Number.parseInt(toHex(randomBytes(7)).slice(1), 16) };
}

export class StoredQueue {
  readonly #store: () => Promise<Store>;
  readonly #account: string;
  /** The last write that anyone had added, as of this client's last look. */
  #added: string | undefined;

  constructor(store: () => Promise<Store>, account: string) {
    this.#store = store;
    this.#account = account;
  }

  /** The writes in order, of which only those are read that are not `known`, and the commits that are noted. */
  list(known: (version: number) => Write | undefined): Promise<{ writes: Write[]; sent: Sent[] }> {
    return this.#use(async (store) => {
      this.#added = await this.#lastAdded(store);
      const names = await store.names(this.#account);
      names.sort((a, b) => (a.numbers[0] ?? 0) - (b.numbers[0] ?? 0) || a.name.localeCompare(b.name));
      // A write that is under both names was handed back, and the step that removes the first was cut short.
      const latest = new Map(names.filter(isWrite).map((name) => [name.numbers[1] as number, name]));
      const writes: Write[] = [];
      for (const [version, { own, kind, numbers }] of latest) {
        const [order = 0, held] = [numbers[0], known(version)];
        const isSame = held && held.edits !== UNREADABLE.edits && !held.error === (kind === "queued");
        const value = isSame ? undefined : await this.#read<StoredWrite>(store, own);
        if (isSame) writes.push(held);
        else if (value) writes.push({ ...(value.edits ? value : UNREADABLE), order, version } as Write);
        lastOrder = Math.max(lastOrder, order);
      }
      const sent = names.flatMap(({ kind, numbers: [seq = 0, stamp = 0] }) =>
        kind === "sent" ? { seq, stamp } : [],
      );
      return { writes, sent };
    });
  }

  /** Whether another client has added a write since this one last looked. */
  hasNews(): Promise<boolean> {
    return this.#use(async (store) => (await this.#lastAdded(store)) !== this.#added);
  }

  /** Under the lock, so that it comes either before an erasing, which it then stops, or after it, and fails. */
  add(write: Write): Promise<void> {
    return this.#use((store) =>
      store.locked(async () => {
        const [added, name] = [String(write.version), this.#nameOf(write)];
        await store.write(`added.${this.#account}`, added);
        this.#added = added;
        await store.write(name, { edits: write.edits, error: write.error }, true).catch((error: unknown) => {
          // A storage that has only been slow must not keep what its caller hears is not kept.
          store.remove([name]).catch(() => {});
          throw error;
        });
      }),
    );
  }

  handBack(write: Write, { code, template }: KeyfoldError): Promise<Write> {
    return this.#use(async (store) => {
      const { edits, order, version } = write;
      const error = { code, message: template };
      await store.write(this.#nameOf({ ...write, error }), { edits, error }, true);
      await store.remove([this.#nameOf(write)]);
      return { edits, order, version, error };
    });
  }

  remove(write: Write): Promise<void> {
    // The queued name goes first, or a crash would turn a write that was handed back into one that waits.
    const names = [{ ...write, error: undefined }, ...(write.error ? [write] : [])].map((each) =>
      this.#nameOf(each),
    );
    return this.#use((store) => store.remove(names));
  }

  note(sent: Sent, contents: StoredSent | undefined): Promise<void> {
    const name = this.#noteName(sent);
    return this.#use((store) => (contents ? store.write(name, contents, true) : store.remove([name])));
  }

  readNote(sent: Sent): Promise<StoredSent | undefined> {
    return this.#use((store) => this.#read<StoredSent>(store, this.#noteName(sent)));
  }

  /** Empty if this one value cannot be read while others can. */
  async #read<T>(store: Store, name: string): Promise<Partial<T> | undefined> {
    const damaged = (error: unknown): Partial<T> => {
      if (Object(error).code === "unsupported_version") throw error;
      return {};
    };
    return store.read<T>(name).catch(async (error: unknown) => {
      if (isDamage(error)) return {};
      await store.check();
      return store.read<T>(name).catch((again: unknown) => store.check().then(() => damaged(again)));
    });
  }

  async #lastAdded(store: Store): Promise<string | undefined> {
    return store.readText(`added.${this.#account}`).catch(() => "");
  }

  #nameOf({ error, order, version }: Write): string {
    return `${error ? "rejected" : "queued"}.${this.#account}.${order}.${version}`;
  }

  #noteName({ seq, stamp }: Sent): string {
    return `sent.${this.#account}.${seq}.${stamp}`;
  }

  #use<T>(use: (store: Store) => Promise<T>): Promise<T> {
    return this.#store().then(use).catch(failOfStorage);
  }
}
