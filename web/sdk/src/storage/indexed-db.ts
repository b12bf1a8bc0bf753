import type { KeyfoldStorage } from "../types.ts";

const STORE = "values";

/** A browser's default storage: one database with one object store. */
export class IndexedDbStorage implements KeyfoldStorage {
  readonly #name: string;
  #connection: Promise<IDBDatabase> | undefined;

  constructor(name: string) {
    this.#name = name;
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.#transact("readonly", (store) => store.get(key));
  }

  async set(key: string, value: Uint8Array): Promise<void> {
    await this.#transact("readwrite", (store) => store.put(value, key));
  }

  delete(key: string): Promise<void> {
    return this.#transact("readwrite", (store) => store.delete(key));
  }

  async keys(): Promise<string[]> {
    return (await this.#transact("readonly", (store) => store.getAllKeys())).map(String);
  }

  async destroy(): Promise<void> {
    await succeeded(indexedDB.deleteDatabase(this.#name));
  }

  async #transact<T>(mode: IDBTransactionMode, make: (store: IDBObjectStore) => IDBRequest<T>): Promise<T> {
    this.#connection ??= this.#connect();
    const transaction = (await this.#connection).transaction(STORE, mode);
    const request = make(transaction.objectStore(STORE));
    return new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
    });
  }

  async #connect(): Promise<IDBDatabase> {
    const forget = (): void => {
      this.#connection = undefined;
    };
    const request = indexedDB.open(this.#name, 1);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    request.addEventListener("error", forget);
    const database = await succeeded(request);
    database.onclose = forget;
    // Lets this tab or another delete the database at sign-out.
    database.onversionchange = () => {
      database.close();
      forget();
    };
    return database;
  }
}

function succeeded<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}
