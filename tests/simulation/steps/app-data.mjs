// Rows and files, which the app stores itself.

import { isHeld } from "../checks/holding.mjs";
import { online } from "../world/online.mjs";
import { bytesOf, failureToDecrypt } from "../world/rows.mjs";

export const encrypt = {
  takes: ["device", "account", ["row", "file"]],
  weight: 4,
  leadsTo: ["decrypt", "put"],
  races: true,
  run: (world, device, account, form) =>
    online(world, "encrypt", device, account, { form, token: world.newToken() }, async (view, event) => {
      const { token } = event;
      event.sealed = await (form === "row"
        ? view.encrypt(token, token)
        : bytesOf(await view.encryptFile(Buffer.from(token), token)));
    }),
};

/** A device decrypts what it has encrypted, also with no network and after a restart. */
export const decrypt = {
  takes: ["device", "account"],
  weight: 1,
  after: "encrypt",
  async run(world, device, account) {
    const own = world.history
      .all("encrypt")
      .filter((row) => row.account === account && row.seat === device.seat && isHeld(world.history, row));
    if (own.length === 0) return false;
    await device.withoutNetwork(async () => {
      const { seat } = device;
      device.crash();
      await device.start();
      if (!device.client.user || device.seat !== seat) return;
      const view = await device.open(account, { offline: true });
      for (const row of own) {
        const failure = await failureToDecrypt(view, row);
        device.life.check();
        if (failure) world.faults.push({ check: "rows", message: `${device.name} ${failure}` });
      }
    });
  },
};
