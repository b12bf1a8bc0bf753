// Making accounts, and changing who is in them. A step that ends someone's access notes whose keys it `shutsOut`.

import { ADMINS } from "../world/cast.mjs";
import { online } from "./online.mjs";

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

export const invite = {
  takes: ["device", "account", "role", ["1", "1", "3"]],
  weight: 3,
  by: ADMINS,
  leadsTo: ["join"],
  races: true,
  run: (world, device, account, role, uses) =>
    online(world, "invite", device, account, { role }, async (view, event) => {
      event.link = (await view.invite({ role, maxUses: Number(uses) })).link;
    }),
};

export const join = {
  takes: ["device", "account", ["newest", "newest", "newest", "older"]],
  weight: 2,
  by: ["dan1", "dan1", "cat1", "bob1", "bob2", "ann2"],
  races: true,
  async run(world, device, account, which) {
    const invitations = world.history
      .all("invite")
      .filter((each) => each.account === account && each.acknowledged);
    const invitation = invitations.at(which === "newest" ? -1 : -2);
    if (!invitation) return false;
    const { client, seat } = device;
    const fields = {
      account,
      invitation,
      person: seat.person,
      role: invitation.role,
      identity: client.user.id,
    };
    await world.history.attempt("join", device, fields, () => client.acceptInvite(invitation.link));
    await device.open(account);
  },
};

export const remove = {
  takes: ["device", "account", "guest"],
  weight: 3,
  by: ADMINS,
  races: true,
  async run(world, device, account, person) {
    const places = await placesOf(person, await device.open(account));
    if (places.length === 0) return false;
    const fields = { person, shutsOut: keysIn(places, person) };
    await online(world, "remove", device, account, fields, (view) => view.removeMember(places[0]));
  },
};

export const leave = {
  takes: ["device", "account"],
  weight: 1,
  races: true,
  async run(world, device, account) {
    const { person } = device.seat;
    const places = await placesOf(person, await device.open(account));
    const fields = { person, shutsOut: places.length === 1 ? keysIn(places, person) : undefined };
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
  async run(world, device, account, person, role) {
    const [place] = await placesOf(person, await device.open(account));
    if (!place) return false;
    await online(world, "role", device, account, { person, role }, (view) => view.changeRole(place, role));
  },
};

export const rotate = {
  takes: ["device", "account"],
  weight: 3,
  leadsTo: ["encrypt"],
  races: true,
  run: (world, device, account) => online(world, "call", device, account, {}, (view) => view.rotateKey()),
};

/** Someone who has reset and joined anew has two. */
async function placesOf(person, view) {
  const members = await view.members();
  return members.filter(({ kind, name }) => kind === "member" && name === person.name).map(({ id }) => id);
}

/** New keys must not get round a removal, so it is of all that the person has or will have. */
function keysIn(places, person) {
  return (id) => (places.length === 1 ? person.identities.has(id) : id === places[0]);
}
