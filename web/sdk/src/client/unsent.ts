// The writes that only this device has, which signing out or forgetting an account would destroy.

import { KeyfoldError } from "../errors.ts";
import { flag } from "../inputs.ts";
import { unsentOn } from "../replica/offline/queue-store.ts";
import type { DiscardOptions, UnsentWrites } from "../types.ts";
import type { SessionHost } from "../user/session.ts";

/** Those of anyone who has used this device count, since signing out erases them all. */
export async function unsentWrites(device: SessionHost): Promise<UnsentWrites[]> {
  const byAccount = new Map<string, UnsentWrites>();
  for (const { accountId, rejected } of await unsentOn(device)) {
    const counts = byAccount.get(accountId) ?? { accountId, pending: 0, rejected: 0 };
    counts[rejected ? "rejected" : "pending"] += 1;
    byAccount.set(accountId, counts);
  }
  return [...byAccount.values()];
}

/** Refuses to go on unless nothing would be lost, or the caller has chosen that. */
export async function guardUnsent(
  device: SessionHost,
  options: DiscardOptions,
  account?: string,
): Promise<void> {
  if (flag(options?.discardUnsent, "`discardUnsent`")) return;
  // A storage that cannot be read must not keep anyone signed in.
  const unsent = (await unsentOn(device).catch(() => [])).filter(
    ({ accountId }) => (account ?? accountId) === accountId,
  );
  if (unsent.length === 0) return;
  const count = unsent.length === 1 ? "1 change has" : `${unsent.length} changes have`;
  throw new KeyfoldError(
    "unsent_writes",
    `${count} not been saved to the server, and would be lost. Go online to send those that wait, or choose to discard.`,
  );
}
