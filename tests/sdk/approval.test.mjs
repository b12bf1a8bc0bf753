import assert from "node:assert/strict";
import { test } from "node:test";
import { waitFor } from "../support/wait.mjs";
import { household, ids, neighbourhood, refused, statusOf } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();

async function requestOf(client, account) {
  return (await client.requests()).find(({ accountId }) => accountId === account.id);
}

function invitationMail(client) {
  return server.outbox.next(client.user.email, (mail) =>
    mail.links.some((link) => link.includes("/invite#")),
  );
}

test("both sides see one safety number, and approval lets the person in", async () => {
  const [account] = await household(ann);
  const invite = await account.invite({ approval: true, role: "viewer" });
  const waiting = await bob.acceptInvite(invite.link);
  assert.equal(waiting.status, "awaiting_approval");
  assert.deepEqual(await bob.acceptInvite(invite.link), waiting);
  await refused(bob.openAccount(account.id), "forbidden");
  await refused(cat.acceptInvite(invite.link), "invite_used");

  const [own, request] = await account.members();
  assert.equal(request.safetyNumber, waiting.safetyNumber);
  assert.notEqual(own.safetyNumber, waiting.safetyNumber);
  assert.equal((await requestOf(bob, account)).safetyNumber, waiting.safetyNumber);
  assert.equal(await statusOf(account, invite), "waiting");

  await account.rotateKey();
  await account.approve(request.id);
  const view = await bob.openAccount(account.id);
  assert.deepEqual([view.role, ids(view)], ["viewer", ["t1"]]);
  assert.equal(await requestOf(bob, account), undefined);
  assert.equal(await statusOf(account, invite), "accepted");
});

test("a declined request gives no access and cannot be approved afterwards", async () => {
  const [account, member] = await household(ann, cat);
  await bob.acceptInvite((await account.invite({ approval: true })).link);
  await refused(member.approve(bob.user.id), "forbidden");
  await refused(member.decline(bob.user.id), "forbidden");
  await account.decline(bob.user.id);
  assert.equal((await requestOf(bob, account)).status, "declined");
  await refused(account.approve(bob.user.id), "not_found");
  await refused(bob.openAccount(account.id), "forbidden");
  assert.equal((await account.members()).length, 2);
});

test("revoking an invitation ends the request that it led to", async () => {
  const [account] = await household(ann);
  const invite = await account.invite({ approval: true });
  await bob.acceptInvite(invite.link);
  await account.revokeInvite(invite.id);
  assert.equal(await statusOf(account, invite), "revoked");
  assert.equal((await requestOf(bob, account)).status, "declined");
  assert.equal((await account.members()).length, 1);
});

test("a mailed invitation needs approval, whatever the caller said", async () => {
  const [account] = await household(ann);
  await account.invite({ email: bob.user.email, sendEmail: true, approval: false, message: "Come along" });
  const mail = await invitationMail(bob);
  for (const part of [mail.text, mail.html])
    for (const words of ["Ann", "Household", "Come along"]) assert.ok(part.includes(words));
  assert.equal(
    (await bob.acceptInvite(mail.links.find((link) => link.includes("/invite#")))).status,
    "awaiting_approval",
  );
});

test("invite, resend by another admin, revoke: one row, and every copy is dead", async () => {
  const [account, admin] = await household(ann, [bob, "admin"]);
  const invite = await account.invite({ email: cat.user.email, sendEmail: true });
  const first = await invitationMail(cat);
  await waitFor(async () => (await account.invitations())[0].delivery.state === "sent");
  await account.rotateKey();
  await admin.resendInvite(invite.id);
  const second = await invitationMail(cat);
  await account.revokeInvite(invite.id);

  assert.equal((await account.invitations()).filter(({ email }) => email === cat.user.email).length, 1);
  for (const { text } of [first, second]) {
    assert.ok(text.includes(invite.link));
    await refused(cat.acceptInvite(text), "invite_revoked");
  }
  await refused(account.resendInvite(invite.id), "invite_revoked");
});

test("a link that carries the key is never handed to the server to mail", async () => {
  const [account] = await household(ann);
  const invite = await account.invite({ email: "keyed@example.com" });
  await refused(account.resendInvite(invite.id), "invalid_request", /never mails/);
  assert.deepEqual(await server.outbox.all("keyed@example.com"), []);
});
