// records-small and records-bulk: verifying, decrypting and delivering an account's records.

import { aside, atMost, besides, faster, interleave } from "../measure.mjs";
import { opening, peerOf } from "../opening.mjs";
import { batches } from "../records.mjs";
import { crowd, Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const AUTHORS = 4;
const ROUNDS = 9;

export function small() {
  const count = 10_000;
  return onStage(async (stage) => {
    const group = { members: AUTHORS, authors: AUTHORS, records: count };
    const { keyfold, cojson, ...others } = await interleave(ROUNDS, {
      keyfold: await reading(stage, count, 1),
      cojson: await peerOf(stage, "cojson", group, (peer, made) => peer.open(made)),
      // It verifies no author. It has no more members than authors, since it looks through them all for each record.
      "@localfirst/auth": await peerOf(stage, "localfirst", group, (peer, team) =>
        peer.open(team).then(() => peer.decrypt(count)),
      ),
    });
    return [
      {
        name: "records-small",
        ...faster(2.5, keyfold.ms, cojson.ms),
        beside: "cojson",
        parts: besides(keyfold, others),
      },
    ];
  });
}

export function bulk() {
  const [count, size] = [100_000, 1_000];
  return onStage(async (stage) => {
    const { keyfold, peer, least } = await interleave(ROUNDS, {
      keyfold: await reading(stage, count, size),
      peer: () => stage.inPage("web-crypto", (peer) => peer.decrypt({ count, size })),
      least: () => stage.inPage("web-crypto", (peer) => peer.fetchHashAndIndex({ count, size })),
    });
    const parts = [{ name: "those with answers to read, hashes and an index", ...aside(least.ms, peer.ms) }];
    return [
      {
        name: "records-bulk",
        ...atMost(1.75, keyfold.ms, peer.ms),
        beside: "WebCrypto and JSON.parse",
        parts,
      },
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
