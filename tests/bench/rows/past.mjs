// history and invite-history: reading all that has been done, and hiding it from a newcomer.
//
// Each is set beside opening the same account on a new device. All of it goes over the network.

import { atMost, interleave, worstOf } from "../measure.mjs";
import { signedIn } from "../opening.mjs";
import { batches, record } from "../records.mjs";
import { Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const [SMALL, LARGE] = [10_000, 100_000];

export function history() {
  return measure("history", async (stage, owner, count) => {
    const account = await Founded.by(stage.server, owner);
    account.write(batches(count, 1));
    return () => sample(stage, account, (keyfold) => keyfold.wholeHistory(count));
  });
}

export function inviting() {
  return measure("invite-history", async (stage, owner, count) => async () => {
    const account = await Founded.by(stage.server, owner);
    account.write([...batches(count + 1, 1_000), [[record(count)[0]]]]);
    return sample(stage, account, (keyfold) => keyfold.invite());
  });
}

function measure(name, prepare) {
  return onStage(async (stage) => {
    const owner = await person(stage.server);
    const sides = { small: await prepare(stage, owner, SMALL), large: await prepare(stage, owner, LARGE) };
    const { small, large } = await interleave(5, sides);
    const tenfold = (key, unit) => atMost(LARGE / SMALL, large[key], small[key], unit);
    const parts = {
      "beside opening 10,000": atMost(2, small.ms, small.open),
      "time at ten times the size": tenfold("ms"),
      "memory at ten times the size": tenfold("kB", "kB"),
    };
    // The first part is the row's figure; all must be met.
    const row = worstOf(name, "opening the same account", parts);
    return [{ ...row, ...row.parts[0], name, met: row.parts.every(({ met }) => met) }];
  });
}

/** Gives the times to `open` and for the work, and by how much the page's heap has grown when that ends. */
function sample(stage, { id, owner }, work) {
  return signedIn(stage, owner, async (keyfold, page) => {
    const session = await page.context().newCDPSession(page);
    const heap = async () => {
      const { usedSize, backingStorageSize = 0 } = await session.send("Runtime.getHeapUsage");
      return usedSize + backingStorageSize;
    };
    await session.send("HeapProfiler.collectGarbage");
    const before = await heap();
    const open = (await keyfold.openTimed(id)).ms;
    const { ms } = await work(keyfold);
    return { open, ms, kB: ((await heap()) - before) / 1000 };
  });
}
