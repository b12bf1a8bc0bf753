// A thief with both someone's phone and their mailbox.

import { KeyfoldError } from "keyfold";
import { inviteOn } from "../world/links.mjs";
import { resetLinkFor, secureOn } from "../world/new-keys.mjs";
import { tokenOn } from "../world/tokens.mjs";

const THIEFS_PASSWORD = "all of it is mine now";

/**
 * The thief makes a link and a token for later, and resets the login on the phone, which brings its accounts along.
 * Its user does what the manual says, on another device. Then the thief tries all that they have.
 */
export const rob = {
  takes: ["device", "account"],
  weight: 2,
  share: 0.35,
  leadsTo: ["put", "encrypt"],
  endsAccess: true,
  async run(world, device, account) {
    const { person } = device.seat;
    const hasReset = world.history.all("reset").some((reset) => reset.person === person);
    // The thief gets a copy, so that the device can go on. Two copies of a queue would each send it.
    if (!person.hasVerifiedAddress() || (await mayHaveQueue(world, device, hasReset))) return false;
    // The password from a reset of their own could not secure yet.
    if (hasReset) await world.operator.outwait();

    const phone = await world.borrowDevice(person, device);
    const { client } = phone;
    if (!client.user) return false;
    await succeeds(async () => Object.assign(await inviteOn(world, phone, account, {}), { isStolen: true }));
    if (client.user) await succeeds(() => tokenOn(world, phone, account));
    const link = await resetLinkFor(world, client, person);
    const { recoveryKey } = await client.resetIdentity({ link, newPassword: THIEFS_PASSWORD });
    const stolen = await person.learn(recoveryKey);
    phone.life.opened.clear();
    await succeeds(() => tokenOn(world, phone, account));

    const own = await world.borrowDevice(person);
    await person.signIn(own);
    await secureOn(world, own, false, [stolen]);

    const ways = {
      "the phone's sign-in": () => client.refreshUser(),
      "their own password": () => client.signIn({ email: person.email, password: THIEFS_PASSWORD }),
      "their recovery key": () => client.recover({ recoveryKey, newPassword: THIEFS_PASSWORD }),
      "the mailed link": () => client.resetIdentity({ link, newPassword: THIEFS_PASSWORD }),
    };
    for (const [way, use] of Object.entries(ways))
      world.history.note("login tried", { person, way, works: await succeeds(use) });
    phone.crash();
  },
};

/** A queue from before a reset is not listed until its keys are back. */
async function mayHaveQueue({ history }, { client, seat }, hasReset) {
  if (hasReset) return history.all("write").some((write) => write.seat === seat && write.queued);
  return (await client.unsentWrites()).some(({ pending }) => pending > 0);
}

function succeeds(call) {
  return call().then(
    () => true,
    (error) => (error instanceof KeyfoldError && error.code !== "internal" ? false : Promise.reject(error)),
  );
}
