import { online } from "./online.mjs";
import { AUDIENCE } from "./outsider.mjs";

/** Gets a membership token, and notes whose keys it was for. */
export function tokenOn(world, device, account) {
  const fields = { person: device.seat.person, identity: device.client.user.id, syncs: false };
  return online(world, "token", device, account, fields, async (view, event) => {
    event.jwt = await view.membershipToken({ audience: AUDIENCE });
  });
}
