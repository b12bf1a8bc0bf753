// open-300, join-300, remove-300, remove-3000 and growth-members: accounts with many members.

import assert from "node:assert/strict";
import { atMost, besides, faster, interleave, worstOf } from "../measure.mjs";
import { opening, peerOf, signedIn } from "../opening.mjs";
import { batches } from "../records.mjs";
import { crowd, Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const MEMBERS = 300;
const ROUNDS = 7;

export function open() {
  return onStage(async (stage) => {
    const account = await accountOf(stage.server, await crowd(stage.server, MEMBERS - 1));
    const ours = await opening(stage, account, holding(MEMBERS));
    const cold = { id: account.id, owner: { ...account.owner, cold: true } };
    const { keyfold, cojson, unprepared, ...others } = await interleave(ROUNDS, {
      keyfold: ours,
      cojson: await peerSide(stage, "cojson", {}, (peer, made) => peer.open(made)),
      unprepared: await opening(stage, cold, holding(MEMBERS)),
      ...(await localfirstSides(stage, (peer, made) => peer.open(made))),
    });
    return [
      {
        name: "open-300",
        ...faster(2.5, unprepared.ms, cojson.ms),
        beside: "cojson",
        parts: [
          ...besides(keyfold, { "cojson, after a sign-in that has left a worker": cojson }),
          ...besides(unprepared, others),
        ],
      },
    ];
  });
}

/** Keyfold's side goes over loopback, with the server's durable write. The peer has its welcome in memory. */
export function join() {
  return onStage(async (stage) => {
    const [joiner, users] = [await person(stage.server), await crowd(stage.server, MEMBERS - 2)];
    const { keyfold, peer } = await interleave(ROUNDS, {
      async keyfold() {
        const { link, invite } = (await accountOf(stage.server, users)).invitation();
        await invite();
        return signedIn(stage, joiner, async (keyfold) => {
          const { ms } = await keyfold.join(link);
          await keyfold.checkAccount(holding(MEMBERS));
          return { ms };
        });
      },
      peer: await peerSide(stage, "ts-mls", {}, (peer, made) => peer.join(made)),
    });
    return [{ name: "join-300", ...faster(3, keyfold.ms, peer.ms), beside: "ts-mls joinGroup" }];
  });
}

export function remove() {
  return onStage(async (stage) => {
    const { keyfold, ...others } = await interleave(ROUNDS, {
      ...(await removalSides(stage, { members: MEMBERS })),
      ...(await localfirstSides(stage, (peer, made) => peer.open(made).then(() => peer.remove()))),
    });
    const [beside] = ["cojson", "ts-mls"].sort((a, b) => others[a].ms - others[b].ms);
    return [
      {
        name: "remove-300",
        ...faster(5, keyfold.ms, others[beside].ms),
        beside,
        parts: besides(keyfold, others),
      },
    ];
  });
}

/** cojson's members are added here, since inviting 3,000 takes it hours. */
export function removeOfMany() {
  return onStage(async (stage) => {
    const { keyfold, ...others } = await interleave(
      3,
      await removalSides(stage, { members: 10 * MEMBERS, shortcut: true }),
    );
    return [{ name: "remove-3000", parts: besides(keyfold, others) }];
  });
}

async function removalSides(stage, group) {
  const { members } = group;
  const reader = await person(stage.server);
  const users = await crowd(stage.server, members - 2);
  const [removed, ...kept] = users.map(({ identity }) => identity.id);
  const keyfold = async () => {
    const account = await accountOf(stage.server, [reader, ...users]);
    const { ms, recipients } = await signedIn(stage, account.owner, async (keyfold) => {
      await keyfold.openLive(account.id);
      const removal = await keyfold.remove(removed);
      await keyfold.write(1);
      return removal;
    });
    assert.deepEqual(recipients, [...kept, reader.identity.id, account.owner.identity.id].sort());
    // Another member reads what was written under the new key.
    await signedIn(stage, reader, async (keyfold) => {
      await keyfold.openLive(account.id);
      await keyfold.checkAccount({ members: members - 1, records: 2, authors: 1 });
    });
    return { ms };
  };
  const inTree = (full) => peerSide(stage, "ts-mls", { members, full }, (peer, made) => peer.remove(made));
  return {
    keyfold,
    cojson: await peerSide(stage, "cojson", group, (peer, made) =>
      peer.open(made).then(() => peer.remove(made)),
    ),
    "ts-mls": await inTree(false),
    "ts-mls, full tree": await inTree(true),
  };
}

export function growth() {
  return onStage(async (stage) => {
    const users = await crowd(stage.server, 10 * MEMBERS - 1);
    const side = async (members) =>
      opening(
        stage,
        await accountOf(stage.server, users.slice(0, members - 1)),
        holding(members),
        withMemory,
      );
    const { large, small } = await interleave(5, {
      large: await side(10 * MEMBERS),
      small: await side(MEMBERS),
    });
    return [
      worstOf("growth-members", "itself at 300 members", {
        time: atMost(12, large.ms, small.ms),
        memory: atMost(12, large.megabytes, small.megabytes, "MB"),
      }),
    ];
  });
}

async function localfirstSides(stage, work) {
  return {
    "@localfirst/auth": await peerSide(stage, "localfirst", {}, work),
    "@localfirst/auth, no invitations": await peerSide(stage, "localfirst", { shortcut: true }, work),
  };
}

function peerSide(stage, module, group, work) {
  return peerOf(stage, module, { members: MEMBERS, ...group }, work);
}

/** Each user comes by an invitation of their own, so the log has two entries for each. */
async function accountOf(server, users) {
  const account = await Founded.by(server, await person(server));
  await account.admit(users);
  account.write(batches(1, 1));
  return account;
}

function holding(members) {
  return { members, records: 1, authors: 1 };
}

/** Adds what opening costs the page: live JavaScript objects and buffers, and the high-water mark of wasm memory. */
async function withMemory(open, page) {
  const devtools = await page.context().newCDPSession(page);
  const used = async () => {
    await devtools.send("HeapProfiler.collectGarbage");
    const { usedSize, backingStorageSize } = await devtools.send("Runtime.getHeapUsage");
    const prototype = await devtools.send("Runtime.evaluate", { expression: "WebAssembly.Memory.prototype" });
    const { objects } = await devtools.send("Runtime.queryObjects", {
      prototypeObjectId: prototype.result.objectId,
    });
    const { result } = await devtools.send("Runtime.callFunctionOn", {
      objectId: objects.objectId,
      functionDeclaration: "function () { return this[0].buffer.byteLength; }",
    });
    return usedSize + backingStorageSize + result.value;
  };
  const before = await used();
  const sample = await open();
  return { ...sample, megabytes: ((await used()) - before) / 1e6 };
}
