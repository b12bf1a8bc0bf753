// Making accounts, and changing who is in them. A step that ends someone's access notes whose keys it `shutsOut`.

import { KeyfoldError } from "keyfold";
import { attemptAll, viewsOn } from "../world/bundles.mjs";
import { ADMINS } from "../world/cast.mjs";
import { linksTo } from "../world/links.mjs";
import { online } from "../world/online.mjs";
import { tokenOn } from "../world/tokens.mjs";

export const create = {
  takes: ["device", ["trip"]],
  weight: 1,
  async run(world, device, name) {
    const account = world.accounts.get(name);
    if (account.id) return false;
    const fields = { account, person: device.seat.person, role: "owner", identity: device.client.user.id };
    const made = await world.history.attempt("join", device, fields, () =>
      device.client.createAccount({ name }),
    );
    account.id = made.id;
  },
};

export const remove = {
  takes: ["device", "account", "guest"],
  weight: 3,
  by: ADMINS,
  leadsTo: ["put", "put", "encrypt", "join", "invite"],
  races: true,
  endsAccess: true,
  run: (world, device, account, person) => removeOn(world, device, account, person, []),
};

/** The same, but the newest link is to stay open. */
export const removeKeeping = {
  ...remove,
  weight: 1,
  async run(world, device, account, person) {
    const pending = (await (await device.open(account)).invitations()).find(
      ({ status }) => status === "pending",
    );
    return pending ? removeOn(world, device, account, person, [pending.id]) : false;
  },
};

export const removeEverywhere = {
  ...remove,
  takes: ["device", "guest"],
  weight: 1,
  races: false,
  async run(world, device, person) {
    const [seats, views] = [[], await viewsOn(world, device)];
    for (const [account, view] of views) {
      const places = await placesOf(person, view);
      if (places.length > 0)
        seats.push({ account, syncs: true, person, id: places.at(-1).id, ...departure(places, person) });
    }
    if (seats.length === 0 || person === device.seat.person) return false;
    const call = () => device.client.removeEverywhere(seats[0].id);
    await attemptAll(world, "remove", device, seats, call, async ({ removed, unfinished }, event) => {
      const { id } = event.account;
      if (!removed.includes(id))
        throw (
          unfinished.find(({ accountId }) => accountId === id)?.error ??
          new KeyfoldError("not_found", "They have other keys there.")
        );
      const byAdmin = views.get(event.account).role !== "owner";
      event.spared = linksTo(world.history, event.account).flatMap((link) =>
        byAdmin && link.role === "admin" ? link.id : [],
      );
    });
  },
};

export const leave = {
  takes: ["device", "account"],
  weight: 1,
  races: true,
  endsAccess: true,
  async run(world, device, account) {
    const { person } = device.seat;
    const places = await placesOf(person, await device.open(account));
    const fields = { person, ...departure(places, person) };
    const [at, before] = [world.history.now(), device.mishaps];
    let isRefused = false;
    try {
      await online(world, "remove", device, account, fields, (view) => view.leave());
    } catch (error) {
      isRefused = !device.life.isOver;
      throw error;
    } finally {
      // Leaving erases the copy, unless the server lacks something of it.
      const erasure = { seat: device.seat, account, at, couldAsk: device.mishaps === before };
      if (!isRefused) world.history.note("erase", { ...erasure, ended: world.history.now() });
      device.life.opened.clear();
    }
  },
};

export const role = {
  takes: ["device", "account", "guest", "role"],
  weight: 2,
  by: ADMINS,
  races: true,
  endsAccess: true,
  async run(world, device, account, person, role) {
    const places = await placesOf(person, await device.open(account));
    if (places.length === 0) return false;
    const fields = { person, role, isOnlySeat: places.length === 1 };
    await online(world, "role", device, account, fields, (view) => view.changeRole(places.at(-1).id, role));
  },
};

export const rotate = {
  takes: ["device", "account"],
  weight: 3,
  leadsTo: ["encrypt"],
  races: true,
  run: (world, device, account) => online(world, "call", device, account, {}, (view) => view.rotateKey()),
};

/** A member's token, for the app's own back end. */
export const token = {
  takes: ["device", "account"],
  weight: 3,
  leadsTo: ["remove", "role", "leave", "secure"],
  races: true,
  run: tokenOn,
};

async function removeOn(world, device, account, person, keep) {
  const places = await placesOf(person, await device.open(account));
  if (places.length === 0) return false;
  await online(
    world,
    "remove",
    device,
    account,
    { person, ...departure(places, person) },
    async (view, event) => {
      const { stillOpen } = await view.removeMember(places.at(-1).id, { keep });
      Object.assign(event, { stillOpen, spared: [...keep, ...stillOpen] });
    },
  );
}

/** Someone who has reset and joined anew may have several. The one that they use comes last. */
async function placesOf(person, view) {
  const places = (await view.members()).filter(({ kind, name }) => kind === "member" && name === person.name);
  return places.toSorted((a, b) => Number(b.lost) - Number(a.lost));
}

/** Neither new keys nor another seat may get round it, so it is of all that the person has or will have. */
function departure(places, person) {
  // Nobody can take the owner's seat, even if its keys are lost.
  if (places.some(({ role }) => role === "owner")) return { leavesOwner: true };
  return { shutsOut: (id) => person.identities.has(id) };
}
