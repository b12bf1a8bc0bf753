// Signing in and out, and getting new keys.

import { ADMINS } from "../world/cast.mjs";
import { resetOn, secureOn } from "../world/new-keys.mjs";
import { online } from "../world/online.mjs";

/** On anyone's device, and whoever is signed in there. */
export const signIn = {
  takes: ["device", "person"],
  needs: "started",
  weight: 3,
  leadsTo: ["signOut", "put"],
  run: (_, device, person) => person.signIn(device),
};

/** With `discard`, the user who is warned goes on all the same. */
export const signOut = {
  takes: ["device", ["careful", "careful", "discard"]],
  needs: "started",
  weight: 4,
  async run(world, device, choice) {
    const { client, seat } = device;
    const isSignedIn = client.user !== null;
    if (isSignedIn) await checkUnsentAreOwn(world, device);
    const discards = choice === "discard" && isSignedIn;
    await erase(world, device, { seat, discards }, (options) => client.signOut(options));
  },
};

export const forget = {
  takes: ["device", "account", ["careful", "careful", "discard"]],
  weight: 1,
  run: (world, device, account, choice) =>
    erase(world, device, { account, discards: choice === "discard" }, (options) =>
      device.client.forgetAccount(account.id, options),
    ),
};

export const endOthers = {
  takes: ["device"],
  weight: 2,
  async run(_, { client }) {
    for (const { id, current } of await client.signIns()) if (!current) await client.endSignIn(id);
  },
};

export const secure = {
  takes: ["device", ["same-password", "new-password"]],
  weight: 2,
  endsAccess: true,
  run: (world, device, choice) => secureOn(world, device, choice === "new-password"),
};

/** On a device that may have the earlier keys, or on one that has never been used. */
export const reset = {
  takes: ["device", ["here", "elsewhere", "elsewhere"]],
  needs: "started",
  weight: 2,
  share: 0.4,
  leadsTo: ["vouch", "reinvite"],
  async run(world, device, where) {
    const { person } = device.seat;
    if (person.identities.size === 0) return false;
    return resetOn(world, where === "here" ? device : await world.borrowDevice(person), person);
  },
};

/** Whoever has reset asks to return, and the user of this device lets them in. */
export const vouch = {
  takes: ["device", "account"],
  weight: 2,
  after: "reset",
  by: ADMINS,
  async run(world, device, account) {
    const people = new Set(world.history.all("reset").map(({ person }) => person));
    if (people.size === 0) return false;
    for (const person of people) {
      const borrowed = await world.borrowDevice(person);
      await person.signIn(borrowed);
      await borrowed.client.askToReturn();
    }
    const members = await (await device.open(account)).members();
    const request = members.find(({ replaces, canApprove }) => replaces && canApprove);
    if (!request) return false;
    if (request.role === "owner") await world.operator.outwait();
    const fields = { person: world.people.get(request.name), shutsOut: (id) => id === request.replaces };
    await online(world, "vouch", device, account, fields, (view) => view.approve(request.id));
  },
};

/** The waiting period passes, so that a password from a reset can secure. */
export const wait = {
  takes: [],
  weight: 1,
  after: "reset",
  run: (world) => world.operator.outwait(),
};

/** Notes an erasure unless it was refused, since one that was cut short may have happened. */
async function erase(world, device, { discards, ...fields }, call) {
  const { history, network } = world;
  const attempt = async (options) => {
    const [at, before] = [history.now(), device.mishaps];
    let refused = false;
    try {
      await call(options);
    } catch (error) {
      refused = error.code === "unsent_writes" && !device.life.isOver;
      if (!refused) throw error;
    } finally {
      // Only a device that is signed in and reaches the server can know what the server lacks.
      const answers = network.exchanges.filter((each) => each.seat === device.seat && each.at > at);
      const couldAsk =
        wasSignedIn &&
        !device.isOffline &&
        device.mishaps === before &&
        answers.every(({ status }) => status !== 401);
      const discarded = options.discardUnsent === true;
      if (!refused)
        history.note("erase", {
          seat: device.seat,
          ...fields,
          at,
          ended: history.now(),
          discarded,
          couldAsk,
        });
      if (!refused) device.life.opened.clear();
    }
    return refused;
  };
  const wasSignedIn = device.client.user !== null;
  if ((await attempt({})) && discards) await attempt({ discardUnsent: true });
}

async function checkUnsentAreOwn({ history, faults }, { client, seat, name }) {
  const mayHaveSome =
    history.all("restore").length > 0 || history.all("write").some((write) => write.seat === seat);
  if (!mayHaveSome && (await client.unsentWrites()).length > 0)
    faults.push({
      check: "privacy",
      message: `${name} shows ${seat.person.name} someone else's unsent writes`,
    });
}
