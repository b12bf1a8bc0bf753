import { online } from "./online.mjs";

/** Notes the whole history that a device is shown. */
export function readHistory(world, device, account) {
  return online(world, "history", device, account, {}, async (view, event) => {
    event.changes = await view.history();
    return event.changes;
  });
}
