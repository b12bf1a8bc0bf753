import assert from "node:assert/strict";
import { test } from "node:test";
import { credentials, person, visitor } from "../support/people.mjs";
import { waitFor } from "../support/wait.mjs";
import { databaseBytes, events, household, neighbourhood, refused, statusOf } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood();
const DAY = 24 * 60 * 60;

async function expired(account, terms) {
  const invite = await account.invite({ ...terms, expiresIn: 0.5 });
  await waitFor(() =>
    bob.previewInvite(invite.link).then(
      () => false,
      (error) => error.code === "invite_expired",
    ),
  );
  return invite;
}

test("by default a link is for one member, for seven days", async () => {
  const [account] = await household(ann);
  const invite = await account.invite();
  assert.match(invite.token, /^[\w-]{43}$/);
  assert.equal(invite.link, `${server.publicUrl}/invite#${invite.token}`);
  const [listed] = await account.invitations();
  assert.deepEqual(
    [listed.role, listed.maxUses, listed.link, invite.reused],
    ["member", 1, invite.link, false],
  );
  assert.equal(listed.expiresAt - listed.createdAt, 7 * DAY * 1000);
  assert.equal((await account.invite({ expiresIn: null })).expiresAt, null);
});

test("bad terms name the option", async () => {
  const [account] = await household(ann);
  for (const [terms, cause] of [
    [{ role: "owner" }, /role/],
    [{ expiresIn: 0 }, /expiresIn/],
    [{ expiresIn: "7d" }, /expiresIn/],
    [{ maxUses: 1.5 }, /maxUses/],
    [{ format: "qr" }, /format/],
    [{ email: " " }, /email/],
    [{ email: "not an address" }, /email/],
    [{ sendEmail: true }, /email/],
    [{ approval: "no" }, /approval/],
    [{ message: "x".repeat(2001) }, /message/],
  ]) {
    await refused(account.invite(terms), "invalid_request", cause);
  }
  assert.deepEqual(await account.invitations(), []);
});

test("the owner and admins invite, only the owner grants admin, and every member lists", async () => {
  const [account, admin, viewer] = await household(ann, [bob, "admin"], [cat, "viewer"]);
  const invite = await admin.invite({ role: "member" });
  await refused(admin.invite({ role: "admin" }), "forbidden");
  await refused(viewer.invite({ role: "viewer" }), "forbidden");
  await refused(viewer.revokeInvite(invite.id), "forbidden");
  for (const view of [account, viewer]) {
    const [listed] = await view.invitations();
    assert.deepEqual([listed.id, listed.invitedBy.name, listed.link], [invite.id, "Bob", null]);
  }
});

test("each state is right at the moment of reading, on the list, the preview and the accept", async () => {
  const [account] = await household(ann);
  const [pending, used, revoked] = [await account.invite(), await account.invite(), await account.invite()];
  const before = Date.now();
  await bob.acceptInvite(used.link);
  await account.revokeInvite(revoked.id);
  await account.revokeInvite(revoked.id);
  const late = await expired(account);

  const listed = await account.invitations();
  assert.deepEqual(
    listed.map(({ id, status }) => [id, status]),
    [
      [late.id, "expired"],
      [revoked.id, "revoked"],
      [used.id, "accepted"],
      [pending.id, "pending"],
    ],
  );
  const [{ at, ...acceptor }] = listed[2].acceptedBy;
  assert.deepEqual(acceptor, { id: bob.user.id, name: "Bob" });
  assert.ok(Math.abs(at - before) < 60_000);

  for (const [invite, code] of [
    [used, "invite_used"],
    [revoked, "invite_revoked"],
    [late, "invite_expired"],
  ]) {
    await refused(cat.previewInvite(invite.link), code);
    await refused(cat.acceptInvite(invite.link), code);
  }
  await refused(cat.acceptInvite("A".repeat(43)), "invite_not_found");
  await refused(cat.acceptInvite(pending.link.slice(0, -5)), "invite_malformed");
  await refused(account.revokeInvite(used.id), "invite_used");

  assert.deepEqual((await account.activity()).invitations, {
    sent: 4,
    pending: 1,
    accepted: 1,
    expired: 1,
    revoked: 1,
  });
  assert.deepEqual(await events(account), [
    "create",
    "invite",
    "invite",
    "invite",
    "join",
    "revoke",
    "invite",
  ]);
});

test("a link with two uses admits two", async () => {
  const [account] = await household(ann);
  const invite = await account.invite({ maxUses: 2 });
  await bob.acceptInvite(invite.link);
  assert.equal(await statusOf(account, invite), "pending");
  await cat.acceptInvite(invite.link);
  assert.equal(await statusOf(account, invite), "accepted");
  await refused((await visitor(server)).previewInvite(invite.link), "invite_used");
});

test("a member who opens any link, even their old one, is told where the account is, and uses nothing up", async () => {
  const [account] = await household(ann);
  const [old, fresh, revoked] = [await account.invite(), await account.invite(), await account.invite()];
  await bob.acceptInvite(old.link);
  await account.revokeInvite(revoked.id);
  for (const { link } of [old, fresh, revoked]) {
    assert.equal((await refused(bob.acceptInvite(link), "already_member")).accountId, account.id);
    assert.equal((await refused(bob.checkInvite(link), "already_member")).accountId, account.id);
  }
  assert.equal(await statusOf(account, fresh), "pending");
  await refused(account.invite({ email: bob.user.email.toUpperCase() }), "already_member");
});

test("a bound invitation is for one verified address, however it is written, and hides which", async () => {
  const [account] = await household(ann);
  const invite = await account.invite({ email: "Dora Lee <dora+home@example.com>" });
  const mismatch = await refused(bob.acceptInvite(invite.link), "invite_email_mismatch", /another address/);
  assert.doesNotMatch(JSON.stringify([mismatch.message, await bob.previewInvite(invite.link)]), /dora/i);
  const withoutTag = await person(server, "Dora", { email: "dora@example.com" });
  await refused(withoutTag.acceptInvite(invite.link), "invite_email_mismatch");

  const dora = await person(server, "Dora", { email: "Dora+Home@Example.com ", verified: false });
  await refused(dora.acceptInvite(invite.link), "email_unverified");
  assert.equal(await statusOf(account, invite), "pending");
  await dora.verifyEmail(await server.outbox.code("dora+home@example.com"));
  assert.equal((await dora.acceptInvite(invite.link)).status, "joined");
  assert.equal((await account.members())[1].email, "dora+home@example.com");
  for (const clear of ["dora", "Dora", "example.com", "Household", "Baker"])
    assert.ok(!databaseBytes(server).includes(clear), clear);
});

test("inviting an address again gives the same invitation, unless told otherwise or the terms differ", async () => {
  const [account] = await household(ann);
  const email = cat.user.email;
  // Either may reach the server first.
  const both = await Promise.all([account.invite({ email }), account.invite({ email })]);
  const [first, doubleClick] = both.sort((a, b) => a.reused - b.reused);
  assert.deepEqual(doubleClick, { ...first, reused: true });
  assert.deepEqual(
    await account.invite({ email: ` ${email.toUpperCase()}`, expiresIn: 7 * DAY }),
    doubleClick,
  );

  for (const other of [
    { reuse: false },
    { role: "viewer" },
    { expiresIn: DAY },
    { approval: true },
    { format: "code" },
    { message: "Hi" },
  ]) {
    assert.equal((await account.invite({ email, ...other })).reused, false, JSON.stringify(other));
  }
  assert.equal((await cat.acceptInvite(first.link)).status, "joined");
});

test("an unbound link is reused only on request", async () => {
  const [account] = await household(ann);
  await account.invite({ email: cat.user.email });
  const first = await account.invite({ reuse: true });
  assert.equal(first.reused, false);
  assert.deepEqual(await account.invite({ reuse: true }), { ...first, reused: true });
  assert.notEqual((await account.invite()).id, first.id);
});

test("an address whose invitation expired can be invited again", async () => {
  const [account] = await household(ann);
  const late = await expired(account, { email: cat.user.email });
  await refused(cat.acceptInvite(late.link), "invite_expired");
  const again = await account.invite({ email: cat.user.email });
  assert.equal((await cat.acceptInvite(again.link)).status, "joined");
});

test("joining in one step reports a wrong address or a dead code before any user is made", async () => {
  const [account] = await household(ann);
  const [eve, client] = [credentials("Eve"), await visitor(server)];
  const [invite, dead] = [
    await account.invite({ email: eve.email, format: "code" }),
    await account.invite({ format: "code" }),
  ];
  assert.match(invite.token, /^[1-9A-HJ-NP-Za-km-z]{22}$/);
  await account.revokeInvite(dead.id);

  await refused(client.signUpAndJoin({ ...eve, invite: dead.token }), "invite_revoked");
  await refused(
    client.signUpAndJoin({ ...eve, email: "typo@example.com", invite: invite.token }),
    "invite_email_mismatch",
  );
  for (const email of [eve.email, "typo@example.com"])
    await refused(client.signIn({ ...eve, email }), "invalid_credentials");

  const result = await client.signUpAndJoin({ ...eve, invite: ` ${invite.token}\n` });
  assert.equal(result.status, "awaiting_verification");
  assert.ok(result.recoveryKey);
  // She opens the mailed link on her phone, and returns.
  const { links } = await server.outbox.next(eve.email);
  await (await visitor(server)).verifyEmailLink(links.find((link) => link.includes("/verify#")));
  assert.equal((await client.acceptInvite(invite.token)).account.get("t1").payee, "Baker");
  assert.equal((await client.refreshUser()).emailVerified, true);
});

test("one list holds members, then requests, then pending invitations", async () => {
  const [account] = await household(ann);
  const pending = await account.invite({ email: "later@example.com", role: "viewer" });
  await cat.acceptInvite((await account.invite({ approval: true })).link);
  await bob.acceptInvite((await account.invite()).link);
  assert.deepEqual(
    (await account.members()).map(({ id, status, kind, role, email }) => [id, status, kind, role, email]),
    [
      [ann.user.id, "active", "member", "owner", ann.user.email],
      [bob.user.id, "active", "member", "member", bob.user.email],
      [cat.user.id, "pending", "request", "member", cat.user.email],
      [pending.id, "pending", "invitation", "viewer", "later@example.com"],
    ],
  );
});

test("a device whose clock is a week out still invites and joins", async (t) => {
  const now = Date.now;
  for (const days of [7, -7]) {
    t.mock.method(Date, "now", () => now() + days * DAY * 1000);
    const [account] = await household(ann);
    const invite = await account.invite({ expiresIn: DAY });
    assert.ok(Math.abs(invite.expiresAt - now() - DAY * 1000) < 60_000);
    assert.equal((await bob.acceptInvite(invite.link)).status, "joined");
    t.mock.restoreAll();
  }
});
