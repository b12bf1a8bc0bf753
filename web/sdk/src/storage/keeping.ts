// What a device keeps between runs, in each of the three kinds of storage.

import { randomBytes } from "../bytes.ts";
import { invalid } from "../errors.ts";
import {
  forgetDevice,
  Identity,
  recallDevice,
  rememberDevice,
  UnlockKey,
} from "../generated/keyfold_wasm.js";
import { bytes } from "../inputs.ts";
import { holding } from "../runtime/engine.ts";
import { onPage } from "../runtime/page.ts";
import type { ConnectOptions, KeyfoldStorage } from "../types.ts";
import { patiently, TimeLimit } from "./faults.ts";
import { IndexedDbStorage } from "./indexed-db.ts";
import { memoryShelf, type Shelf, StoredShelf } from "./shelf.ts";

export interface Keeping {
  shelf: Shelf;
  /** Why the shelf is in memory, though nobody chose that. */
  lacks?: "storage" | "working storage" | undefined;
  /** Names the channel to other tabs with the same storage. */
  channel?: string;
  /** Names the tabs that can share a stream, if they have the same user. */
  tabs?: string | undefined;
  /** Whether a sign-in outlasts the client. */
  remembers?: boolean;
  remember(identity: Identity, signIn: string): Promise<void>;
  recall(): Promise<[Identity, string] | undefined>;
  /** Drops the remembered sign-in, and leaves every store. */
  forget(): Promise<void>;
  /** What the identity of an ended sign-in is kept under. Only within the shelf's lock. */
  deviceKey(): Promise<UnlockKey>;
  /** Whether the shelf has never been opened, where looking at it would leave something behind. */
  isUnused?(): Promise<boolean>;
  /** Removes the traces of a shelf that has become empty. Only within its lock. */
  tidy?(): Promise<void>;
  close?(): void;
}

const nothing = async (): Promise<undefined> => undefined;
const nameOf = (url: string): string => `keyfold:${url}`;

/** Whether it is plain, without the wasm module, that no sign-in is remembered. */
export async function remembersNobody(url: string, { storage, deviceKey }: ConnectOptions): Promise<boolean> {
  if (storage !== undefined) return storage === "memory" || !deviceKey;
  if (typeof indexedDB === "undefined") return true;
  return new TimeLimit().run(() => isAbsent(nameOf(url))).catch(() => false);
}

export function chooseKeeping(url: string, { storage, deviceKey }: ConnectOptions): Keeping {
  const name = nameOf(url);
  if (storage === "memory") return inMemory();
  if (storage === undefined) return typeof indexedDB === "undefined" ? inMemory("storage") : inBrowser(name);
  if ((["get", "set", "delete", "keys"] as const).some((method) => typeof storage?.[method] !== "function")) {
    throw invalid('`storage` must be "memory", or an object with get, set, delete and keys.');
  }
  const key = deviceKey && bytes(deviceKey, "`deviceKey`").slice();
  if (key && key.length !== 32) throw invalid("`deviceKey` must be 32 bytes.");
  return inOwnStorage(name, storage, key);
}

/** For a storage that cannot be opened. What it holds is left for a later visit, but for its sign-in. */
export function without(keeping: Keeping): Keeping {
  const forget = (): Promise<void> => keeping.forget().catch(nothing);
  return { ...inMemory("working storage"), remember: forget, forget };
}

function inMemory(lacks?: Keeping["lacks"]): Keeping {
  const shelf = memoryShelf();
  const deviceKey = keyFrom();
  return { shelf, lacks, deviceKey, remember: nothing, recall: nothing, forget: nothing, close: shelf.clear };
}

/** Without a keychain's key, one that lasts as long as the client. */
function keyFrom(key: Uint8Array = randomBytes(32)): Keeping["deviceKey"] {
  return async () => UnlockKey.fromDeviceKey(key);
}

function inBrowser(name: string): Keeping {
  const [storage, keyName] = [new IndexedDbStorage(`${name}#cache`), `${name}#key`];
  const limit = new TimeLimit();
  const attempt = (task: () => Promise<void>): Promise<void> => limit.run(() => patiently(task));
  const recall = (name: string): ReturnType<Keeping["recall"]> =>
    limit.run(
      () => patiently(async () => ((await isAbsent(name)) ? undefined : onPage(() => recallDevice(name)))),
      (late) => late?.[0].free(),
    );
  let asked = false;
  /** Without this a browser may drop the storage when it is short of room, and Safari after a week. */
  const askToPersist = (): void => {
    if (!asked) navigator.storage?.persist?.().catch(nothing);
    asked = true;
  };
  return {
    shelf: new StoredShelf(storage, name),
    remembers: true,
    channel: name,
    tabs: name,
    remember: (identity, signIn) => attempt(() => rememberDevice(name, identity, signIn)).then(askToPersist),
    async recall() {
      const remembered = await recall(name);
      if (remembered) askToPersist();
      return remembered;
    },
    forget: () => attempt(() => forgetDevice(name)),
    async deviceKey() {
      const [known] = (await recall(keyName)) ?? [];
      return holding(known ?? Identity.generate(), async (key) => {
        if (!known) await attempt(() => rememberDevice(keyName, key, ""));
        return key.asUnlockKey();
      });
    },
    isUnused: () => isAbsent(`${name}#cache`),
    tidy: () => attempt(() => forgetDevice(keyName).then(() => onPage(() => storage.destroy()))),
  };
}

/** Opening a database would create it, and a visitor should leave nothing behind. */
async function isAbsent(name: string): Promise<boolean> {
  return (await indexedDB.databases?.())?.every((database) => database.name !== name) ?? false;
}

function inOwnStorage(name: string, storage: KeyfoldStorage, key: Uint8Array | undefined): Keeping {
  const [shelf, deviceKey] = [new StoredShelf(storage, name), keyFrom(key)];
  const [SEED, SIGN_IN] = ["device/seed", "device/sign-in"];
  const recall: Keeping["recall"] = async () => {
    const seed = key && (await shelf.readText(SEED));
    if (!seed) return undefined;
    const unwrapped = await holding(await deviceKey(), (key) => Identity.unwrap(seed, key));
    return holding(unwrapped, async (identity) => {
      const signIn = await shelf.readText(SIGN_IN, await identity.cacheKey());
      return signIn === undefined ? undefined : [identity.share(), signIn];
    });
  };
  return {
    shelf,
    deviceKey,
    remembers: key !== undefined,
    // Outside a browser, two clients in one process stand for two devices.
    tabs: globalThis.location && `${name}#own`,
    async remember(identity, signIn) {
      if (!key) return;
      const seed = await holding(await deviceKey(), (key) => identity.wrap(key));
      const own = await identity.cacheKey();
      await shelf.locked(async () => {
        await shelf.write(SIGN_IN, signIn, own);
        await shelf.write(SEED, seed);
      });
    },
    // A tab that is stuck with the lock must not sign this one out.
    recall: () => shelf.locked(recall).catch(recall),
    forget: () => shelf.locked(() => shelf.remove([SEED, SIGN_IN])),
  };
}
