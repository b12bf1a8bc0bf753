// The server forges, swaps or withholds what puts new keys in a member's place.

import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { loseEveryKey } from "../support/logins.mjs";
import { join } from "../support/people.mjs";
import { base64, flipped, patched, unbase64 } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { household } from "./kit/household.mjs";
import { newIdentity } from "./kit/keys.mjs";
import { serve } from "./kit/liar.mjs";
import { fails, isRoute, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const { ann, bob, cat, mal, refuses, accepts } = await household(stage);
const eve = newIdentity();

/** `signer` puts `successor` in the place of `old`. */
function replace(
  log,
  signer,
  old,
  { successor = eve, succession = log.succession(successor, old.id), ...options } = {},
) {
  log.rotate(signer, { to: [ann.keys], succession, ...options });
}

describe("in the log", () => {
  test("control: what the rightful keys sign is accepted, and only one's own replacement inherits records", async () => {
    const [own, viewer] = [newIdentity(), newIdentity()];
    const secured = await accepts((log) => {
      log.handOver(cat.keys, log.succession(viewer, cat.id));
      replace(log, bob.keys, bob, { successor: own });
    });
    const authorOf = (account) => account.list().find(({ id }) => id === "milk").author;
    assert.equal(authorOf(secured), own.id);
    stage.proxy.behave();
    const vouched = await accepts((log) => {
      replace(log, ann.keys, bob);
      log.commit(eve, [["after", "the return"]]);
    });
    assert.deepEqual([authorOf(vouched), vouched.list().at(-1).author], [bob.id, eve.id]);
  });

  const admin = (log, { id }) => log.changeRole(ann.keys, id, "admin");
  const forgeries = {
    "a replacement forged in the member's own name": (log) => replace(log, eve, bob, { author: bob.id }),
    "a successor who never signed": (log) =>
      replace(log, ann.keys, bob, { successor: { ...newIdentity(), sign: eve.sign } }),
    "a succession that was signed for another account": (log) =>
      replace(log, ann.keys, bob, { succession: log.succession(eve, bob.id, { account: "ab".repeat(32) }) }),
    "another succession in an entry that the owner signed": (log) => {
      replace(log, ann.keys, bob);
      log.entries.push(patched(log.entries.pop(), 114, log.succession(newIdentity(), bob.id)));
    },
    "a member who vouches for a viewer": (log) => replace(log, bob.keys, cat),
    "a viewer who vouches for the owner": (log) => replace(log, cat.keys, ann),
    "a removed admin who vouches": (log) => replace(log, mal.keys, bob),
    "an admin who vouches for an admin": (log) => {
      for (const each of [bob, cat]) admin(log, each);
      replace(log, bob.keys, cat);
    },
    "a member who vouches for the owner, though there is an admin": (log) => {
      admin(log, cat);
      replace(log, bob.keys, ann);
    },
    "an admin who vouches for himself as the owner": (log) => {
      admin(log, bob);
      replace(log, bob.keys, ann, { successor: bob.keys });
    },
    "a successor in the place of someone who was removed": (log) => replace(log, ann.keys, mal),
    "a writer's replacement that keeps the key": (log) => log.handOver(bob.keys, log.succession(eve, bob.id)),
    "a write by the replaced keys": (log) => {
      replace(log, bob.keys, bob);
      log.commit(bob.keys, [["rent", 0]]);
    },
    "the replaced keys, back by a new invitation": (log) => {
      replace(log, bob.keys, bob);
      log.join(bob.keys, log.invite(ann.keys));
    },
    "a join by a link that the replaced keys had made": (log) => {
      admin(log, bob);
      const link = log.invite(bob.keys);
      replace(log, bob.keys, bob);
      log.join(newIdentity(), link);
    },
  };
  for (const [what, forge] of Object.entries(forgeries)) test(what, () => refuses(forge));
});

describe("in a request to return", () => {
  const accounts = [];
  let [dan, lost] = [];
  before(async () => {
    [dan] = await stage.people("Dan");
    lost = dan.id;
    for (const name of ["Household", "Club"]) {
      const account = await ann.createAccount({ name });
      await join(account, dan, { role: "viewer" });
      await join(account, bob, { role: "admin" });
      await account.members();
      await account.markVerified(lost);
      accounts.push(account);
    }
    await loseEveryKey(stage.server, dan);
    await dan.renewed();
    await dan.askToReturn();
  });

  const shown = async () => (await accounts[0].members()).find(({ kind }) => kind === "request");
  const succession = async (successor, old, options) =>
    base64((await Chains.of(ann, accounts[0].id)).succession(successor, old, options));
  const swap = (fields, id = dan.id) =>
    stage.alter("GET /members", ({ items }) => {
      const row = items.find(({ returning }) => returning);
      Object.assign(Object.assign(row, { id }).returning, fields);
    });

  async function assertNotApproved(code) {
    const writes = stage.watchWrites();
    await fails(accounts[0].approve(dan.id), code);
    assert.deepEqual(writes(), []);
  }

  test("its own keys under the lost member's name have another safety number", async () => {
    const { safetyNumber } = (await dan.lostAccounts()).find(({ accountId }) => accountId === accounts[0].id);
    assert.equal((await shown()).safetyNumber, safetyNumber);
    swap({ succession: await succession(eve, lost), sealingKey: base64(eve.sealingKey) }, eve.id);
    const request = await shown();
    assert.deepEqual([request.name, request.verified, request.changed.kind], ["Dan", false, "keys"]);
    assert.notEqual(request.safetyNumber, safetyNumber);
  });

  test("its own succession, or a forged one, under the true request's id", async () => {
    await shown();
    const forged = flipped(unbase64(await succession(dan.keys, lost)), -1);
    for (const swapped of [await succession(eve, lost), base64(forged)]) {
      stage.proxy.behave();
      swap({ succession: swapped, sealingKey: base64(eve.sealingKey) });
      await assertNotApproved("tampered");
      await fails(shown(), "tampered");
    }
  });

  test("its own sealing key", async () => {
    await shown();
    swap({ sealingKey: base64(eve.sealingKey) });
    await assertNotApproved("tampered");
  });

  test("the request for another account", async () => {
    await shown();
    swap({ succession: await succession(dan.keys, lost, { account: accounts[1].id }) });
    assert.equal(await shown(), undefined);
    await assertNotApproved("tampered");
  });

  test("a request for an admin's place, swapped in between showing and approving", async () => {
    assert.equal((await shown()).role, "viewer");
    swap({ succession: await succession(dan.keys, bob.id) });
    await assertNotApproved("invalid_request");
  });

  test("control: the true request is approved, and inherits no verified mark", async () => {
    await accounts[0].approve((await shown()).id);
    const { role, verified, vouchedBy } = (await accounts[0].members()).find(({ id }) => id === dan.id);
    assert.deepEqual([role, verified, vouchedBy.id], ["viewer", false, ann.id]);
  });
});

describe("after a lost device", () => {
  let [fay, stolen, swallowed, forgotten, earlier, unfinished] = [];
  const swallow = () => {
    stage.proxy.onRequest = (request) =>
      isRoute(request, `POST /${swallowed.id}/entries`) ? { status: 204 } : undefined;
  };
  before(async () => {
    [fay] = await stage.people("Fay");
    stolen = fay.id;
    swallowed = await fay.createAccount({ name: "Swallowed" });
    forgotten = await fay.createAccount({ name: "Forgotten" });
    await join(forgotten, bob);
    earlier = await Chains.of(bob, forgotten.id);
    swallow();
    ({ unfinished } = await fay.secureIdentity({ password: fay.login.password }));
    stage.proxy.behave();
    await fay.renewed();
  });

  const commits = (writes) => writes().filter((request) => isRoute(request, "POST /commits"));

  test("a replacement that it acknowledges and throws away is reported, and nothing is written there", async () => {
    assert.deepEqual(
      unfinished.map(({ accountId, error }) => [accountId, error.code]),
      [[swallowed.id, "tampered"]],
    );
    swallow();
    const writes = stage.watchWrites();
    await fails(swallowed.put("secret", 1), "tampered");
    await fails(swallowed.invite(), "tampered");
    assert.deepEqual(commits(writes), []);
  });

  test("nor after a reload, if it says that the old keys were never reported lost", async () => {
    swallow();
    stage.alter("GET /me/security", (answer) => Object.assign(answer, { retired: [], unsecured: [] }));
    const writes = stage.watchWrites();
    const reloaded = await (await fay.reopen()).openAccount(swallowed.id);
    await assert.rejects(reloaded.put("secret", 1));
    assert.deepEqual(commits(writes), []);
  });

  test("control: the replacement lands once the server behaves", async () => {
    await swallowed.put("secret", 1);
    assert.deepEqual(
      (await swallowed.members()).map(({ id }) => id),
      [fay.id],
    );
  });

  test("a replacement that it withholds from a member who has seen it", async () => {
    const bobs = await bob.openAccount(forgotten.id);
    assert.ok((await bobs.members()).every(({ id }) => id !== stolen));
    serve(stage, earlier);
    await fails(bobs.sync(), "history_rewritten");
    await fails(bobs.rotateKey(), "history_rewritten");
  });
});
