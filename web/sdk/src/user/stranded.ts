// The stores on a device that no sign-in opens, as after a restored backup has lost their user.

import { invalid, KeyfoldError } from "../errors.ts";
import type { Identity } from "../generated/keyfold_wasm.js";
import { text } from "../inputs.ts";
import { holding } from "../runtime/engine.ts";
import { withSpellings } from "../spellings.ts";
import { keptIdentities, type Opener, openKept } from "../storage/kept-seeds.ts";
import { Store } from "../storage/store.ts";
import type { TaskOptions } from "../types.ts";
import type { Device } from "./device.ts";
import { type Lacking, noteLacking, refuseMissing } from "./erasing.ts";
import type { Session } from "./session.ts";

export type StrandedOpener = ({ password: string } | { recoveryKey: string }) & TaskOptions;

/** The identities that have a kept seed and a copy or a write, but for those that the signed-in user holds. */
export async function strandedIdentities({ keeping, current }: Device): Promise<string[]> {
  if (!keeping.shelf.lasts) return [];
  const isStranded = await strandedTest(current);
  return (await keptIdentities(keeping)).flatMap(({ id, stores, names }) =>
    !current?.ownIds().includes(id) && names.some(({ account }) => account && isStranded(stores, account))
      ? id
      : [],
  );
}

/** Signing out erases a person's kept seeds, so one that is left tells of a sign-in that was ended for them. */
export async function wasSignedOut(device: Device): Promise<boolean> {
  await device.settled();
  return !device.current && (await keptIdentities(device.keeping)).length > 0;
}

/** In the signed-in user's own store, only what the server lacks is stranded. */
export async function strandedTest(
  session: Session | undefined,
): Promise<(stores: string[], account: string) => boolean> {
  const [own, lacking] = [await session?.store(), await session?.notes.read<Lacking>("lacking")];
  return (stores, account) => !own || !stores.includes(own.id) || lacking?.[account] === true;
}

/** Calls `use` for each that `by` opens. Throws if there are some and it opens none. */
export async function withStranded<T>(
  device: Device,
  by: StrandedOpener,
  use: (identity: Identity) => Promise<T>,
): Promise<T[]> {
  await device.settled();
  const { password, recoveryKey, ...task } = by as { password?: string; recoveryKey?: string };
  const attempt = async (opener: Opener): Promise<T[]> => {
    const [stranded, results]: [string[], T[]] = [await strandedIdentities(device), []];
    for (const id of stranded) {
      const identity = await openKept(device.keeping, id, opener);
      if (identity) results.push(await holding(identity, use));
    }
    if (results.length > 0 || stranded.length === 0) return results;
    throw new KeyfoldError(
      "invalid_credentials",
      "This does not open the copy on this device. It takes the password that was last used here, or the recovery key of that time.",
    );
  };
  if (password === undefined && recoveryKey === undefined)
    throw invalid("Give a `password` or a `recoveryKey`.");
  if (password === undefined) return attempt({ ...task, recoveryKey: recoveryKey as string });
  return withSpellings(text(password, "The password"), (password) => attempt({ ...task, password }));
}

/** Makes them the signed-in user's, which only someone who can open them may ask for. */
export async function adoptStranded(device: Device, by: StrandedOpener): Promise<void> {
  const { session } = device;
  await withStranded(device, by, (identity) => adopt(session, identity));
}

/** With an `email`, only a store whose person had that address. */
export async function adopt(session: Session, identity: Identity, email?: string): Promise<void> {
  const opened = await Store.open(session.device.keeping, [identity]);
  const [owner, names] = await holding(opened, () =>
    Promise.all([opened.read<{ email: string }>("owner"), opened.names()]),
  );
  if (email && owner?.email !== email) return;
  const [store, copies] = [await session.store(), names.filter(({ kind }) => kind === "index")];
  // Its copies take the place of the user's own, which is an erasing like any other.
  for (const { account } of copies)
    if (store.id !== opened.id) await refuseMissing(session.device, store, null, account);
  await store.admit([identity]);
  await noteLacking(
    session,
    names.flatMap(({ account }) => account ?? []),
    true,
  );
}
