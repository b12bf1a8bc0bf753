// Small things that a device remembers for its user, in their store.

import { unlessDamaged, warnOfStorage } from "./faults.ts";
import type { Store } from "./store.ts";

export class Notes {
  readonly #store: () => Promise<Store>;
  /** What could not be stored. It lies over the stored note until that works again. */
  readonly #unsaved = new Map<string, object>();

  constructor(store: () => Promise<Store>) {
    this.#store = store;
  }

  /** A note begins as an empty object. The result is the caller's own. */
  async read<N extends object>(name: string): Promise<Partial<N>> {
    return this.#over(name, await this.#stored(name).catch(warnOfStorage));
  }

  /** Stores the note if `edit` changes it. `edit` may be called more than once. */
  async edit<N extends object, T>(name: string, edit: (note: Partial<N>) => T): Promise<T> {
    let note = await this.read<N>(name);
    const before = JSON.stringify(note);
    let result = edit(note);
    if (JSON.stringify(note) === before && !this.#unsaved.has(name)) return result;
    try {
      const store = await this.#store();
      await store.locked(async () => {
        note = this.#over(name, await this.#stored(name));
        result = edit(note);
        await store.write(name, note);
        this.#unsaved.delete(name);
      });
    } catch (error) {
      warnOfStorage(error);
      this.#unsaved.set(name, note);
    }
    return result;
  }

  async #stored(name: string): Promise<object | undefined> {
    return (await this.#store()).read<object>(name).catch(unlessDamaged);
  }

  #over<N extends object>(name: string, stored: object | undefined): Partial<N> {
    return JSON.parse(JSON.stringify({ ...stored, ...this.#unsaved.get(name) }));
  }
}
