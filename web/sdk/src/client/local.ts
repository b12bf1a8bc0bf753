// What a device holds, read with no network.

import { Cache } from "../replica/cache.ts";
import { type Copy, listRecords } from "../replica/copy.ts";
import { StoredQueue, type Write } from "../replica/queue/stored.ts";
import { overlayOf } from "../replica/queue/write-queue.ts";
import { holding } from "../runtime/engine.ts";
import { remembered } from "../sharing/acquaintances.ts";
import { failOfStorage, warnOfStorage } from "../storage/faults.ts";
import { isWrite } from "../storage/layout.ts";
import { Notes } from "../storage/notes.ts";
import { Store } from "../storage/store.ts";
import type { LocalCopy, UnsentWrites } from "../types.ts";
import type { Device } from "../user/device.ts";
import { type StrandedOpener, strandedTest, withStranded } from "../user/stranded.ts";
import type { Held } from "./held.ts";

export async function localCopy({ replica, sender: { queue } }: Held): Promise<LocalCopy | null> {
  await Promise.all([replica.load(), queue.refresh().catch(warnOfStorage)]);
  const stored = (await replica.isBehindDevice())
    ? await replica.cache?.load().catch(warnOfStorage)
    : undefined;
  const copy = stored ?? (replica.hasCopy ? replica.copy : undefined);
  return copy ? describe(replica.id, copy, queue.unsent, replica.session.me.id, replica.session.notes) : null;
}

/** These have the rejected writes too, which nothing else can show. */
export async function strandedCopies(device: Device, by: StrandedOpener): Promise<LocalCopy[]> {
  const isStranded = await strandedTest(device.current);
  const opened = await withStranded(device, by, async (identity) =>
    holding(await Store.open(device.keeping, [identity]), async (store) => {
      const [copies, get]: [LocalCopy[], () => Promise<Store>] = [[], async () => store];
      for (const { kind, account = "" } of await store.names()) {
        const copy =
          kind === "index" && isStranded([store.id], account) && (await new Cache(get, account).load());
        if (!copy) continue;
        const { writes } = await new StoredQueue(get, account).list(() => undefined);
        copies.push(await describe(account, copy, writes, identity.id, new Notes(get)));
      }
      if (!device.current) device.last = { store: get(), identity: null, externalId: null };
      return [store.id, copies] as const;
    }),
  );
  return [...new Map(opened).values()].flat();
}

export async function unsentWrites({ occupant }: Device): Promise<UnsentWrites[]> {
  const names = await occupant?.store.then((store) => store.names()).catch(failOfStorage);
  const byAccount = new Map<string, UnsentWrites>();
  for (const { account: accountId = "", kind } of names?.filter(isWrite) ?? []) {
    const counts = byAccount.get(accountId) ?? { accountId, pending: 0, rejected: 0 };
    counts[kind === "rejected" ? kind : "pending"] += 1;
    byAccount.set(accountId, counts);
  }
  return [...byAccount.values()];
}

async function describe(
  id: string,
  copy: Copy,
  writes: Write[],
  me: string,
  notes: Notes,
): Promise<LocalCopy> {
  const overlay = overlayOf(writes);
  // A damaged write has no id.
  overlay.delete("");
  const records = listRecords(copy, { overlay, me });
  const authors = await remembered(
    notes,
    records.map(({ author }) => author),
  );
  return { id, name: copy.position.name, records, authors };
}
