// One run: an order's steps on a new world, the ending, and the checks.

import { randomness } from "../support/random.mjs";
import { CHECKS } from "./checks/index.mjs";
import { Eavesdropper } from "./eavesdropper.mjs";
import { playEnding } from "./ending.mjs";
import { STEPS } from "./steps/index.mjs";
import { act } from "./world/acting.mjs";
import { finish } from "./world/clock.mjs";
import { tryLinksAndTokens } from "./world/outsider.mjs";
import { World } from "./world/world.mjs";

/**
 * Gives the `faults` that were found, as `{ check, message }`, a `log` of how each step went, and `counts` of what
 * really happened.
 */
export async function play(order, steps = STEPS) {
  const world = new World();
  const [log, counts] = [[], {}];
  const count = (what, times = 1) => {
    counts[what] = (counts[what] ?? 0) + times;
  };
  const tryEverything = () => finish(tryLinksAndTokens(world));
  const unhandled = (error) => world.faults.push({ check: "errors", message: `unhandled: ${error?.stack}` });
  const [{ random }, { warn }] = [Math, console];
  // For the SDK's back-offs, and its warnings of a storage that fails.
  [Math.random, console.warn] = [randomness("pauses").next, () => {}];
  process.on("unhandledRejection", unhandled);
  try {
    await world.operator.start();
    for (const group of groupsOf(order)) {
      const outcomes = await act(
        world,
        group.map(({ name, words }) => actionOf(world, steps[name], name, words)),
      );
      for (const [index, { name, words }] of group.entries()) {
        log.push(`${[name, ...words].join(" ")}: ${outcomes[index]}`);
        if (outcomes[index] === "done") count(name);
      }
      if (group.some(({ name }) => steps[name].endsAccess)) await tryEverything();
    }
    const ending = await playEnding(world, log);
    await tryEverything();
    const traffic = await Eavesdropper.of(world);
    for (const [check, find] of Object.entries(CHECKS)) {
      for await (const message of find({ world, history: world.history, ending, traffic, count }))
        world.faults.push({ check, message });
    }
    for (const { struck } of world.devices.values())
      for (const [fault, times] of Object.entries(struck)) count(`struck by ${fault}`, times);
    return { faults: world.faults, log, counts };
  } finally {
    await world.end();
    process.off("unhandledRejection", unhandled);
    [Math.random, console.warn] = [random, warn];
  }
}

function groupsOf(order) {
  const groups = [];
  for (const step of order) {
    if (step.withPrevious && groups.length > 0) groups.at(-1).push(step);
    else groups.push([step]);
  }
  return groups;
}

function actionOf(world, { takes, needs = "signed in", run }, name, words) {
  const things = {
    device: world.devices,
    person: world.people,
    guest: world.people,
    account: world.accounts,
  };
  const taken = words.map((word, index) => things[takes[index]]?.get(word) ?? word);
  const isUnmade = taken.some((account, index) => takes[index] === "account" && !account.id);
  if (isUnmade) return { name, run: () => false };
  const device = taken[takes.indexOf("device")];
  return { name, device, needs: device ? needs : "nothing", run: () => run(world, ...taken) };
}
