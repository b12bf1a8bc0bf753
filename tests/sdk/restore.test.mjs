// An operator restores a backup, and the server forgets what devices have seen.

import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import { test } from "node:test";
import { join, newDevice, visitor } from "../support/people.mjs";
import { mapStorage } from "../support/storage.mjs";
import { tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { events, household, ids, neighbourhood, refused } from "./household.mjs";

const { server, ann, bob, cat } = await neighbourhood({ database: "sqlite" });

/** Gives a function that restores the backup. */
async function backUp() {
  const backup = tempDir("backup");
  await server.stop();
  cpSync(server.dataDir, backup, { recursive: true });
  await server.start();
  return async () => {
    await server.stop();
    rmSync(server.dataDir, { recursive: true });
    cpSync(backup, server.dataDir, { recursive: true });
    await server.start();
  };
}

test("a device stops, offers its copy, names what was undone, and goes on only when told", async () => {
  const options = { storage: mapStorage(), deviceKey: new Uint8Array(32) };
  const owner = await newDevice(server, ann, options);
  const [account, removed, demoted] = await household(owner, bob, [cat, "admin"]);
  const leaked = await account.invite();
  const restore = await backUp();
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
  for (let index = 0; index < 4; index++) await demoted.invite().then(() => removed.put("Bob's", index));
  const reopened = await visitor(server, options);
  await refused(reopened.openAccount(account.id), "history_rewritten");
  assert.deepEqual((await reopened.localCopy(account.id)).records, account.list());

  assert.deepEqual(await reopened.reviewRewrite(account.id), {
    undoneRemovals: [{ id: bob.user.id, name: "Bob" }],
    undoneDemotions: [{ id: cat.user.id, name: "Cat", role: "admin" }],
    reopenedInvitations: [leaked.id],
    differingRecords: [{ id: "t2", value: "after the backup", author: ann.user.id }],
  });
  await refused(reopened.openAccount(account.id), "history_rewritten");

  const resumed = await reopened.acceptRewrite(account.id, { restoreRecords: true });
  assert.deepEqual(ids(resumed), ["t1", "Bob's", "t2"]);
  await refused(removed.sync(), "forbidden");
  await refused(bob.acceptInvite(leaked.link), "invite_revoked");
  await demoted.sync();
  assert.deepEqual([demoted.role, demoted.list()], ["viewer", resumed.list()]);
  await (await (await visitor(server, options)).openAccount(account.id)).put("t3", 1);
});

test("the list marks the account, also after a sign-in that the restore lost", async () => {
  const [account] = await household(ann);
  const restore = await backUp();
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

test("an account that the backup never had can still be exported", async () => {
  const restore = await backUp();
  const [account] = await household(ann);
  await restore();
  await refused(account.sync(), "forbidden");
  assert.ok((await ann.localAccounts()).some(({ id }) => id === account.id));
  assert.equal((await ann.localCopy(account.id)).records.length, 1);
});
