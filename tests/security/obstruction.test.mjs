// Someone with only a bearer token tries to keep others out of an account, or from writing in it.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { join } from "../support/people.mjs";
import { base64, patched } from "./kit/bytes.mjs";
import { sql } from "./kit/database.mjs";
import { fails, isRoute, refusal, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage({ database: "sqlite" });
const [ann, bob, cat, dan] = await stage.people("Ann", "Bob", "Cat", "Dan");
const junk = () => patched(randomBytes(1169), 0, [1]);

async function withLink(terms) {
  const account = await ann.createAccount({ name: "Household" });
  await account.put("rent", 900);
  const invite = await account.invite(terms);
  const spoil = (epoch = 0) =>
    ann.ask(`PATCH /accounts/${account.id}/invitations/${invite.id}/key`, { epoch, sealed: base64(junk()) });
  return { account, invite, spoil };
}

/** `client` has joined, and the server has no sound key for them. Gives the error that they saw. */
async function joinedWithoutKey(client) {
  const { account, invite } = await withLink();
  await sql(
    stage.server,
    `UPDATE invitations SET sealed_key = x'${junk().toString("hex")}' WHERE id = x'${invite.id}'`,
  );
  const error = await client.acceptInvite(invite.link).then(assert.fail, (error) => error);
  assert.equal(error.code, "tampered");
  return { account, error };
}

const names = async (account) => (await account.members()).map(({ name }) => name);

describe("junk in place of an invitation's sealed key", () => {
  test("keeps nobody out, however often the link is used", async () => {
    const { invite, spoil } = await withLink({ maxUses: 2 });
    for (const client of [bob, cat]) {
      await spoil();
      const { account } = await client.acceptInvite(invite.link);
      assert.deepEqual([account.get("rent"), account.problems], [900, []]);
      assert.equal((await (await client.device()).openAccount(account.id)).get("rent"), 900);
    }
  });

  test("nor after a rotation and a true repair", async () => {
    const { account, invite, spoil } = await withLink();
    await account.rotateKey();
    await account.repairInvite(invite.id);
    await spoil(1);
    assert.equal((await bob.acceptInvite(invite.link)).account.get("rent"), 900);
  });
});

describe("someone whose key is spoilt for good", () => {
  test("is told what to ask for, and that lets them in", async () => {
    const { account, error } = await joinedWithoutKey(bob);
    assert.match(error.message, /Ask another member to replace the account's key/);
    await account.rotateKey();
    assert.equal((await bob.openAccount(account.id)).get("rent"), 900);
  });

  test("also if their own token spoilt it, before their device had sealed it to them", async () => {
    const { account, invite } = await withLink();
    stage.proxy.onRequest = (request) =>
      isRoute(request, "PUT /grant") ? refusal(500, "internal") : undefined;
    await bob.acceptInvite(invite.link);
    stage.proxy.behave();
    await bob.ask(`PUT /accounts/${account.id}/grant`, { epoch: 0, sealed: base64(junk()) });
    const device = await bob.device();
    await assert.rejects(device.openAccount(account.id), { code: "tampered", message: /Ask another member/ });
    await account.rotateKey();
    assert.equal((await device.openAccount(account.id)).get("rent"), 900);
  });

  test("can leave the account", async () => {
    const { account } = await joinedWithoutKey(cat);
    await fails(cat.openAccount(account.id), "tampered");
    await cat.leaveAccount(account.id);
    await account.put("rent", 950);
    assert.deepEqual(await names(account), ["Ann"]);
  });

  test("can delete their user", async () => {
    const { account } = await joinedWithoutKey(dan);
    await dan.deleteUser();
    assert.deepEqual(await names(account), ["Ann"]);
  });
});

test("the owner's token, asking for the hold without end, does not keep a member from writing", async () => {
  const account = await ann.createAccount({ name: "Household" });
  const bobs = await join(account, bob);
  const hold = () => ann.ask(`POST /accounts/${account.id}/hold`);
  await hold();
  let written = false;
  const holding = (async () => {
    for (; !written; await sleep(250)) await hold().catch((error) => assert.equal(error.code, "conflict"));
  })();
  await bobs.put("bread", 4).finally(() => {
    written = true;
  });
  await holding;
  await account.removeMember(bob.id);
  assert.equal(account.get("bread"), 4);
});
