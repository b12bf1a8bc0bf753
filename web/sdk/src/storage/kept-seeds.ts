// An identity's seed beside its store, for when no sign-in can bring it back: after a reset, or a restored backup that
// has lost the user. The password and the recovery key open it for the person. The device's own key opens it only for
// the SDK, which shows nothing of it.

import { hasCode } from "../errors.ts";
import { Identity, PasswordWrap, UnlockKey } from "../generated/keyfold_wasm.js";
import { text } from "../inputs.ts";
import { holding, withStretched } from "../runtime/engine.ts";
import type { TaskOptions } from "../types.ts";
import type { Keeping } from "./keeping.ts";
import { doorsIn, type Name, namesIn } from "./layout.ts";
import type { Store } from "./store.ts";

export type Opener = ({ password: string } | { recoveryKey: string } | { device: true }) & TaskOptions;

type Way = "password" | "recovery" | "device";

export function keepSeed(store: Store, id: string, way: Way, wrapped: string): Promise<void> {
  return store.locked(() => store.shelf.write(`kept/${id}/${way}`, wrapped, undefined, true));
}

/** Afterwards only the person's own secrets open this identity here. */
export function dropDeviceSeed({ shelf }: Store, id: string): Promise<void> {
  return shelf.remove([`kept/${id}/device`]);
}

/** For credentials that have been replaced, and may have leaked. */
export function dropSeeds({ shelf }: Store, ids: string[]): Promise<void> {
  return shelf.remove(ids.flatMap((id) => [`kept/${id}/password`, `kept/${id}/recovery`]));
}

export function wrapUnderPassword(identity: Identity, password: string): Promise<string> {
  return holding(PasswordWrap.generate(), (wrap) =>
    withStretched(wrap.stretchInput(password), {}, (stretched) => wrap.wrapIdentity(identity, stretched)),
  );
}

export async function wrapUnderDevice(keeping: Keeping, identity: Identity): Promise<string> {
  return holding(await keeping.shelf.locked(keeping.deviceKey), (key) => identity.wrap(key));
}

/** The identities with a kept seed, each with its stores and what is in them. */
export async function keptIdentities(
  keeping: Keeping,
): Promise<{ id: string; stores: string[]; names: Name[] }[]> {
  const all = (await keeping.isUnused?.()) ? [] : await keeping.shelf.names();
  const kept = new Set(
    all.flatMap((name) => (name.startsWith("kept/") ? (name.split("/")[1] as string) : [])),
  );
  return [...kept].map((id) => {
    const stores = [id, ...doorsIn(all).flatMap(([of, store]) => (of === id ? store : []))];
    return { id, stores, names: stores.flatMap((store) => namesIn(all, store)) };
  });
}

/** Undefined unless `opener` is what this identity's seed was last kept under. */
export async function openKept(keeping: Keeping, id: string, opener: Opener): Promise<Identity | undefined> {
  const way: Way = "password" in opener ? "password" : "device" in opener ? "device" : "recovery";
  const wrapped = await keeping.shelf.readText(`kept/${id}/${way}`);
  if (!wrapped) return undefined;
  try {
    if ("password" in opener) {
      return await holding(PasswordWrap.parse(wrapped), (wrap) =>
        withStretched(wrap.stretchInput(opener.password), opener, (stretched) =>
          wrap.unwrapIdentity(stretched),
        ),
      );
    }
    const key =
      "device" in opener
        ? await keeping.shelf.locked(keeping.deviceKey)
        : UnlockKey.fromRecoveryKey(text(opener.recoveryKey, "The recovery key"));
    return await holding(key, () => Identity.unwrap(wrapped, key));
  } catch (error) {
    if (hasCode(error, "tampered", "decryption_failed")) return undefined;
    throw error;
  }
}
