// Writing in offline mode, to IndexedDB, on a device that cannot reach its server.

import { Keyfold } from "/sdk/index.js";
import { record, same } from "../../records.mjs";
import { timed } from "../timing.mjs";

let account;
let queued = 0;

export async function goOffline({ url, login }) {
  let isOnline = true;
  const fetch = (...request) =>
    isOnline ? globalThis.fetch(...request) : Promise.reject(new TypeError("offline"));
  const client = await Keyfold.connect({ url, fetch });
  await client.signIn(login);
  const { id } = await client.createAccount({ name: "Household" });
  isOnline = false;
  account = await client.openAccount(id, { offline: true });
}

/** Until all are stored. */
export async function putAtOnce(count) {
  const records = Array.from({ length: count }, () => record(queued++));
  const { ms } = await timed(() => Promise.all(records.map(([id, value]) => account.put(id, value))));
  same(account.pending.length, queued, "the number of writes that wait");
  return { ms };
}

/** The time of each, since one alone is near the resolution of a page's clock. */
export async function putInTurn(count) {
  const { ms } = await timed(async () => {
    for (let done = 0; done < count; done++) await account.put(...record(queued++));
  });
  same(account.pending.length, queued, "the number of writes that wait");
  return { ms: ms / count };
}
