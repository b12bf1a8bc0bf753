// The operator's backups, and what people do after one was restored.

import { busy } from "../world/clock.mjs";

export const backup = {
  takes: [],
  weight: 1,
  run: (world) => busy(world.operator.backUp()),
};

export const restore = {
  takes: [],
  weight: 3,
  share: 0.65,
  leadsTo: ["merge", "merge", "put", "signOut", "join", "confirm"],
  endsAccess: true,
  run: (world) => busy(world.operator.restore()),
};

/** With `drop`, the user gives up the device's changes. */
export const merge = {
  takes: ["device", "account", ["keep", "keep", "keep", "keep", "drop"]],
  weight: 6,
  share: 0.8,
  after: "restore",
  endsAccess: true,
  async run({ history }, device, account, choice) {
    const { client, seat } = device;
    try {
      await client.openAccount(account.id);
      return false;
    } catch (error) {
      if (error.code !== "history_rewritten") throw error;
    }
    const at = history.now();
    try {
      await client.acceptRewrite(account.id, choice === "drop" ? { restoreRecords: false } : {});
    } finally {
      if (choice === "drop")
        history.note("erase", { seat, account, at, ended: history.now(), discarded: true });
    }
    await device.open(account);
  },
};
