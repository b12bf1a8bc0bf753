// The server alters the lists of members, invitations and accounts.

import assert from "node:assert/strict";
import { test } from "node:test";
import { join } from "../support/people.mjs";
import { base64 } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { newIdentity } from "./kit/keys.mjs";
import { alterSyncs } from "./kit/liar.mjs";
import { fails, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, bob, mal] = await stage.people("Ann", "Bob", "Mal");
const NOBODY = "ab".repeat(32);
const account = await ann.createAccount({ name: "Household" });
const invite = await account.invite({ role: "viewer" });
await join(account, bob, { role: "viewer" });
const facts = (rows) => rows.map(({ id, role, status }) => `${id} ${role} ${status}`).sort();
const truth = { members: facts(await account.members()), invitations: facts(await account.invitations()) };
const row = (page, id) => page.items.find((item) => item.id === id);
const hide = (id) => (page) => page.items.splice(page.items.indexOf(row(page, id)), 1);
const set = (id, fields) => (page) => Object.assign(row(page, id), fields);
const copy = (id) => (page) => page.items.push({ ...row(page, id), id: NOBODY });
const stale = (lie) => (page) => lie(Object.assign(page, { logLength: 1 }));

const refused = {
  members: {
    "adds a member": copy(bob.id),
    "hides a member": hide(bob.id),
    "raises a role": set(bob.id, { role: "admin" }),
    "adds an invitation": copy(invite.id),
    "claims a longer log, to excuse a new member": (page) =>
      copy(bob.id)(Object.assign(page, { logLength: 99 })),
    "has no end": (page) => Object.assign(page, { next: "00" }),
  },
  invitations: {
    "adds an invitation": copy(invite.id),
    "calls an open link revoked": set(invite.id, { status: "revoked" }),
    "calls an open link used": set(invite.id, { status: "accepted" }),
    "calls an open link expired": set(invite.id, { status: "expired" }),
  },
};
const overruled = {
  members: {
    "claims a shorter log, to excuse a new member": stale(copy(bob.id)),
    "claims a shorter log, to excuse a hidden member": stale(hide(bob.id)),
    "claims a shorter log, to excuse a raised role": stale(set(bob.id, { role: "admin" })),
    "hides an open link": hide(invite.id),
    "changes the role that a link gives": set(invite.id, { role: "admin" }),
  },
  invitations: {
    "hides an open link": hide(invite.id),
    "changes the role that a link gives": set(invite.id, { role: "admin" }),
  },
};
for (const list of ["members", "invitations"]) {
  for (const [how, lie] of Object.entries(refused[list])) {
    test(`the list of ${list}: ${how}`, async () => {
      stage.proxy.onRequest = (request) => {
        request.path = request.path.replace(/[?&]after=.*/, "");
      };
      stage.alter(`GET /${list}`, lie);
      await fails(account[list](), "tampered");
      stage.proxy.behave();
      assert.deepEqual(facts(await account[list]()), truth[list]);
    });
  }
  for (const [how, lie] of Object.entries(overruled[list])) {
    test(`the list of ${list}: ${how}, and the log's version is shown`, async () => {
      stage.alter(`GET /${list}`, lie);
      assert.deepEqual(facts(await account[list]()), truth[list]);
    });
  }
}

test("the list of members: puts its own request under the invitee's name, and the safety numbers differ", async () => {
  const account = await ann.createAccount({ name: "Club" });
  const invite = await account.invite({ approval: true });
  const { safetyNumber } = await bob.acceptInvite(invite.link);
  const shown = async () => (await account.members()).find(({ name }) => name === "Bob").safetyNumber;
  assert.equal(await shown(), safetyNumber);
  const eve = newIdentity();
  const signed = base64((await Chains.of(ann, account.id)).request(eve, invite));
  stage.alter("GET /members", set(bob.id, { id: eve.id, join: signed }));
  assert.notEqual(await shown(), safetyNumber);
});

for (const excess of [0, 1]) {
  test(`the list of accounts: adds a stranger's${excess ? ", and says that its log goes on" : ""}`, async () => {
    const device = await mal.device();
    stage.proxy.onRequest = (request) => {
      if (request.path.includes(account.id)) request.headers.authorization = ann.authorization;
    };
    const items = (await ann.ask("GET /accounts")).items.filter(({ id }) => id === account.id);
    stage.alter("GET /accounts", (page) => Object.assign(page, { items }));
    alterSyncs(stage, (meta) => {
      meta.member = mal.id;
      meta.heads.logLength += excess;
    });
    const [listed] = await device.listAccounts();
    assert.deepEqual([listed.role, listed.error?.code], [null, "tampered"]);
    await fails(device.openAccount(account.id), "tampered");
  });
}
