// The server knows the tokens that it mails, so it can have one person sign requests for two invitations.

import assert from "node:assert/strict";
import { test } from "node:test";
import { base64, flipped, unbase64 } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { newIdentity } from "./kit/keys.mjs";
import { fails, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, bob] = await stage.people("Ann", "Bob");

/** Bob has asked to join by the invitation for `role`. `joins` holds what he would sign for each. */
async function asking(role) {
  const account = await ann.createAccount({ name: "Household" });
  const invites = {
    viewer: await account.invite({ role: "viewer", approval: true }),
    admin: await account.invite({ role: "admin", approval: true }),
  };
  const { safetyNumber } = await bob.acceptInvite(invites[role].link);
  const chains = await Chains.of(ann, account.id);
  const joins = {
    viewer: base64(chains.request(bob.keys, invites.viewer)),
    admin: base64(chains.request(bob.keys, invites.admin)),
  };
  return {
    account,
    invites,
    joins,
    chains,
    safetyNumber,
    shown: async (view = account) => (await view.members()).find(({ id }) => id === bob.id),
    listAs: (role) =>
      stage.alter("GET /members", ({ items }) => {
        Object.assign(
          items.find(({ id }) => id === bob.id),
          { role, invitationId: invites[role].id },
        );
      }),
  };
}

const signedAs = (join) =>
  stage.alter("GET /members", ({ items }) =>
    Object.assign(
      items.find(({ kind }) => kind === "request"),
      { join },
    ),
  );

async function grantedRole({ id }) {
  stage.proxy.behave();
  return bob.openAccount(id).then(
    ({ role }) => role,
    (error) => assert.equal(error.code, "forbidden"),
  );
}

for (const [signed, listed] of [
  ["admin", "viewer"],
  ["viewer", "admin"],
]) {
  test(`a request that is signed for ${signed} and listed as ${listed} is shown as what approving grants`, async () => {
    const { account, invites, safetyNumber, shown, listAs } = await asking(signed);
    listAs(listed);
    const request = await shown();
    await account.approve(bob.id);
    assert.equal(await grantedRole(account), request.role);
    assert.deepEqual(
      [request.role, request.invitationId, request.safetyNumber],
      [signed, invites[signed].id, safetyNumber],
    );
  });
}

test("a signed request that is swapped between showing and approving grants nothing", async () => {
  const { account, joins, shown, listAs } = await asking("admin");
  listAs("viewer");
  signedAs(joins.viewer);
  assert.equal((await shown()).role, "viewer");
  stage.proxy.behave();
  const writes = stage.watchWrites();
  await assert.rejects(account.approve(bob.id), { name: "KeyfoldError" });
  assert.deepEqual(writes(), []);
  assert.equal(await grantedRole(account), undefined);

  assert.equal((await shown()).role, "admin");
  await account.approve(bob.id);
  assert.equal(await grantedRole(account), "admin");
});

test("the role that the caller names holds after a reload, and after a list that nobody looked at", async () => {
  const { account, shown } = await asking("admin");
  await shown();
  const writes = stage.watchWrites();
  for (const view of [account, await (await ann.device()).openAccount(account.id)]) {
    await assert.rejects(view.approve(bob.id, { role: "viewer" }), { name: "KeyfoldError" });
  }
  assert.deepEqual(writes(), []);
});

test("a request whose signed form is forged, or someone else's, is not shown", async () => {
  const { invites, joins, chains, shown } = await asking("admin");
  const forgeries = [
    flipped(unbase64(joins.viewer), -1),
    flipped(unbase64(joins.viewer), -65),
    chains.request(newIdentity(), invites.viewer),
  ];
  for (const join of forgeries) {
    stage.proxy.behave();
    signedAs(base64(join));
    await fails(shown(), "tampered");
  }
});

test("a request whose signed form is withheld is not shown", async () => {
  const { shown, listAs } = await asking("admin");
  listAs("viewer");
  signedAs(null);
  assert.equal(await shown(), undefined);
});
