// Random orders of all that people, devices and the operator do, over the real SDK and server.
// docs/development.md says how to try other seeds, and how to replay an order.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { parseOrder, printOrder, randomOrder } from "./order.mjs";
import { play } from "./play.mjs";
import { shrink } from "./shrink.mjs";
import { STEPS } from "./steps/index.mjs";
import { OPENING } from "./world/cast.mjs";

const { KEYFOLD_SIMULATION_SEEDS: chosen, KEYFOLD_SIMULATION_ORDER: replayed } = process.env;
const SEEDS = "1-2";
/** Shows that each step can succeed, since one that always failed would pass every check. */
const TOUR = `${OPENING};
  put ann1 home a online & batch bob1 home b queued; sync cat1 home; drop cat1 home b online; encrypt cat1 home file;
  compact ann1 home; scribble ann1 home x put; scribble bob1 home x put; scribble cat1 home y put; scribble cat1 home x delete;
  undo bob1 home 1 3; undo ann1 home 0 3; jot cat1 home a; put ann1 home a online; put cat1 home new queued; dismiss cat1 home;
  backup; rotate ann1 home; encrypt ann1 home row; decrypt ann1 home; role ann1 home cat viewer; remove ann1 home cat;
  lose ann1 answers 1; put ann1 home new online; restore; merge ann1 home keep;
  invite ann1 home member 1; join dan1 home newest; leave dan1 home; forget bob1 diary careful;
  offline bob1; put bob1 home new queued; put cat1 home new queued; reconnect; fail ann1 0 1; put ann1 home free queued;
  crash ann1 2; put ann1 home new queued; restart bob1; signIn dan1 ann; endOthers ann1; signOut dan1 careful;
  secure ann1 same-password; jot bob1 home new; reset bob2 elsewhere; wait; vouch ann1 home`;
/** The same for the ways in which access ends. */
const TOUR_OF_ACCESS = `${OPENING};
  put ann1 home a online; token ann2 home; token cat1 home; role ann1 home cat viewer; lapse ann1 home; put bob1 home new online;
  bind ann1 home dan; invite ann1 home member 3; removeKeeping bob1 home cat; join dan1 home older; put ann1 home new online;
  invite ann1 home member 1; backup; revoke ann1 home older; encrypt bob1 home row; restore; join dan1 home older;
  confirm ann2 home; join dan1 home newest; scribble dan1 home x put; undo dan1 home 0 1; put ann2 home new online; rob ann2 home; put dan1 home new online;
  reset dan1 elsewhere; reinvite ann2 home; remove ann2 home dan; put ann2 home new online`;
/** The same for bundles, the inbox and shares. */
const TOUR_OF_SHARING = `${OPENING};
  share cat1 home; openShare dan1; openShare dan1; share cat1 home; revokeShare ann1; openShare dan1;
  bundle bob1 cat; join cat1 diary newest; bundle bob1 link; join dan1 home newest; share cat1 diary; removeEverywhere bob1 cat;
  openShare dan1; put dan1 diary new online; share dan1 home; backup; restore; openShare cat1`;
const COUNTED = [
  ...["share opened", "share revoked", "remove", "restore"].map((kind) => `shares tried after "${kind}"`),
  ...["crash", "storage", "network", "answer"].map((fault) => `struck by ${fault}`),
  "writes on the server",
  "writes that only a device had",
  "conflicts shown",
  "changes in a history",
  "histories that begin with an invitation",
  "records undone",
  "records that an undo skipped",
  "rows",
  "rows from before a restore",
  "secrets",
  "earlier writes that the shut-out can read",
  ...[
    "had expired",
    "was revoked",
    "was used up",
    "was open at a removal",
    "was a thief's",
    "is from before a restore",
  ].map((why) => `tries of a link that ${why}`),
  "open links that work",
  "writes after a link had closed",
  "earlier writes that a closed link opens",
  ...["remove", "secure", "role"].map((kind) => `tokens tried after "${kind}"`),
  "tokens that verify",
  "a thief's ways in",
  "removals",
  "memberships",
  "views compared",
];

/** "3,10-12" */
function parseSeeds(text) {
  return text.split(",").flatMap((range) => {
    assert.match(range, /^\d+(-\d+)?$/);
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

function report(order, { faults, log }) {
  const lines = [...log, "", ...faults.map(({ check, message }) => `${check}: ${message}`)];
  return `KEYFOLD_SIMULATION_ORDER='${printOrder(order)}'\n\n${lines.join("\n")}\n`;
}

async function playSoundly(text) {
  const order = parseOrder(text);
  const result = await play(order);
  if (result.faults.length > 0) assert.fail(report(order, result));
  return result;
}

/** Gives the shortest order that fails the same check, with its result. */
async function shortestFailure(order, result, steps) {
  const [{ check }] = result.faults;
  let last = result;
  const shortest = await shrink(order, async (candidate) => {
    const tried = await play(candidate, steps);
    const fails = tried.faults.some((fault) => fault.check === check);
    if (fails) last = tried;
    return fails;
  });
  return [shortest, last];
}

if (replayed) {
  test("the given order", () => playSoundly(replayed));
} else {
  const totals = {};
  for (const seed of parseSeeds(chosen ?? SEEDS)) {
    test(`seed ${seed}`, async () => {
      const order = randomOrder(seed);
      const result = await play(order);
      if (result.faults.length > 0) assert.fail(report(...(await shortestFailure(order, result))));
      for (const [what, times] of Object.entries(result.counts)) totals[what] = (totals[what] ?? 0) + times;
    });
  }
  if (chosen) after(() => console.log(totals));

  if (!chosen) {
    test("three orders take every step, meet every fault, and give each check something to check", async () => {
      const tours = [
        await playSoundly(TOUR),
        await playSoundly(TOUR_OF_ACCESS),
        await playSoundly(TOUR_OF_SHARING),
      ];
      assert.deepEqual(
        [...Object.keys(STEPS), ...COUNTED].filter((what) => !tours.some(({ counts }) => counts[what])),
        [],
      );
    });

    test("a storage that silently loses a queued write is found out, and the order is cut down to that", async () => {
      const wipe = {
        ...STEPS.restart,
        run(_, device) {
          device.crash();
          device.stored.clear();
        },
      };
      const steps = { ...STEPS, restart: wipe };
      const needed = "create ann1 home; jot ann1 home a; restart ann1";
      const order = parseOrder(`${needed}; backup`);
      const [shortest, { faults }] = await shortestFailure(order, await play(order, steps), steps);
      assert.equal(printOrder(shortest), needed);
      assert.deepEqual(faults, [
        {
          check: "writes",
          message: "a = <1> (home, queued by ann on ann1) is gone, though ann on ann1 had it",
        },
      ]);
    });
  }
}
