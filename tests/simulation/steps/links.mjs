// Making, using and closing links. They are posted where everyone can read them, so anyone may try any of them.

import { setTimeout as sleep } from "node:timers/promises";
import { bundleOn, viewsOn } from "../world/bundles.mjs";
import { ADMINS } from "../world/cast.mjs";
import { busy } from "../world/clock.mjs";
import { inviteOn, joinOn, linksTo, mayHaveClosed } from "../world/links.mjs";
import { online } from "../world/online.mjs";

/** Expiry goes by the server's own clock, so this passes for real. */
const BRIEF_MS = 200;
/** A device knows that clock only as well as an answer is quick. */
const MARGIN_MS = 100;

export const invite = {
  takes: ["device", "account", "role", ["1", "1", "3"]],
  weight: 4,
  share: 0.9,
  by: ADMINS,
  leadsTo: ["join", "join", "join", "invite", "revoke", "remove"],
  races: true,
  run: (world, device, account, role, uses) =>
    inviteOn(world, device, account, { role, maxUses: Number(uses) }),
};

export const bind = {
  takes: ["device", "account", "guest"],
  weight: 1,
  by: ADMINS,
  leadsTo: ["join", "invite"],
  races: true,
  run: (world, device, account, { email }) => inviteOn(world, device, account, { email, reuse: false }),
};

/** To every account that the user manages: by a link, or into the inbox of someone in one of them. */
export const bundle = {
  takes: ["device", ["link", "link", "bob", "cat"]],
  weight: 2,
  by: ADMINS,
  leadsTo: ["join", "join", "revoke", "removeEverywhere"],
  async run(world, device, whom) {
    const views = [...(await viewsOn(world, device))];
    const accounts = views.flatMap(([account, { role }]) =>
      ["admin", "owner"].includes(role) ? account : [],
    );
    const known =
      whom === "link" ? {} : (await device.client.knownPeople()).find(({ name }) => name === whom);
    return accounts.length > 0 && known ? bundleOn(world, device, accounts, { to: known.id }) : false;
  },
};

export const share = {
  takes: ["device", "account"],
  weight: 1,
  leadsTo: ["openShare", "openShare", "revokeShare", "remove"],
  races: true,
  run: (world, device, account) =>
    online(world, "share", device, account, {}, async (view, event) =>
      Object.assign(event, await view.share(event.at)),
    ),
};

export const revokeShare = {
  takes: ["device"],
  weight: 1,
  after: "share",
  by: ADMINS,
  leadsTo: ["openShare"],
  races: true,
  async run(world, device) {
    const of = newestShare(world);
    return of
      ? online(world, "share revoked", device, of.account, { of, syncs: false }, (view) =>
          view.revokeShare(of.id),
        )
      : false;
  },
};

export const openShare = {
  takes: ["device"],
  needs: "started",
  weight: 2,
  after: "share",
  races: true,
  async run(world, device) {
    const of = newestShare(world);
    if (!of) return false;
    await world.history.attempt("share opened", device, { of }, async (event) => {
      event.value = (await device.client.openShare(of.link)).value;
    });
  },
};

function newestShare({ history }) {
  return history.all("share").findLast(({ acknowledged }) => acknowledged);
}

/** A link that nobody uses in time. */
export const lapse = {
  takes: ["device", "account"],
  weight: 1,
  share: 0.4,
  by: ADMINS,
  leadsTo: ["put", "encrypt", "join"],
  async run(world, device, account) {
    await inviteOn(world, device, account, { expiresIn: BRIEF_MS / 1000 }).finally(() =>
      busy(sleep(BRIEF_MS + MARGIN_MS)),
    );
    const invitation = linksTo(world.history, account).at(-1);
    world.history.note("lapse", { invitation, acknowledged: true, ended: world.history.now() });
  },
};

export const join = {
  takes: ["device", "account", ["newest", "newest", "newest", "older"]],
  weight: 3,
  share: 0.9,
  by: ["dan1", "dan1", "cat1", "bob1", "bob2", "ann2"],
  races: true,
  endsAccess: true,
  async run(world, device, account, which) {
    const invitation = pick(world, account, which);
    return invitation ? joinOn(world, device, invitation) : false;
  },
};

export const revoke = {
  takes: ["device", "account", ["newest", "newest", "older"]],
  weight: 2,
  by: ADMINS,
  leadsTo: ["put", "encrypt", "join"],
  races: true,
  endsAccess: true,
  async run(world, device, account, which) {
    const invitation = pick(world, account, which);
    if (!invitation) return false;
    await online(world, "revoke", device, account, { invitation }, (view) =>
      view.revokeInvite(invitation.id),
    );
  },
};

/** After a restore, an admin asks around, and confirms the links that nothing had happened to. */
export const confirm = {
  takes: ["device", "account"],
  weight: 3,
  after: "restore",
  by: ADMINS,
  leadsTo: ["join"],
  async run(world, device, account) {
    const { history } = world;
    const waiting = (await (await device.open(account)).invitations()).filter((each) => each.needsConfirming);
    const invitation = linksTo(history, account).findLast(
      (link) => waiting.some(({ id }) => id === link.id) && !mayHaveClosed(history, link),
    );
    if (!invitation) return false;
    await online(world, "confirm", device, account, { invitation }, (view) =>
      view.confirmInvite(invitation.id),
    );
  },
};

/** Someone who has reset is invited like a newcomer, and not vouched for. Their lost keys have a seat too. */
export const reinvite = {
  takes: ["device", "account"],
  weight: 2,
  after: "reset",
  by: ADMINS,
  leadsTo: ["remove", "remove", "leave", "put"],
  async run(world, device, account) {
    const person = world.history.all("reset").at(-1)?.person;
    if (!person || person === device.seat.person) return false;
    const invitation = await inviteOn(world, device, account, { email: person.email, reuse: false });
    const borrowed = await world.borrowDevice(person);
    await person.signIn(borrowed);
    await joinOn(world, borrowed, invitation);
  },
};

function pick({ history }, account, which) {
  return linksTo(history, account).at(which === "newest" ? -1 : -2);
}
