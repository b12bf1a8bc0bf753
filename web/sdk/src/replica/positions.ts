import { eachAtOnce } from "../at-once.ts";
import { warnOfStorage } from "../storage/faults.ts";
import type { Session } from "../user/session.ts";
import { Cache } from "./cache.ts";
import type { Position } from "./copy.ts";

/** How far this device has verified each account. */
export async function positions(session: Session): Promise<Map<string, Position>> {
  const names = await session
    .store()
    .then((store) => store.names())
    .catch(warnOfStorage);
  const ids = (names ?? []).flatMap(({ kind, account }) => (kind === "index" && account ? account : []));
  const found = await eachAtOnce(ids, (id) => new Cache(() => session.store(), id).position());
  return new Map(ids.flatMap((id, at) => (found[at] ? [[id, found[at]]] : [])));
}
