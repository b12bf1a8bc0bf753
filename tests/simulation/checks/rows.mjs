// A row or file decrypts for every member, unless a restore took its key and no device had that any more.

import { isHeld, nameOf } from "./holding.mjs";

export function* rows({ history, ending, count }) {
  for (const row of history.all("encrypt").filter(({ acknowledged }) => acknowledged)) {
    const views = [...ending.used, ...ending.fresh].filter(({ account }) => account === row.account);
    const members = views.filter(({ state }) => state === "open");
    const own = views.filter(({ seat }) => seat === row.seat);
    // Its key is then still on the device, in a copy that waits to be adopted.
    const isStranded = ending.stranded.some(({ seat, id }) => seat === row.seat && id === row.account.id);
    let readers = [];
    if (history.survives(row.ended)) readers = members;
    // Erasing a copy whose key the server has is right, and whether it had that key is not noted.
    else if (isHeld(history, row) && !isStranded)
      readers = own.some(({ state }) => state === "open") ? members : own;
    if (readers.length > 0) count(history.survives(row.ended) ? "rows" : "rows from before a restore");
    const failed = readers.find(({ unreadable }) => unreadable.has(row));
    if (failed) yield `${nameOf(failed.seat)} ${failed.unreadable.get(row)}`;
  }
}
