// Reading the history and taking changes back. These steps have records and values of their own, since an undo writes
// a value a second time, which no token ever is.

import { online } from "../world/online.mjs";
import { readHistory } from "../world/past.mjs";

const RECORDS = ["x", "x", "y"];

export const scribble = {
  takes: ["device", "account", RECORDS, ["put", "put", "delete"]],
  weight: 8,
  races: true,
  leadsTo: ["scribble", "scribble", "undo", "invite"],
  run: (world, device, account, record, how) =>
    online(world, "call", device, account, {}, (view) =>
      view.write([how === "put" ? { put: record, value: world.history.now() } : { delete: record }]),
    ),
};

/** Undoes the last few changes to those records, perhaps but for the very last. */
export const undo = {
  takes: ["device", "account", ["0", "0", "1"], ["1", "3"]],
  weight: 4,
  after: "scribble",
  races: true,
  async run(world, device, account, spared, count) {
    const changes = (await readHistory(world, device, account)).filter(({ id }) => RECORDS.includes(id));
    const meant = changes.slice(Number(spared)).slice(0, Number(count));
    if (meant.length === 0) return false;
    await online(world, "undo", device, account, { meant }, async (view, event) =>
      Object.assign(event, await view.undo(meant)),
    );
  },
};
