// The server forges the membership log. It may have the help of anyone who is or was a member.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { untimed } from "../sdk/household.mjs";
import { flipped, hex, patched } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { household } from "./kit/household.mjs";
import { newIdentity, newToken } from "./kit/keys.mjs";
import { serve } from "./kit/liar.mjs";
import { fails, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const { ann, bob, cat, mal, account, links, early, beforeRemoval, forge, refuses, accepts } =
  await household(stage);
const eve = newIdentity();
/** Positions in the log. */
const firstInvite = early.entries.length;
const [malsJoin, removal] = [beforeRemoval.entries.length - 1, beforeRemoval.entries.length];

test("control: entries that the rightful keys sign are accepted", async () => {
  const shown = await accepts((log) => {
    log.join(eve, links.open);
    log.join(newIdentity(), log.invite(ann.keys));
    log.admit(ann.keys, log.request(newIdentity(), links.approval));
    log.changeRole(ann.keys, cat.id, "admin");
    log.rotate(bob.keys, { to: [ann.keys] });
    log.commit(eve, [["after", "rotation"]]);
    log.transfer(ann.keys, bob.id);
  });
  assert.equal(shown.role, "admin");
  assert.deepEqual(untimed(shown.list().at(-1)), {
    id: "after",
    value: "rotation",
    author: eve.id,
    version: 8,
  });
});

describe("it adds a member", () => {
  test("by an open invitation whose token it lacks", () =>
    refuses((log) => log.join(eve, { id: links.open.id, token: newToken() })));

  test("by an invitation that an outsider signed", () => refuses((log) => log.join(eve, log.invite(eve))));

  test("by an invitation forged in the owner's name", () =>
    refuses((log) => log.join(eve, log.invite(eve, { author: ann.id }))));

  test("by an invitation from a member who may not invite", () =>
    refuses((log) => log.join(eve, log.invite(bob.keys, { role: "viewer" }))));

  test("by an invitation from a removed admin", () => refuses((log) => log.join(eve, log.invite(mal.keys))));

  test("by a link that is used up", () => refuses((log) => log.join(eve, links.used)));

  test("by the many-use link that a removed member came by", () =>
    refuses((log) => log.join(eve, links.mals)));

  test("by the token of an invitation that needs approval, as a mailed one does", () =>
    refuses((log) => log.join(eve, links.approval)));

  test("by an approval forged in the owner's name", () =>
    refuses((log) => log.admit(eve, log.request(eve, links.approval), { author: ann.id })));

  test("by an approval from a member who may not approve", () =>
    refuses((log) => log.admit(bob.keys, log.request(eve, links.approval))));

  test("who never signed the join", () =>
    refuses((log) => log.join({ ...newIdentity(), sign: eve.sign }, links.open)));

  test("by a removed member's join of an older invitation, which it held back", () =>
    refuses((log) => log.join(mal.keys, links.open)));

  test("by a join that was signed for another account", () =>
    refuses((log) => log.join(eve, links.open, { account: "ab".repeat(32) })));
});

describe("it swaps a public key in the log", () => {
  test("a joiner's", () =>
    refuses((log) => {
      const join = log.request(newIdentity(), links.open);
      log.entries.push(patched(join, -160, eve.sealingKeyHash));
    }));

  test("an invitation's", () =>
    refuses((log) => {
      log.invite(ann.keys);
      log.entries.push(patched(log.entries.pop(), -96, eve.sealingKeyHash));
    }));
});

describe("it raises a role", () => {
  test("in the owner's name", () =>
    refuses((log) => log.changeRole(eve, cat.id, "admin", { author: ann.id })));

  test("on the member's own word", () => refuses((log) => log.changeRole(cat.keys, cat.id, "admin")));

  test("by altering the owner's entry", () =>
    refuses((log) => {
      log.changeRole(ann.keys, cat.id, "member");
      log.entries.push(patched(log.entries.pop(), -65, [3]));
    }));

  test("to owner, on an admin's word", () =>
    refuses((log) => {
      log.changeRole(ann.keys, bob.id, "admin");
      log.transfer(bob.keys, cat.id);
    }));

  test("to admin, by an admin's invitation", () =>
    refuses((log) => {
      log.changeRole(ann.keys, bob.id, "admin");
      log.join(eve, log.invite(bob.keys, { role: "admin" }));
    }));
});

describe("it starts an epoch with a key of its own", () => {
  const withItsKey = (signer, options) => (log) => {
    log.rotate(signer, { to: [ann.keys], links: [], ...options });
  };
  test("in the owner's name", () => refuses(withItsKey(eve, { author: ann.id })));

  test("with a removed member's signature", () => refuses(withItsKey(mal.keys)));

  test("with a viewer's signature", () => refuses(withItsKey(cat.keys)));

  test("in which a member removes the owner", () => refuses(withItsKey(bob.keys, { remove: ann.id })));
});

describe("it rearranges entries", () => {
  // No commit follows these, so nothing but the log's own chain can give the lie away.
  const withTwoMore = (change) => (log) => {
    log.changeRole(ann.keys, cat.id, "admin");
    log.changeRole(ann.keys, cat.id, "viewer");
    change(log.entries, log);
  };
  test("drops one", () => refuses(withTwoMore((entries) => entries.splice(-2, 1))));

  test("reorders two", () => refuses(withTwoMore((entries) => entries.push(...entries.splice(-2, 1)))));

  test("replays one", () => refuses(withTwoMore((entries) => entries.push(entries.at(-2)))));

  test("drops a join, which names no head", () => refuses((log) => log.entries.splice(malsJoin - 1, 1)));

  test("reorders two joins", () =>
    refuses((log) => log.entries.splice(malsJoin, 0, ...log.entries.splice(malsJoin - 1, 1))));

  test("replays a removed member's join", () => refuses((log) => log.entries.push(log.entries[malsJoin])));

  test("replays the first entry", () => refuses((log) => log.entries.push(log.entries[0])));

  test("drops a removal and keeps the later commits", () => refuses((log) => log.entries.splice(removal)));

  test("forks before a removal and keeps the later commits", () =>
    refuses((log) => {
      const fork = beforeRemoval.copy();
      fork.rotate(mal.keys, { to: [ann.keys] });
      Object.assign(log, { entries: fork.entries, grants: fork.grants });
    }));
});

describe("it offers an entry", () => {
  test("of another format version", () =>
    refuses((log) => log.entries.splice(firstInvite, 1, patched(log.entries[firstInvite], 0, [2])), {
      code: "unsupported_version",
    }));

  test("of an unknown kind", () => refuses((log) => log.change(ann.keys, 99, hex(""))));
});

test("it serves another of the user's accounts under this one's id", async () => {
  const other = await ann.createAccount({ name: "Other" });
  const chains = await Chains.of(ann, other.id);
  stage.proxy.onRequest = (request) => {
    request.path = request.path.replace(account.id, chains.id);
  };
  const device = await ann.device();
  await fails(device.openAccount(account.id), "tampered");
  assert.equal((await device.listAccounts()).find(({ id }) => id === account.id).error.code, "tampered");
  stage.proxy.behave();
  assert.equal((await device.openAccount(account.id)).name, "Household");
});

describe("a long log, whose signatures are checked in workers", () => {
  // Joins, because a joiner's signature is the one kind that no later entry covers.
  const LENGTH = 130;
  const joiners = Array.from({ length: LENGTH }, () => newIdentity());
  const lengthen = (log, spoiled) => {
    for (const [index, joiner] of joiners.entries()) {
      log.join(index === spoiled ? { ...joiner, sign: eve.sign } : joiner, log.invite(ann.keys));
    }
  };

  test("control: is accepted when every signature is true", async () => {
    const reports = [];
    const onProgress = ({ stage, done, total }) => stage === "members" && reports.push([done, total]);
    assert.equal((await accepts(lengthen, { onProgress })).get("rent"), 950);
    // How many batches a report covers depends on the number of cores.
    assert.deepEqual(reports.at(-1), [18, 18]);
    assert.ok(reports.length > 1);
    assert.ok(
      reports.every(([done, total], index) => done > (reports[index - 1]?.[0] ?? 0) && done <= total),
    );
  });

  test("is refused when an author's newest signature, which covers the others, is false", () =>
    refuses((log) => {
      lengthen(log);
      log.changeRole(ann.keys, cat.id, "member");
      log.entries.push(flipped(log.entries.pop(), -40));
    }));

  for (const [place, spoiled] of Object.entries({ first: 0, middle: 75, last: LENGTH - 1 })) {
    test(`is refused with one false signature in its ${place} batch`, async () => {
      const [chains, device] = [await forge((log) => lengthen(log, spoiled)), await ann.device()];
      // The first slice of a page goes to the workers and the rest does not. The smaller pages are one slice each.
      for (const pageSize of [Infinity, 240]) {
        serve(stage, chains, { pageSize });
        await fails(device.openAccount(account.id), "tampered");
        const listed = (await device.listAccounts()).find(({ id }) => id === account.id);
        assert.deepEqual([listed.role, listed.error?.code], [null, "tampered"]);
      }
      assert.equal(await device.localCopy(account.id), null);
      stage.proxy.behave();
      assert.equal((await device.openAccount(account.id)).get("rent"), 950);
    });
  }

  test("cannot tell the user on a false signature that they were removed", async () => {
    const chains = await forge((log) => {
      lengthen(log);
      log.rotate(eve, { author: ann.id, remove: bob.id, to: [] });
    });
    serve(stage, chains);
    await fails((await bob.device()).openAccount(account.id), "tampered");
  });
});
