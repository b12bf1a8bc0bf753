// growth-history: everyday steps on an account of 100,000 commits, each of which added a record.
//
// These go over the network, to a device that keeps its cache in IndexedDB, so that growth on the server
// and in the cache counts too.

import { aside, atMost, interleave, worstOf } from "../measure.mjs";
import { signedIn } from "../opening.mjs";
import { batches, record } from "../records.mjs";
import { Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const COMMITS = { large: 100_000, small: 1_000 };

export function growth() {
  return onStage(async (stage) => {
    const owner = await person(stage.server);
    const [large, small] = [
      await historyOf(stage, owner, COMMITS.large),
      await historyOf(stage, owner, COMMITS.small),
    ];
    const both = (rounds, sample) =>
      interleave(rounds, { large: () => sample(large), small: () => sample(small) });

    const join = await both(7, (history) => joining(stage, history));
    const [reopen, write] = await withDevices(stage, [large, small], async () => [
      await both(9, reopening),
      await both(49, (history) => history.device.write(history.records++)),
    ]);

    const part = (sample, key, judge, unit) => judge(sample.large[key], sample.small[key], unit);
    const twice = (...figures) => atMost(2, ...figures);
    return [
      worstOf("growth-history", "itself at 1,000 commits", {
        write: part(write, "ms", twice),
        "join, until admitted": part(join, "admitted", twice),
        "reopen, network and verification": part(reopen, "synced", twice),
        "reopen, transferred": part(reopen, "bytes", twice, "bytes"),
        "join, with reading every record": part(join, "ms", aside),
        "reopen, with reading the cache": part(reopen, "ms", aside),
      }),
    ];
  });
}

async function historyOf(stage, owner, records) {
  const account = await Founded.by(stage.server, owner);
  account.write(batches(records, 1));
  return { account, id: account.id, owner, records, members: 1 };
}

/** Gives each history a `device`, on which its owner has it open, for as long as `use` runs. */
function withDevices(stage, [history, ...rest], use) {
  if (!history) return use();
  const opened = async (device) => {
    await device.openLive(history.id);
    history.device = device;
    return withDevices(stage, rest, use);
  };
  return signedIn(stage, history.owner, opened, "IndexedDB");
}

/** One commit has come from another device in the meantime. */
async function reopening(history) {
  await history.device.close();
  history.account.write([[record(history.records++)]]);
  const sample = await history.device.reopen(history.id);
  await history.device.checkAccount({ members: history.members, records: history.records, authors: 1 });
  return sample;
}

async function joining(stage, history) {
  const user = await person(stage.server);
  const { link, invite } = history.account.invitation();
  await invite();
  history.members += 1;
  const joined = async (device) => {
    const sample = await device.join(link);
    await device.checkAccount({ members: history.members, records: history.records, authors: 1 });
    return sample;
  };
  const sample = await signedIn(stage, user, joined, "IndexedDB");
  history.account.catchUp();
  return sample;
}
