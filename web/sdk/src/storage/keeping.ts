// What a device keeps between runs, in each of the three kinds of storage.

import { fromBase64, toBase64 } from "../bytes.ts";
import { hasCode, invalid } from "../errors.ts";
import {
  forgetDevice,
  Identity,
  recallDevice,
  rememberDevice,
  UnlockKey,
} from "../generated/keyfold_wasm.js";
import { bytes } from "../inputs.ts";
import { holding } from "../runtime/engine.ts";
import type { ConnectOptions, KeyfoldStorage } from "../types.ts";
import { patiently, unlessStuck } from "./faults.ts";
import { IndexedDbStorage } from "./indexed-db.ts";
import { Shelf } from "./shelf.ts";

export interface Keeping {
  /** For the cache; absent when nothing outlives the client. */
  shelf?: Shelf;
  /** There should be a storage, but it does not work. */
  failed?: boolean;
  /** Names the channel to other tabs with the same storage. */
  channel?: string;
  /** Names the tabs that can share a stream, if they have the same user. */
  tabs?: string | undefined;
  remember(identity: Identity, signIn: string): Promise<void>;
  recall(): Promise<[Identity, string] | undefined>;
  /** Whether the shelf has never been opened, where looking at it would leave something behind. */
  isUnused?(): Promise<boolean>;
  /** Drops the sign-in, and keeps the cache, which only that identity opens. */
  forget(): Promise<void>;
  erase(): Promise<void>;
}

const nothing = async (): Promise<undefined> => undefined;
const IN_MEMORY: Keeping = { remember: nothing, recall: nothing, forget: nothing, erase: nothing };

const nameOf = (url: string): string => `keyfold:${url}`;

/** Whether it is plain, without the wasm module, that no sign-in is remembered. */
export async function remembersNobody(url: string, { storage, deviceKey }: ConnectOptions): Promise<boolean> {
  if (storage !== undefined) return storage === "memory" || !deviceKey;
  return typeof indexedDB === "undefined" || unlessStuck(isAbsent(nameOf(url))).catch(() => false);
}

export function chooseKeeping(url: string, { storage, deviceKey }: ConnectOptions): Keeping {
  const name = nameOf(url);
  if (storage === "memory") return IN_MEMORY;
  if (storage === undefined) return typeof indexedDB === "undefined" ? IN_MEMORY : inBrowser(name);
  if ((["get", "set", "delete", "keys"] as const).some((method) => typeof storage?.[method] !== "function")) {
    throw invalid('`storage` must be "memory", or an object with get, set, delete and keys.');
  }
  const key = deviceKey && bytes(deviceKey, "`deviceKey`");
  if (key && key.length !== 32) throw invalid("`deviceKey` must be 32 bytes.");
  return inOwnStorage(name, storage, key && UnlockKey.fromDeviceKey(key));
}

/** For a storage that cannot be opened. What it holds is left for a later visit, unless the user signs out. */
export function without(keeping: Keeping): Keeping {
  const forget = (): Promise<void> => unlessStuck(keeping.forget()).catch(nothing);
  return {
    ...IN_MEMORY,
    failed: true,
    remember: forget,
    forget,
    erase: () => unlessStuck(keeping.erase()).catch(nothing),
  };
}

/** A storage that fails costs speed and a remembered sign-in, so it is reported and the work goes on. */
export function warnOfStorage(cause: unknown): void {
  if (hasCode(cause, "unsupported_version")) throw cause;
  console.warn("Keyfold cannot use this device's storage:", cause);
}

function inBrowser(name: string): Keeping {
  const storage = new IndexedDbStorage(`${name}#cache`);
  const shelf = new Shelf(storage, name);
  let asked = false;
  /** Without this a browser may drop the storage when it is short of room, and Safari after a week. */
  const askToPersist = (): void => {
    if (!asked) navigator.storage?.persist?.().catch(nothing);
    asked = true;
  };
  return {
    shelf,
    channel: name,
    tabs: name,
    remember: (identity, signIn) =>
      patiently(() => rememberDevice(name, identity, signIn)).then(askToPersist),
    async recall() {
      const recalling = patiently(async () => ((await isAbsent(name)) ? undefined : recallDevice(name)));
      const remembered = await unlessStuck(recalling, (late) => late?.[0].free());
      if (remembered) askToPersist();
      return remembered;
    },
    isUnused: () => isAbsent(`${name}#cache`),
    forget: () => patiently(() => forgetDevice(name)),
    async erase() {
      await patiently(() => forgetDevice(name));
      await shelf.locked(() => storage.destroy());
    },
  };
}

/** Opening a database would create it, and a visitor should leave nothing behind. */
async function isAbsent(name: string): Promise<boolean> {
  return (await indexedDB.databases?.())?.every((database) => database.name !== name) ?? false;
}

function inOwnStorage(name: string, storage: KeyfoldStorage, deviceKey: UnlockKey | undefined): Keeping {
  const shelf = new Shelf(storage, name);
  const [SEED, SIGN_IN] = ["device/seed", "device/sign-in"];
  return {
    shelf,
    // Outside a browser, two clients in one process stand for two devices.
    tabs: globalThis.location && `${name}#own`,
    async remember(identity, signIn) {
      if (!deviceKey) return;
      const seed = fromBase64(identity.wrap(deviceKey));
      const key = await identity.cacheKey();
      await shelf.locked(async () => {
        await shelf.write(SIGN_IN, key, signIn);
        await shelf.writePlain(SEED, seed);
      });
    },
    recall: () =>
      shelf.locked(async () => {
        const seed = deviceKey && (await shelf.readPlain(SEED));
        if (!deviceKey || !seed) return undefined;
        const unwrap = (): Identity => Identity.unwrap(toBase64(seed), deviceKey);
        const signIn = await holding(unwrap(), async (identity) =>
          shelf.read(SIGN_IN, await identity.cacheKey()),
        );
        return signIn === undefined ? undefined : [unwrap(), signIn];
      }),
    forget: () => shelf.locked(() => shelf.remove([SEED, SIGN_IN])),
    erase: () => shelf.locked(async () => shelf.remove(await shelf.names(""))),
  };
}
