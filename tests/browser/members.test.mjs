// The inviter's side: the invite dialog, the members page and the account's settings.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, test } from "node:test";
import { join, people } from "../support/people.mjs";
import { BINARY, startServer } from "../support/server.mjs";
import { audit } from "./audit.mjs";
import {
  addressOf,
  control,
  copy,
  fill,
  gone,
  household,
  press,
  row,
  see,
  signIn,
  startBrowser,
  submit,
} from "./steps.mjs";

const server = await startServer({ database: "sqlite" });
const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
await Promise.all([ann, bob].map((person) => person.updateUser({ recoveryKeySaved: true })));
after(() => server.stop());
const visit = await startBrowser();

const [anns, bobs] = await Promise.all(
  [ann, bob].map(async ({ login }) => {
    const page = await visit(`${server.url}/sign-in`, { kept: true });
    await signIn(page, login);
    return page;
  }),
);

const ADDRESSES = "Email addresses (optional)";
const pressIn = (page, who, name) => control(page, name, row(page, who)).click();

async function openMembers(name) {
  const account = await household(ann, name);
  await anns.goto(addressOf(server, account, "members"));
  return account;
}

test("the terms that are chosen are the terms that hold, and a code can be copied again", async () => {
  const account = await openMembers();
  await press(anns, "Invite");
  await see(anns, "Member · 7 days · one use");
  await audit(anns, "invite");
  await anns.getByText("Options").click();
  await fill(anns, { Role: "Viewer", "Expires after": "Another time", "How long": "3", Unit: "Hours" });
  await fill(anns, { "Share as": "A code to type", "How many people can use it": "5" });
  await audit(anns, "invite-options");
  await press(anns, "Create invitation");
  await see(anns, "Up to 5 people");
  await anns.getByRole("img", { name: /QR code/ }).waitFor();
  const code = await copy(anns, "Copy code");
  assert.equal(code.length, 22);
  const [{ role, maxUses, expiresAt, createdAt }] = await account.invitations();
  assert.deepEqual([role, maxUses, Math.round((expiresAt - createdAt) / 3_600_000)], ["viewer", 5, 3]);

  await cat.acceptInvite(code);
  await press(anns, "Done");
  await see(anns, "used 1 of 5 times");
  await press(anns, "Copy again");
  assert.equal(await copy(anns, "Copy code"), code);
  await press(anns, "Close", "Revoke", "Revoke");
  await see(anns, "Accepted by Cat");
  await assert.rejects(bob.acceptInvite(code), { code: "invite_revoked" });
});

test("a pasted list is reported on address by address, and a typo never becomes an open link", async () => {
  const account = await openMembers();
  await join(account, cat);
  const earlier = await account.invite({ email: "old+tag@example.com" });
  await press(anns, "Invite");
  await submit(anns, { [ADDRESSES]: "dan.example.com" }, "Create invitation");
  await see(anns, "isn’t an email address");
  const list = `"Roe, Dan" <dan@example.com>; ${cat.login.email}\nOld\told+tag@example.com\neve@example, fay`;
  await submit(anns, { [ADDRESSES]: list }, "Create invitations");
  await see(
    anns,
    "2 of 4 invited",
    "already a member",
    "Reused",
    "isn’t an email address",
    "no address in it: fay",
  );
  await audit(anns, "invite-report");
  await anns.getByText("Reused").click();
  await see(anns, "this is the same one again", earlier.link);
  assert.match(
    await control(anns, "Email it").getAttribute("href"),
    /^mailto:old%2Btag@example\.com\?subject=/,
  );
  await press(anns, "Make another");
  await gone(anns, "Reused");
  const pending = (await account.invitations()).filter(({ status }) => status === "pending");
  assert.deepEqual(pending.map(({ email }) => email).sort(), [
    "dan@example.com",
    "old+tag@example.com",
    "old+tag@example.com",
  ]);
});

test("invite, resend, revoke: one row in the list, and every mailed copy is dead", async () => {
  await openMembers();
  await press(anns, "Invite");
  await submit(anns, { [ADDRESSES]: "gus@example.com", "Let Keyfold email it": true }, "Send invitation");
  await anns.getByRole("dialog").getByText("Email sent").waitFor();
  await press(anns, "Done", "Resend");
  const mails = [await server.outbox.next("gus@example.com"), await server.outbox.next("gus@example.com")];
  assert.equal(await row(anns, "gus@example.com").count(), 1);
  await press(anns, "Revoke");
  await audit(anns, "revoke");
  await press(anns, "Revoke");
  await see(anns, "Past invitations");
  for (const { links } of mails)
    await assert.rejects(bob.previewInvite(links[0]), { code: "invite_revoked" });
});

test("both screens show one safety number; approving lets Bob in, and declining tells him", async () => {
  const ask = async (account) => {
    await bobs.goto((await account.invite({ approval: true })).link);
    await press(bobs, "Ask to join");
    await see(bobs, "Waiting for approval");
  };
  const account = await openMembers();
  await join(account, cat);
  await account.invite({ email: "hal@example.com" });
  await ask(account);
  await audit(bobs, "waiting");
  await see(anns, "1 waiting", "Asks to join");
  const statuses = await anns.getByRole("list", { name: "People" }).locator(".badge").allInnerTexts();
  assert.deepEqual(statuses, ["Owner", "Member", "Asks to join", "Invited"]);
  await audit(anns, "members");
  await press(anns, "Approve");
  const number = await bobs.locator(".safety-number").innerText();
  assert.match(number, /^\d{5}( \d{5})+$/);
  assert.equal(await anns.locator("dialog .safety-number").innerText(), number);
  await audit(anns, "approve");
  await press(anns, "The numbers match, approve");
  await see(bobs, "Baker");

  await ask(await openMembers());
  await press(anns, "Decline", "Decline");
  await see(bobs, "Your request was declined");
  await audit(bobs, "declined");
});

test("a new role and a removal reach the member's open page", async () => {
  const account = await openMembers();
  await join(account, bob);
  await bobs.goto(addressOf(server, account));
  await control(bobs, "Add transaction").waitFor();
  assert.equal(await control(bobs, "Invite").count(), 0);
  await row(anns, "Bob").locator("summary").click();
  await audit(anns, "member");
  await pressIn(anns, "Bob", "Change role");
  await submit(anns, { Role: "Viewer" }, "Change role");
  await control(bobs, "Add transaction").waitFor({ state: "detached" });
  await press(bobs, /Baker/);
  await audit(bobs, "transaction-details");

  await press(anns, "Remove", "Cancel");
  assert.equal((await account.members()).length, 2);
  await press(anns, "Remove", "Remove");
  await see(anns, "Ann removed Bob");
  await see(bobs, "You’re not in this account");
  await audit(bobs, "removed");
});

test("a removal lists the links that it closes, keeps those that are ticked, and offers new ones", async () => {
  const account = await openMembers();
  const group = await account.invite({ maxUses: 5, role: "viewer" });
  const [bobsSpare, dans, kept] = await Promise.all(
    [bob.login.email, "dan@example.com", cat.login.email].map((email) => account.invite({ email })),
  );
  await bob.acceptInvite(group.link);
  await row(anns, "Bob").locator("summary").click();
  await pressIn(anns, "Bob", "Remove");
  await see(anns, "These 4 invitations stop working");
  const listed = anns.getByRole("dialog").getByRole("listitem");
  assert.equal(await listed.getByLabel("Keep").count(), 3, "the one that he came by cannot be kept");
  await listed.filter({ hasText: cat.login.email }).getByLabel("Keep").check();
  await audit(anns, "remove");
  await press(anns, "Remove");

  await see(anns, "Make new invitations?");
  assert.equal(await listed.count(), 2);
  await control(anns, "Make a new one", listed.filter({ hasText: "Viewer" })).click();
  await see(anns, "Up to 4 people");
  await audit(anns, "renew-invitations");
  const link = await copy(anns, "Copy link");
  await press(anns, "Done");
  for (const { link } of [group, bobsSpare, dans])
    await assert.rejects(cat.previewInvite(link), { code: "invite_revoked" });
  const roles = await Promise.all(
    [link, kept.link].map(async (each) => (await cat.previewInvite(each)).role),
  );
  assert.deepEqual(roles, ["viewer", "member"]);
});

test("Ann hands over and leaves; Bob replaces the key, erases history and deletes the account", async () => {
  const account = await openMembers("Handed on");
  await join(account, bob);
  await row(anns, "Bob").locator("summary").click();
  await press(anns, "Make owner");
  await fill(anns, { "Your password": ann.login.password });
  await audit(anns, "hand-over");
  await press(anns, "Hand over");
  await see(anns, "Ann made Bob the owner");
  await press(anns, "Settings", "Leave account", "Leave");
  await see(anns, "You left the account", "Household");
  assert.equal(await anns.getByText("Handed on").count(), 0);

  await bobs.goto(addressOf(server, account, "settings"));
  await see(bobs, "Delete this account");
  await audit(bobs, "account-settings");
  await press(bobs, "Replace the key", "Replace");
  await see(bobs, "The account has a new key");
  await press(bobs, "Erase history");
  await submit(bobs, { "Your password": "not his password" }, "Erase");
  await see(bobs, "That isn’t your current password");
  await audit(bobs, "erase-history");
  await submit(bobs, { "Your password": bob.login.password }, "Erase");
  await see(bobs, "erased from the server");
  await press(bobs, "Change currency");
  await submit(bobs, { Currency: "EUR" }, "Change");
  await press(bobs, "Ledger");
  await see(bobs, "Baker", "-€4.50");
  await bobs.goto(addressOf(server, account, "settings"));
  await press(bobs, "Delete account");
  await fill(bobs, { "I understand that this can’t be undone": true, "Your password": bob.login.password });
  await audit(bobs, "delete-account");
  await press(bobs, "Delete for everyone");
  await see(bobs, "The account is deleted", "Declined");
  assert.deepEqual((await bob.security()).pendingChanges, []);
  await audit(bobs, "accounts");
  assert.ok((await bob.listAccounts()).every(({ id }) => id !== account.id));
});

test("after a restore a link is paused, for its holder and in the list, until Ann confirms it", async () => {
  const account = await household(ann, "Restored");
  const { link } = await account.invite();
  execFileSync(BINARY, ["after-restore", "--data-dir", server.dataDir]);
  await bobs.goto(link);
  await see(bobs, "This invitation is paused");
  await audit(bobs, "invitation-paused");

  await anns.goto(addressOf(server, account, "members"));
  await see(anns, "It admits nobody until it is confirmed");
  await audit(anns, "members-paused");
  await press(anns, "Confirm");
  await audit(anns, "confirm-invitation");
  await press(anns, "Confirm");
  await see(anns, "The invitation works again");
  await press(bobs, "Try again");
  await see(bobs, "Restored");
});
