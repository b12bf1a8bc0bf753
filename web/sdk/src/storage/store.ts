// All that a device holds for one person. Each of their identities has a door to it, so it outlasts new keys, and
// only keys open it.

import { KeyfoldError } from "../errors.ts";
import { Identity, type UnlockKey } from "../generated/keyfold_wasm.js";
import { holding } from "../runtime/engine.ts";
import type { Keeping } from "./keeping.ts";
import { doorsIn, isWrite, type Name, namesIn } from "./layout.ts";
import { moveInto, type Place } from "./moving.ts";
import type { Shelf } from "./shelf.ts";

export class Store implements Place {
  readonly keeping: Keeping;
  readonly shelf: Shelf;
  readonly id: string;
  readonly key: CryptoKey;
  /** Serves only as a key. Once it is freed, the store can still be read and erased, but gives no account's keys. */
  readonly seed: Identity;
  readonly #door: string;

  /** Finds or makes the store of these identities, the present one first. */
  static async open(keeping: Keeping, identities: Identity[]): Promise<Store> {
    const names = await keeping.shelf.names();
    const doors = doorsIn(names).sort();
    const [door] = identities.flatMap((owner) =>
      doors.flatMap(([of, store]) => (of === owner.id ? { owner, store } : [])),
    );
    const owner = door?.owner ?? (identities[0] as Identity);
    // A new one is derived, so that two processes with no lock between them make the same.
    const seed = door ? await enter(keeping.shelf, owner, door.store) : owner.storeKeys();
    const store = new Store(keeping, seed, await seed.cacheKey(), `door/${owner.id}/${seed.id}`);
    await store.admit(identities, names).catch((error: unknown) => {
      store.free();
      throw error;
    });
    return store;
  }

  private constructor(keeping: Keeping, seed: Identity, key: CryptoKey, door: string) {
    [this.keeping, this.shelf, this.id] = [keeping, keeping.shelf, seed.id];
    [this.seed, this.key, this.#door] = [seed, key, door];
  }

  /** Gives each identity a door, and takes in whatever else it opens. Cut short, it goes on at the next opening. */
  async admit(identities: Identity[], known?: string[]): Promise<void> {
    const { shelf } = this;
    const isIn = (names: string[], { id }: Identity): boolean =>
      !names.some((name) => name.startsWith(`${id}/`)) &&
      doorsIn(names)
        .flatMap(([of, store]) => (of === id ? store : []))
        .join() === this.id;
    if (known && identities.every((identity) => isIn(known, identity))) return;
    await shelf.locked(async () => {
      for (const identity of identities) {
        const names = await shelf.names();
        if (isIn(names, identity)) continue;
        const wrapped = await holding(identity.asUnlockKey(), (key) => this.seed.wrap(key));
        await shelf.write(`door/${identity.id}/${this.id}`, wrapped, undefined, true);
        await this.#take(identity, names, true);
        for (const [of, other] of doorsIn(names)) {
          if (of !== identity.id || other === this.id) continue;
          await holding(await enter(shelf, identity, other), (seed) => this.#take(seed, names, false));
          await shelf.remove([`door/${of}/${other}`]);
        }
      }
    });
  }

  /** Takes these values from the store of an earlier identity. */
  inherit(earlier: Store, names: Name[]): Promise<void> {
    return this.locked(() => moveInto(this, earlier, names, true));
  }

  read<T>(own: string): Promise<T | undefined> {
    return this.shelf.read(`${this.id}/${own}`, this.key);
  }

  readText(own: string): Promise<string | undefined> {
    return this.shelf.readText(`${this.id}/${own}`, this.key);
  }

  write(own: string, value: string | object, precious = false): Promise<void> {
    return this.shelf.write(`${this.id}/${own}`, value, this.key, precious);
  }

  remove(own: string[]): Promise<void> {
    return this.shelf.remove(own.map((name) => `${this.id}/${name}`));
  }

  async names(account?: string): Promise<Name[]> {
    const names = namesIn(await this.shelf.names(), this.id);
    return account ? names.filter((name) => name.account === account) : names;
  }

  /** Those that have a door, whether or not the server still knows them. */
  async identities(): Promise<string[]> {
    return doorsIn(await this.shelf.names()).flatMap(([identity, store]) =>
      store === this.id ? identity : [],
    );
  }

  /** Throws if the storage does not work, or if any tab has erased the store. */
  async check(): Promise<void> {
    if (!(await this.shelf.readText(this.#door)))
      throw new KeyfoldError("closed", "This device's stored data was erased. Sign in again.");
  }

  /** Runs `task` while no other tab changes the store. It must not wait for the network. */
  locked<T>(task: () => Promise<T>): Promise<T> {
    return this.shelf.locked(() => this.check().then(task));
  }

  /** The key that an account's keys are saved under. */
  keyOfKeys(lock?: string): Promise<UnlockKey> {
    const own = this.seed.asUnlockKey();
    if (!lock) return Promise.resolve(own);
    return holding(own, () => holding(Identity.unwrap(lock, own), (seed) => seed.asUnlockKey()));
  }

  /** Erases one account, or everything. Only `user/erasing.ts` calls it, and `guard` has the last word. */
  erase(account: string | undefined, guard: (writes: Name[]) => void): Promise<void> {
    return this.shelf.locked(async () => {
      const all = await this.shelf.names();
      const own = namesIn(all, this.id).filter((name) => !account || name.account === account);
      guard(own.filter(isWrite));
      // A write that outlasted the note of its commit would be sent again.
      own.sort((a, b) => Number(isWrite(b)) - Number(isWrite(a)));
      const doors = account ? [] : doorsIn(all).filter(([, store]) => store === this.id);
      const seeds = all.filter((name) => doors.some(([identity]) => name.startsWith(`kept/${identity}/`)));
      const gone = [
        ...own.map(({ name }) => name),
        ...seeds,
        ...doors.map((door) => `door/${door.join("/")}`),
      ];
      await this.shelf.remove(gone);
      if (!account && gone.length === all.length) await this.keeping.tidy?.();
    });
  }

  free(): void {
    this.seed.free();
  }

  async #take(seed: Identity, names: string[], earlier: boolean): Promise<void> {
    await moveInto(this, { seed, key: await seed.cacheKey() }, namesIn(names, seed.id), earlier);
  }
}

async function enter(shelf: Shelf, identity: Identity, store: string): Promise<Identity> {
  // The identity that made the store needs no door, so a damaged one does not lock it out.
  const derived = identity.storeKeys();
  if (derived.id === store) return derived;
  derived.free();
  const wrapped = (await shelf.readText(`door/${identity.id}/${store}`)) ?? "";
  return holding(identity.asUnlockKey(), (key) => Identity.unwrap(wrapped, key));
}
