// records-small, records-bulk and reopen: verifying, decrypting and delivering an account's records.

import assert from "node:assert/strict";
import { aside, atMost, besides, faster, interleave } from "../measure.mjs";
import { opening, peerOf, signedIn } from "../opening.mjs";
import { batches } from "../records.mjs";
import { crowd, Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const AUTHORS = 4;
const ROUNDS = 9;
/** The most of the small records that the SDK leaves outside a snapshot. */
const UNCOMPACTED = 999;

export function small() {
  const count = 10_000;
  return onStage(async (stage) => {
    const group = { members: AUTHORS, authors: AUTHORS, records: count };
    const [tidied, singles] = [await written(stage), [...batches(count + 1, 1)]];
    tidied.write(singles.slice(0, count - UNCOMPACTED));
    assert.ok(await tidied.account.visit(), "the owner's device compacts a long history");
    tidied.write(singles.slice(count - UNCOMPACTED, count));
    assert.ok(!(await tidied.account.visit()), "it leaves this many commits alone");

    const { keyfold, compacted, cojson, ...others } = await interleave(ROUNDS, {
      keyfold: await reading(stage, count, 1),
      compacted: await tidied.opening(count),
      cojson: await peerOf(stage, "cojson", group, (peer, made) => peer.open(made)),
      // It verifies no author. It has no more members than authors, since it looks through them all for each record.
      "@localfirst/auth": await peerOf(stage, "localfirst", group, (peer, team) =>
        peer.open(team).then(() => peer.decrypt(count)),
      ),
    });
    tidied.write(singles.slice(count));
    assert.ok(await tidied.account.visit(), "with one more it compacts, so that was the slowest moment");

    const parts = [...besides(keyfold, { "never compacted": cojson }), ...besides(compacted, others)];
    return [{ name: "records-small", ...faster(3.5, compacted.ms, cojson.ms), beside: "cojson", parts }];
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
        ...atMost(2, keyfold.ms, peer.ms),
        beside: "WebCrypto and JSON.parse",
        parts,
      },
    ];
  });
}

/** In offline mode, so that neither side waits for the network. Each reads in a page that was loaded after it wrote. */
export function reopen() {
  const count = 100_000;
  return onStage(async (stage) => {
    const { account, write } = await written(stage);
    write(batches(count, 1_000));
    const again = async (page, read) => {
      await page.reload();
      return read();
    };
    const ours = async (keyfold, page) => {
      await keyfold.openLive(account.id);
      await keyfold.close();
      return again(page, () => keyfold.firstGet({ url: stage.server.url, id: account.id, count }));
    };
    const { keyfold, peer } = await interleave(5, {
      keyfold: () => signedIn(stage, account.owner, ours, "indexeddb"),
      peer: () =>
        stage.inPage("web-crypto", (peer, page) =>
          peer.store(count).then(() => again(page, () => peer.load(count))),
        ),
    });
    return [
      { name: "reopen", ...atMost(1.25, keyfold.ms, peer.ms), beside: "IndexedDB, WebCrypto and JSON.parse" },
    ];
  });
}

async function reading(stage, records, size) {
  const { write, opening } = await written(stage);
  write(batches(records, size));
  return opening(records);
}

/** An account whose authors take turns to write. */
async function written(stage) {
  const account = await Founded.by(stage.server, await person(stage.server));
  const others = await crowd(stage.server, AUTHORS - 1);
  await account.admit(others);
  return {
    account,
    write: (batches) => account.write(batches, [account.owner, ...others]),
    opening: (records) => opening(stage, account, { members: AUTHORS, records, authors: AUTHORS }),
  };
}
