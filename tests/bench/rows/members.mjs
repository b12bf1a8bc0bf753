// open-300, remove-300 and growth-members: accounts with many members.

import assert from "node:assert/strict";
import { atMost, faster, interleave, timesFaster, worstOf } from "../measure.mjs";
import { opening, signedIn } from "../opening.mjs";
import { batches } from "../records.mjs";
import { crowd, Founded, person } from "../setup/keyfold.mjs";
import { onStage } from "../stage.mjs";

const MEMBERS = 300;
const ROUNDS = 7;

export function open() {
  return onStage(async (stage) => {
    const account = await accountOf(stage.server, await crowd(stage.server, MEMBERS - 1));
    const ours = await opening(stage, account, holding(MEMBERS));
    const row = await besideTeams(stage, 15, ours, (peer, team) => peer.open(team));
    return [{ name: "open-300", ...row, beside: "@localfirst/auth loadTeam" }];
  });
}

export function remove() {
  return onStage(async (stage) => {
    const reader = await person(stage.server);
    const users = await crowd(stage.server, MEMBERS - 2);
    const [removed, ...kept] = users.map(({ identity }) => identity.id);

    const ours = async () => {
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
        await keyfold.checkAccount({ members: MEMBERS - 1, records: 2, authors: 1 });
      });
      return { ms };
    };
    const row = await besideTeams(stage, 1, ours, (peer, team) => peer.open(team).then(() => peer.remove()));
    return [{ name: "remove-300", ...row, beside: "@localfirst/auth remove" }];
  });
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

/** The target holds for the peer's team with the same history. Its team without invitations is shown too. */
async function besideTeams(stage, target, ours, work) {
  const side = async (shortcut) => {
    const team = await stage.inPage("localfirst", (peer) => peer.found({ members: MEMBERS, shortcut }));
    return () => stage.inPage("localfirst", (peer) => work(peer, team));
  };
  const sides = { keyfold: ours, invited: await side(false), added: await side(true) };
  const { keyfold, invited, added } = await interleave(ROUNDS, sides);
  const shortcut = timesFaster(keyfold.ms, added.ms);
  return {
    ...faster(target, keyfold.ms, invited.ms),
    parts: [{ name: "peer without invitations", ...shortcut }],
  };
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
