// records-small and records-bulk: verifying, decrypting and delivering an account's records.

import { atMost, faster, interleave } from "../measure.mjs";
import { opening } from "../opening.mjs";
import { batches } from "../records.mjs";
import { crowd, Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const AUTHORS = 4;
const ROUNDS = 9;

export function small() {
  const count = 10_000;
  return onStage(async (stage) => {
    // No more members than authors, since the peer looks through them all for each record.
    const team = await stage.inPage("localfirst", (peer) => peer.found({ members: AUTHORS }));
    const { keyfold, peer } = await interleave(ROUNDS, {
      keyfold: await reading(stage, count, 1),
      peer: () => stage.inPage("localfirst", (peer) => peer.open(team).then(() => peer.decrypt(count))),
    });
    return [
      { name: "records-small", ...faster(2.5, keyfold.ms, peer.ms), beside: "@localfirst/auth decrypt" },
    ];
  });
}

export function bulk() {
  const [count, size] = [100_000, 1_000];
  return onStage(async (stage) => {
    const { keyfold, peer } = await interleave(ROUNDS, {
      keyfold: await reading(stage, count, size),
      peer: () => stage.inPage("web-crypto", (peer) => peer.decrypt({ count, size })),
    });
    return [
      { name: "records-bulk", ...atMost(2.5, keyfold.ms, peer.ms), beside: "WebCrypto and JSON.parse" },
    ];
  });
}

async function reading(stage, records, size) {
  const account = await Founded.by(stage.server, await person(stage.server));
  const others = await crowd(stage.server, AUTHORS - 1);
  await account.admit(others);
  account.write(batches(records, size), [account.owner, ...others]);
  return opening(stage, account, { members: AUTHORS, records, authors: AUTHORS });
}
