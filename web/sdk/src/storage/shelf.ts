// Named values with a lock, shared by every client and tab that uses the same storage.

import { type Bytes, concat, fromBase64, fromUtf8, randomBytes, toBase64, toUtf8 } from "../bytes.ts";
import { unsupported } from "../errors.ts";
import { Queue } from "../queue.ts";
import { FORMAT_VERSION } from "../runtime/engine.ts";
import { departures } from "../runtime/page.ts";
import type { KeyfoldStorage } from "../types.ts";
import { TimeLimit } from "./faults.ts";
import { IndexedDbStorage } from "./indexed-db.ts";

/** A storage of the caller's may hold other things too. */
const PREFIX = "keyfold/";
const NONCE_BYTES = 12;

const queues = new WeakMap<KeyfoldStorage, Queue>();

export interface Shelf {
  /** False for memory, which can hold any object as it is. */
  readonly lasts: boolean;
  locked<T>(task: () => Promise<T>): Promise<T>;
  /** Throws if it was altered. Without a key, the text is base64 of what is no secret or encrypted already. */
  readText(name: string, key?: CryptoKey): Promise<string | undefined>;
  read<T>(name: string, key: CryptoKey): Promise<T | undefined>;
  /** What is `precious` is the only copy, and is flushed to the disk where the storage can do that. */
  write(name: string, value: string | object, key?: CryptoKey, precious?: boolean): Promise<void>;
  names(): Promise<string[]>;
  remove(names: string[]): Promise<void>;
}

export function memoryShelf(): Shelf & { clear(): void } {
  const [values, queue] = [new Map<string, unknown>(), new Queue()];
  const read = async <T>(name: string): Promise<T> => values.get(name) as T;
  return {
    lasts: false,
    locked: (task) => queue.run(task),
    read,
    readText: read,
    write: async (name, value) => void values.set(name, value),
    names: async () => [...values.keys()],
    remove: async (names) => names.forEach(Map.prototype.delete, values),
    clear: () => values.clear(),
  };
}

/** Each value is `version | nonce | AES-GCM ciphertext`, bound to its name. */
export class StoredShelf implements Shelf {
  readonly lasts = true;
  readonly #storage: KeyfoldStorage;
  readonly #lockName: string;
  readonly #queue: Queue;
  readonly #lockLimit = new TimeLimit();
  readonly #limit = new TimeLimit();
  /** The page was left in the middle of a task. Other tabs have had the lock since, so it ends as if by a crash. */
  #lostLock = false;

  constructor(storage: KeyfoldStorage, lockName: string) {
    this.#storage = storage;
    this.#lockName = lockName;
    this.#queue = queues.get(storage) ?? new Queue();
    queues.set(storage, this.#queue);
  }

  /** Only the wait for other tabs is limited. This one's own tasks end, since each of their calls does. */
  locked<T>(task: () => Promise<T>): Promise<T> {
    const locks: LockManager | undefined = globalThis.navigator?.locks;
    if (!locks) return this.#queue.run(task);
    const hold = async (): Promise<T> => {
      const release = await this.#lockLimit.run(
        () => acquire(locks, this.#lockName),
        (late) => late?.(),
      );
      if (!release) return hold();
      const stop = departures.add(() => {
        this.#lostLock = true;
        release();
      });
      return task().finally(() => {
        stop();
        this.#lostLock = false;
        release();
      });
    };
    return this.#queue.run(hold);
  }

  async readText(name: string, key?: CryptoKey): Promise<string | undefined> {
    const stored = await this.#limit.run(() => this.#storage.get(PREFIX + name));
    if (!stored?.length) return undefined;
    if (stored[0] !== FORMAT_VERSION) throw unsupported("What this device has stored");
    const boxed = stored.subarray(1) as Bytes;
    if (!key) return toBase64(boxed);
    const parameters = gcm(name, boxed.subarray(0, NONCE_BYTES));
    return fromUtf8(await crypto.subtle.decrypt(parameters, key, boxed.subarray(NONCE_BYTES)));
  }

  async read<T>(name: string, key: CryptoKey): Promise<T | undefined> {
    const text = await this.readText(name, key);
    return text === undefined ? undefined : JSON.parse(text);
  }

  async write(name: string, value: string | object, key?: CryptoKey, precious = false): Promise<void> {
    const [text, nonce] = [
      typeof value === "string" ? value : JSON.stringify(value),
      randomBytes(NONCE_BYTES),
    ];
    const parts = key
      ? [nonce, new Uint8Array(await crypto.subtle.encrypt(gcm(name, nonce), key, toUtf8(text)))]
      : [fromBase64(text)];
    const [storage, bytes] = [this.#storage, concat([Uint8Array.of(FORMAT_VERSION), ...parts])];
    const set = (): Promise<void> =>
      precious && storage instanceof IndexedDbStorage
        ? storage.setDurably(PREFIX + name, bytes)
        : storage.set(PREFIX + name, bytes);
    await this.#change(set, bytes.length);
  }

  async names(): Promise<string[]> {
    const keys = await this.#limit.run(() => this.#storage.keys());
    return keys.filter((key) => key.startsWith(PREFIX)).map((key) => key.slice(PREFIX.length));
  }

  async remove(names: string[]): Promise<void> {
    for (const name of names) await this.#change(() => this.#storage.delete(PREFIX + name));
  }

  #change(change: () => Promise<void>, bytes = 0): Promise<void> {
    const refuse = (): Promise<void> => Promise.reject(new Error("the page was left meanwhile"));
    return this.#limit.run(() => (this.#lostLock ? refuse() : change()), undefined, bytes);
  }
}

/** Gives the function that releases it, or nothing if the page was left while it waited. */
function acquire(locks: LockManager, name: string): Promise<(() => void) | undefined> {
  const leaving = new AbortController();
  const { signal } = leaving;
  return new Promise<(() => void) | undefined>((won, failed) => {
    locks
      .request(name, { signal }, async () => (signal.aborted ? won(undefined) : new Promise<void>(won)))
      .catch((error: unknown) => (signal.aborted ? won(undefined) : failed(error)));
  }).finally(departures.add(() => leaving.abort()));
}

function gcm(name: string, iv: Bytes): AesGcmParams {
  return { name: "AES-GCM", iv, additionalData: toUtf8(`keyfold/v1/storage/${name}`) };
}
