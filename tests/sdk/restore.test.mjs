// An operator restores a backup, and the server forgets what devices have seen.

import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { backUp } from "../support/backup.mjs";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { mapStorage } from "../support/storage.mjs";
import { waitFor } from "../support/wait.mjs";
import { events, household, ids, neighbourhood, once, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood({ database: "sqlite" });
const [dan, eve] = await Promise.all([person(server, "Dan"), person(server, "Eve")]);

// Ann's laptop keeps its copies in a storage, and a test can step in between it and the server.
const proxy = await startProxy(server);
const stored = { url: proxy.url, storage: mapStorage(), deviceKey: new Uint8Array(32) };
const laptop = await newDevice(server, ann, stored);
after(() => {
  for (const client of [dan, eve, laptop]) client.close();
  return proxy.stop();
});

const reload = () => visitor(server, stored);
const idsOf = (list) => list.map(({ id }) => id).sort();
const names = (people) => people.map(({ name }) => name).sort();
const roles = async (account) =>
  Object.fromEntries((await account.members()).map(({ name, id, role }) => [name ?? id, role]));

/** What `client` can read of a record now; undefined if they are shut out. */
function readBy(client, { id }, record) {
  return client.openAccount(id).then(
    (account) => account.get(record),
    (error) => assert.equal(error.code, "forbidden"),
  );
}

/** Gives the error of a call, or undefined if it succeeds. */
const outcome = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

test("a device stops, offers its copy, names what was undone, and goes on only when told", async () => {
  const [account, removed, demoted] = await household(laptop, bob, [cat, "admin"]);
  const leaked = await account.invite();
  const restore = await backUp(server);
  await account.removeMember(bob.user.id);
  await account.changeRole(cat.user.id, "viewer");
  await account.revokeInvite(leaked.id);
  await account.put("t2", "after the backup");
  const errors = [];
  account.subscribe(() => {}, { onError: ({ code }) => errors.push(code) });
  await restore();

  await waitFor(() => errors.length);
  assert.deepEqual(errors, ["history_rewritten"]);
  await refused(account.sync(), "history_rewritten");
  await refused(account.put("t3", 1), "history_rewritten");
  await refused(account.invite(), "history_rewritten");
  // The server's chains grow past the device's, which must not hide the fork.
  const unknown = [];
  for (let index = 0; index < 4; index++) {
    unknown.push(await demoted.invite());
    await removed.put("Bob's", index);
  }
  const reopened = await reload();
  await refused(reopened.openAccount(account.id), "history_rewritten");
  assert.deepEqual((await reopened.localCopy(account.id)).records, account.list());

  assert.deepEqual(await reopened.reviewRewrite(account.id), {
    undoneRemovals: [{ id: bob.user.id, name: "Bob" }],
    undoneDemotions: [{ id: cat.user.id, name: "Cat", role: "admin" }],
    reopenedInvitations: [leaked.id],
    differingRecords: [{ id: "t2", value: "after the backup", author: ann.user.id }],
    unknownMembers: [],
    unknownInvitations: idsOf(unknown),
    missingMembers: [],
    deletedRecords: [],
    conflictingRecords: [],
    lostKeys: 1,
    unknownRecords: [{ id: "Bob's", value: 3, author: bob.user.id }],
    blockedBy: [],
  });
  await refused(reopened.openAccount(account.id), "history_rewritten");

  const resumed = await reopened.acceptRewrite(account.id);
  assert.deepEqual(ids(resumed), ["t1", "Bob's", "t2"]);
  await refused(removed.sync(), "forbidden");
  await refused(bob.acceptInvite(leaked.link), "invite_revoked");
  await demoted.sync();
  assert.deepEqual([demoted.role, demoted.list()], ["viewer", resumed.list()]);
  await (await (await reload()).openAccount(account.id)).put("t3", 1);
});

test("the list marks the account, also after a sign-in that the restore lost", async () => {
  const [account] = await household(ann);
  const restore = await backUp(server);
  const later = await newDevice(server, ann);
  await join(await later.openAccount(account.id), bob);
  await restore();

  await refused(later.listAccounts(), "unauthenticated");
  await later.signIn(ann.login);
  const listed = (await later.listAccounts()).find(({ id }) => id === account.id);
  assert.deepEqual([listed.name, listed.role, listed.error.code], ["Household", null, "history_rewritten"]);
  await refused(later.openAccount(account.id), "history_rewritten");

  // Bob is in neither log now, yet he holds the restored key.
  assert.deepEqual(await events(await later.acceptRewrite(account.id)), ["create", "rotate"]);
});

test("records are written back under a new key, even without `redoRemovals`", async () => {
  const [account] = await household(ann);
  const restore = await backUp(server);
  await join(account, bob);
  await account.removeMember(bob.user.id);
  await account.put("secret", "not under the key that Bob has");
  await restore();
  const resumed = await ann.acceptRewrite(account.id, { redoRemovals: false });
  assert.deepEqual(
    [await events(resumed), ids(resumed)],
    [
      ["create", "rotate"],
      ["t1", "secret"],
    ],
  );
});

test("an account that the backup never had can still be exported", async () => {
  const restore = await backUp(server);
  const [account] = await household(ann);
  await restore();
  await refused(account.sync(), "forbidden");
  assert.ok((await ann.localAccounts()).some(({ id }) => id === account.id));
  assert.equal((await ann.localCopy(account.id)).records.length, 1);
});

describe("a removal that the caller's role cannot redo", () => {
  test("of the former owner: nothing is written until he hands the account over again", async () => {
    const [bobs, anns] = await household(bob, [laptop, "admin"]);
    const restore = await backUp(server);
    await bobs.transferOwnership(ann.user.id);
    await anns.removeMember(bob.user.id);
    await anns.put("secret", "not for Bob");
    await restore();

    const bobsPhone = await newDevice(server, bob);
    const error = await outcome(laptop.acceptRewrite(anns.id));
    assert.equal(await readBy(bobsPhone, anns, "secret"), undefined);
    assert.equal(error.code, "forbidden");
    assert.match(error.message, /Nothing was written.* Bob /);
    assert.deepEqual((await laptop.reviewRewrite(anns.id)).blockedBy, [bob.user.id]);
    await refused(laptop.acceptRewrite(anns.id), "forbidden", /Bob/);
    await refused(laptop.acceptRewrite(anns.id, { redoRemovals: false }), "forbidden", /Bob/);
    await refused(anns.put("later", 1), "history_rewritten");
    const restored = await bobsPhone.openAccount(anns.id);
    assert.deepEqual(await events(restored), ["create", "invite", "join"]);

    await restored.transferOwnership(ann.user.id);
    const resumed = await (await reload()).acceptRewrite(anns.id);
    assert.deepEqual([resumed.get("secret"), await roles(resumed)], ["not for Bob", { Ann: "owner" }]);
  });

  test("a member and a fellow admin wait for the owner, and a viewer goes on only by giving up their copy", async () => {
    const [account, , ...others] = await household(ann, [bob, "admin"], cat, [dan, "admin"], [eve, "viewer"]);
    const restore = await backUp(server);
    await account.removeMember(bob.user.id);
    await others[0].put("secret", "not for Bob");
    for (const view of others) await view.sync();
    await restore();

    for (const client of [cat, dan, eve]) {
      const error = await outcome(client.acceptRewrite(account.id));
      assert.equal(await readBy(bob, account, "secret"), undefined);
      assert.equal(error.code, "forbidden");
    }
    assert.deepEqual((await eve.reviewRewrite(account.id)).blockedBy, [bob.user.id]);
    const eves = await eve.acceptRewrite(account.id, { restoreRecords: false });
    assert.deepEqual(ids(eves), ["t1"]);

    await ann.acceptRewrite(account.id);
    await cat.acceptRewrite(account.id);
    await dan.acceptRewrite(account.id);
    assert.equal(await readBy(eve, account, "secret"), "not for Bob");
    assert.deepEqual(await roles(eves), { Ann: "owner", Cat: "member", Dan: "admin", Eve: "viewer" });
  });

  test("of someone who had left, whom only `keep` lets read again", async () => {
    const [account, bobs, cats] = await household(ann, bob, cat);
    const restore = await backUp(server);
    await bobs.leave();
    await cats.put("secret", "written after Bob left");
    await restore();

    const error = await outcome(cat.acceptRewrite(account.id));
    assert.equal(await readBy(bob, account, "secret"), undefined);
    assert.equal(error.code, "forbidden");
    await refused(cat.acceptRewrite(account.id, { keep: bob.user.id }), "invalid_request");
    await cat.acceptRewrite(account.id, { keep: [bob.user.id] });
    assert.equal(await readBy(bob, account, "secret"), "written after Bob left");
  });
});

describe("access that only the server's history has", () => {
  /** Bob is an admin in the backup, and was removed before the secret was written. */
  async function withRemovedAdmin(...guests) {
    const [account, bobs, ...views] = await household(laptop, [bob, "admin"], ...guests);
    const restore = await backUp(server);
    await account.removeMember(bob.user.id);
    await account.put("secret", "not for Bob");
    for (const view of views) await view.sync();
    await restore();
    return [account, bobs];
  }

  test("a removed admin's second login and spare link are listed, and go", async () => {
    const [account, bobs] = await withRemovedAdmin();
    await join(bobs, dan);
    const spare = await bobs.invite();
    const reloaded = await reload();
    const review = await reloaded.reviewRewrite(account.id);
    const resumed = await reloaded.acceptRewrite(account.id);

    assert.equal(await readBy(dan, account, "secret"), undefined);
    assert.deepEqual(review.unknownMembers, [{ id: dan.user.id, name: "Dan", role: "member" }]);
    assert.deepEqual(review.unknownInvitations, [spare.id]);
    assert.deepEqual(await roles(resumed), { Ann: "owner" });
  });

  test("so does whoever he lets in while his removal is on its way, and what he overwrites is put back", async (t) => {
    const [account, bobs] = await withRemovedAdmin();
    t.after(proxy.behave);
    proxy.onRequest = once("POST /entries", async () => {
      await join(bobs, dan);
      await bobs.put("t1", "spoilt");
    });
    const resumed = await laptop.acceptRewrite(account.id);
    assert.equal(await readBy(dan, account, "secret"), undefined);
    assert.deepEqual(await roles(resumed), { Ann: "owner" });
    assert.deepEqual(resumed.get("t1"), { payee: "Baker", cents: -450 });
  });

  test("a member writes nothing while the second login stays, though its inviter has gone", async () => {
    const [account, bobs] = await withRemovedAdmin(cat);
    await join(bobs, dan);
    await bobs.leave();
    const error = await outcome(cat.acceptRewrite(account.id));
    assert.equal(await readBy(dan, account, "secret"), undefined);
    assert.match(error.message, /Dan/);
  });

  test("a server that refuses the removal gets no record, and the call can be made again", async (t) => {
    const [account] = await withRemovedAdmin();
    t.after(proxy.behave);
    const refusal = { status: 403, json: { status: 403, code: "forbidden", detail: "No." } };
    proxy.onRequest = once("POST /entries", () => refusal);
    const error = await outcome(laptop.acceptRewrite(account.id));
    assert.equal(await readBy(bob, account, "secret"), undefined);
    assert.equal(error.code, "forbidden");
    assert.equal((await laptop.acceptRewrite(account.id)).get("secret"), "not for Bob");
  });

  test("what `keep` names stays, and a member who is missing is named", async () => {
    const [account, cats] = await household(laptop, [cat, "admin"]);
    const restore = await backUp(server);
    await account.removeMember(cat.user.id);
    await join(account, bob);
    await account.put("t2", 2);
    await restore();
    await join(cats, dan);
    await join(cats, eve);
    const dropped = await cats.invite();

    const review = await laptop.reviewRewrite(account.id);
    const resumed = await laptop.acceptRewrite(account.id, { keep: [dan.user.id] });
    assert.deepEqual(await roles(resumed), {
      Ann: "owner",
      Dan: "member",
    });
    assert.deepEqual(
      [names(review.unknownMembers), idsOf(review.missingMembers)],
      [["Dan", "Eve"], [bob.user.id]],
    );
    assert.deepEqual(review.unknownInvitations, [dropped.id]);
    // His device has seen the lost history too, and must be told that Dan may stay.
    await refused((await join(resumed, bob)).sync(), "history_rewritten");
    assert.equal((await bob.acceptRewrite(account.id, { keep: [dan.user.id] })).get("t2"), 2);
  });

  const closings = {
    "revoked with a rotation": (account, link) => account.revokeInvite(link.id, { rotate: true }),
    revoked: (account, link) => account.revokeInvite(link.id),
    "used up": (_, link) => eve.acceptInvite(link.link),
  };
  for (const [how, close] of Object.entries(closings)) {
    test(`someone who comes by a link that had been ${how} is listed, and goes`, async () => {
      const [account, cats] = await household(laptop, cat);
      const link = await account.invite();
      const restore = await backUp(server);
      await close(account, link);
      await account.put("secret", "not for the link's holder");
      await cats.sync();
      await restore();
      await dan.acceptInvite(link.link);

      const review = await laptop.reviewRewrite(account.id);
      const error = await outcome(cat.acceptRewrite(account.id));
      await laptop.acceptRewrite(account.id);
      assert.equal(await readBy(dan, account, "secret"), undefined);
      assert.deepEqual([names(review.unknownMembers), error.code], [["Dan"], "forbidden"]);
    });
  }

  test("a link that is open again, and unused, holds a member back too", async () => {
    const [account, cats] = await household(ann, cat);
    const link = await account.invite();
    const restore = await backUp(server);
    await account.revokeInvite(link.id, { rotate: true });
    await cats.put("secret", "not for the link's holder");
    await restore();
    const error = await outcome(cat.acceptRewrite(account.id));
    assert.equal((await dan.acceptInvite(link.link)).account.get("secret"), undefined);
    assert.match(error.message, /the holder of an old link/);
  });
});

describe("records that were deleted after the backup", () => {
  const afterwards = {
    "on this device": async () => laptop,
    "on a device that has reloaded": reload,
    "after a compaction": (account) => account.compact().then(() => laptop),
    "after a compaction and a reload": (account) => account.compact().then(reload),
  };
  for (const [when, goOn] of Object.entries(afterwards)) {
    test(`are reported and deleted again ${when}`, async () => {
      const [account, bobs] = await household(laptop, bob);
      await bobs.put("mistake", 1);
      const restore = await backUp(server);
      await account.deleteMany(["mistake", "t1"]);
      const device = await goOn(account);
      await restore();
      await bobs.put("new", "since the restore");

      const review = await device.reviewRewrite(account.id);
      assert.deepEqual(ids(await device.acceptRewrite(account.id)), ["new"]);
      assert.deepEqual(
        [idsOf(review.deletedRecords), idsOf(review.unknownRecords)],
        [["mistake", "t1"], ["new"]],
      );
      await bobs.sync();
      assert.deepEqual(ids(bobs), ["new"]);
    });
  }

  test("also where this device saw only the snapshot, and they stay with `restoreRecords: false`", async () => {
    const [account, bobs, cats] = await household(ann, bob, cat);
    await account.put("mistake", 1);
    for (const view of [bobs, cats]) await view.sync();
    const restore = await backUp(server);
    await account.delete("mistake");
    await account.compact();
    for (const view of [bobs, cats]) await view.sync();
    await restore();

    assert.deepEqual(ids(await cat.acceptRewrite(account.id, { restoreRecords: false })), ["t1", "mistake"]);
    assert.deepEqual(ids(await bob.acceptRewrite(account.id)), ["t1"]);
  });
});

test("keys that were replaced after the backup are shut out again, and an owner must replace hers anew", async (t) => {
  const fay = await person(server, "Fay");
  const thief = await newDevice(server, fay);
  t.after(() => [fay, thief].map((client) => client.close()));
  const [[anns], [fays, cats]] = [await household(ann, fay), await household(fay, cat)];
  const [stolen, { password }] = [fay.user.id, fay.login];
  const restore = await backUp(server);
  await fay.secureIdentity({ password });
  for (const view of [anns, cats]) await view.put("secret", "not for the thief");
  await restore();

  const review = await ann.reviewRewrite(anns.id);
  assert.deepEqual([idsOf(review.undoneRemovals), idsOf(review.missingMembers)], [[stolen], [fay.user.id]]);
  await ann.acceptRewrite(anns.id);
  await refused(cat.acceptRewrite(fays.id), "forbidden", /Fay/);
  for (const account of [anns, fays]) assert.equal(await readBy(thief, account, "secret"), undefined);

  await refused(fay.listAccounts(), "unauthenticated");
  await fay.signIn(fay.login);
  await fay.secureIdentity({ password });
  // The thief could have signed for new keys too, but could not have saved a key that came after him.
  await cat.acceptRewrite(fays.id);
  assert.equal(await readBy(fay, fays, "secret"), "not for the thief");
  await refused(thief.openAccount(fays.id), "unauthenticated");
});
