// The server turns its clock ahead and leaves a link's row out, so that the link seems dead. Then it turns the
// clock back, so that the next key would be sealed to that link.

import assert from "node:assert/strict";
import { test } from "node:test";
import { join } from "../support/people.mjs";
import { alterSyncs } from "./kit/liar.mjs";
import { isRoute, refusal, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const EIGHT_DAYS = 8 * 24 * 60 * 60 * 1000;

const stage = await startStage();
const [ann, bob] = await stage.people("Ann", "Bob");

/** A link for a week, and a device that has looked at `list` while the clock was ahead. */
async function afterLooking(list, viewer = ann) {
  const { id } = await ann.createAccount({ name: "Household" });
  const owners = await ann.openAccount(id);
  await join(owners, bob);
  const link = await owners.invite();
  const device = await viewer.device();
  const account = await device.openAccount(id);
  hide(link);
  const ahead = (answer) => Object.assign(answer, { now: answer.now + EIGHT_DAYS });
  alterSyncs(stage, ahead);
  stage.alter("GET /config", ahead);
  const shown = (await account[list]()).find(({ id }) => id === link.id);
  assert.notEqual(shown?.status, "pending");
  stage.proxy.behave();
  hide(link);
  return { device, account, link, shown, writes: stage.watchWrites() };
}

function hide(link) {
  for (const route of ["GET /members", "GET /invitations"]) {
    stage.alter(route, (page) =>
      Object.assign(page, { items: page.items.filter(({ id }) => id !== link.id) }),
    );
  }
}

function recipients(writes) {
  const entries = writes().filter((request) => isRoute(request, "POST /entries"));
  return entries.flatMap(({ json }) => json.grants.map(({ recipient }) => recipient));
}

const rotations = {
  "a rotation": (account) => account.rotateKey(),
  "a removal": (account) => account.removeMember(bob.id),
  "a rotation after a reload": async ({ id }, device) =>
    (await (await device.reopen()).openAccount(id)).rotateKey(),
  "the rotation that a write begins with": async (account) => {
    await (await bob.openAccount(account.id)).leave();
    await account.put("rent", 900);
  },
};
for (const list of ["members", "invitations"]) {
  for (const [what, rotate] of Object.entries(rotations)) {
    test(`${what} seals no key to a link that the list of ${list} gave out as dead`, async () => {
      const { device, account, link, writes } = await afterLooking(list);
      await rotate(account, device);
      assert.ok(recipients(writes).includes(ann.id));
      assert.ok(!recipients(writes).includes(link.id), "a key was sealed to the link");
      await assert.rejects(bob.previewInvite(link.link), { code: "invite_revoked" });
    });
  }
}

test("the list of invitations shows a link for as long as it holds the key", async () => {
  assert.equal((await afterLooking("invitations")).shown?.status, "expired");
});

test("a server that refuses to withdraw the link gets no new key for it", async () => {
  const { account, link, writes } = await afterLooking("members");
  stage.proxy.onRequest = (request) =>
    isRoute(request, "POST /entries") && request.json.grants.length === 0
      ? refusal(403, "forbidden")
      : undefined;
  await assert.rejects(account.rotateKey(), { code: "forbidden" });
  assert.ok(!recipients(writes).includes(link.id));
});

test("a member, who cannot withdraw the link, still rotates, and sees it listed again", async () => {
  const { account, link } = await afterLooking("members", bob);
  await account.rotateKey();
  assert.equal((await account.members()).find(({ id }) => id === link.id).status, "pending");
});
