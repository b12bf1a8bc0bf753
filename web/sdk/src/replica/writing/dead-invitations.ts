// The invitations that this device's user was told are dead, while they still hold the account's key.

import type { Replica } from "../replica.ts";

/** For each account, the invitations that were shown as expired while they still held its key. */
type Expired = Record<string, string[]>;

export function holdsKey(replica: Replica, id: string): boolean {
  return replica.state.standing(id, 0, undefined).holdsKey;
}

/**
 * Notes that a list has left these invitations out or called them expired, which is the word of the server's
 * clock. Should that clock turn back, they are revoked before another key is sealed to them.
 */
export async function noteDead(replica: Replica, ids: string[]): Promise<void> {
  const keyed = ids.filter((id) => holdsKey(replica, id));
  if (keyed.length === 0) return;
  await replica.session.notes.edit<Expired, void>("expired", (note) => {
    note[replica.id] = [...new Set([...(note[replica.id] ?? []), ...keyed])];
  });
}

/** What `noteDead` has noted that still holds the key, but for `revived`, which is shown as pending from now on. */
export function shownDead(replica: Replica, revived?: string): Promise<string[]> {
  return replica.session.notes.edit<Expired, string[]>("expired", (note) => {
    const noted = note[replica.id];
    if (!noted) return [];
    const known = new Set(replica.state.invitations().map(({ id }) => id));
    const ids = noted.filter((id) => id !== revived && known.has(id) && holdsKey(replica, id));
    note[replica.id] = ids.length > 0 ? ids : undefined;
    return ids;
  });
}
