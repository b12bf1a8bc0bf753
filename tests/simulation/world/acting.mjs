// Doing things on devices: getting them ready, telling an error that the run explains from one that it does not,
// and noting what they show afterwards.

import { KeyfoldError } from "keyfold";
import * as clock from "./clock.mjs";

/** How long people take between steps. A device that waits to send again may wait through several. */
const PAUSE_MS = 1_500;

const always = () => true;
const after =
  (...kinds) =>
  ({ history }) =>
    history.all(...kinds).length > 0;

/** The errors that a step may meet, and when. Nothing may ever look tampered with. */
const EXPLAINED = {
  forbidden: always,
  not_found: always,
  already_member: always,
  invite_used: always,
  invite_revoked: always,
  invite_expired: always,
  invite_email_mismatch: always,
  invite_unconfirmed: after("restore"),
  version_conflict: always,
  unauthenticated: always,
  invite_not_found: after("restore"),
  keys_changed: after("reset", "secure"),
  history_rewritten: after("restore"),
  network: (_, device) => device.struck.network > 0,
  storage_failed: (_, device) => device.struck.storage > 0,
};

/**
 * Runs `[{ name, device, needs, run }]` at the same time, and lets background work follow. Gives for each "done",
 * "nothing to do", "crashed" or the code of its error.
 */
export async function act(world, actions) {
  const since = world.history.now();
  const devices = actions.flatMap(({ device, needs }) => (device && needs !== "nothing" ? device : []));
  const damage = ({ struck }) => struck.crash + struck.storage;
  const before = devices.map(damage);
  let outcomes;
  try {
    outcomes = await clock.finish(Promise.all(actions.map((action) => outcomeOf(world, action))));
  } catch (error) {
    world.faults.push({ check: "errors", message: `${actions.map(({ name }) => name)}: ${error.message}` });
    for (const device of devices) device.crash();
    outcomes = actions.map(() => "never ends");
  }
  await clock.pass(PAUSE_MS);
  for (const [index, device] of devices.entries()) {
    const isSound = damage(device) === before[index];
    const events = world.history.since(since).filter(({ seat }) => seat?.device === device);
    for (const event of events) event.isStored = isSound;
    const synced = events.flatMap(({ syncs, acknowledged, account }) =>
      syncs && acknowledged ? account : [],
    );
    world.look(device, isSound, synced);
  }
  return outcomes;
}

async function outcomeOf(world, action, isAgain = false) {
  const { name, device, needs = "nothing", run } = action;
  try {
    if (needs !== "nothing") await device.start();
    if (needs === "signed in" && !device.client.user) await device.seat.person.signIn(device);
    return (await run()) === false ? "nothing to do" : "done";
  } catch (error) {
    if (needs !== "nothing" && device.life.isOver) return "crashed";
    if (error.code === "unauthenticated" && !isAgain) return outcomeOf(world, action, true);
    if (!(error instanceof KeyfoldError && EXPLAINED[error.code]?.(world, device))) {
      const cause =
        error instanceof KeyfoldError ? `${error.code}: ${error.cause?.stack ?? error.message}` : error.stack;
      world.faults.push({ check: "errors", message: `${name} on ${device?.name} threw ${cause}` });
    }
    return error.code ?? "threw";
  }
}
