// What a screen says of a state comes from that state, and no screen is a dead end.

import assert from "node:assert/strict";
import { test } from "node:test";
import { sql } from "../server/requests.mjs";
import { resetByMail, resetLink } from "../support/logins.mjs";
import { credentials, join, people, person } from "../support/people.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import {
  addressOf,
  control,
  copy,
  downloaded,
  fieldOf,
  fill,
  gone,
  household,
  press,
  row,
  see,
  signIn,
  signUp,
  submit,
  textOf,
  unfold,
} from "./steps.mjs";

const { server, phone, phoneOf, proxy } = await startStage();
const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
const [anns, bobs] = await Promise.all([ann, bob].map((each) => phoneOf(each, "/sign-in", { kept: true })));

test("a link that is opened again shows where its request stands, and so does the list of invitations", async () => {
  const account = await household(ann);
  const reopen = async ({ link }, ...texts) => {
    await bobs.goto(proxy.url);
    await bobs.goto(link);
    await see(bobs, ...texts);
    assert.doesNotMatch(await textOf(bobs), /another login/);
  };
  const first = await account.invite({ approval: true });
  const { safetyNumber } = await bob.acceptInvite(first.link);
  await reopen(first, "Waiting for approval", safetyNumber);
  await anns.reload();
  await see(anns, "1 to approve");
  await audit(anns, "accounts-to-approve");
  await anns.getByText("1 to approve").click();
  await press(anns, /^Members/);
  await see(anns, "Asks to join", "Waiting");

  await account.decline(bob.user.id);
  await reopen(first, "Your request was declined");
  const second = await account.invite();
  await bob.acceptInvite(second.link);
  await account.removeMember(bob.user.id);
  await reopen(second, "You have used this invitation before");
  await audit(bobs, "invitation-former");
  const third = await account.invite({ approval: true, maxUses: 2 });
  await bob.acceptInvite(third.link);
  await reopen(third, "Waiting for approval");
  await press(anns, "Revoke");
  await see(anns, "The request of Bob to join is declined with it.");
  await audit(anns, "revoke-with-request");
  await press(anns, "Revoke");
  await see(bobs, "Its invitation was withdrawn before anyone had answered");
  await see(anns, "Revoked by Ann", "Declined", "Accepted by Bob");
  assert.doesNotMatch(await textOf(anns), /deleted user/);
});

test("a demotion, a hand-over and leaving each say which invitations they end, and the list says why", async () => {
  const account = await household(ann, "Club");
  const group = await account.invite({ maxUses: 5, approval: true });
  await bob.acceptInvite(group.link);
  await account.approve(bob.user.id);
  await cat.acceptInvite(group.link);
  await account.invite({ role: "admin", email: "dan@example.com" });

  await bobs.goto(addressOf(server, account, "settings"));
  await press(bobs, "Leave account");
  await see(bobs, "This invitation stops working", "The request of Cat");
  await anns.goto(addressOf(server, account, "members"));
  await unfold(anns, "Bob");
  await press(anns, "Make owner");
  await anns.getByRole("dialog").getByText("dan@example.com").waitFor();
  await press(anns, "Cancel", "Change role");
  await fill(anns, { Role: "Viewer" });
  await see(anns, "This invitation stops working", "The request of Cat");
  await audit(anns, "demotion-ends-link");
  await press(anns, "Change role");
  await see(anns, "It stopped working when Ann changed the role of Bob to viewer");
  await anns.getByText("It stopped working").scrollIntoViewIfNeeded();
  await audit(anns, "past-invitation-cause");
});

test("a newcomer at another script's domain mistypes a code, finds her mailed code run out, and gets in", async () => {
  const [account, vic] = [
    await household(ann, "Choir"),
    { ...credentials("Vic"), email: "vic@straße.example" },
  ];
  const { token } = await account.invite({ email: vic.email, format: "code" });
  const page = await phone("/sign-up");
  await signUp(page, vic, "Sign up");
  await see(page, "Your accounts", vic.email);
  await sql(server, "UPDATE mailed_tokens SET expires_at = 1");
  const [mailbox] = (await server.outbox.all()).filter(({ to }) => to.startsWith("vic@")).map(({ to }) => to);
  await server.outbox.code(mailbox);

  await page.goto(`${proxy.url}/invite`);
  const slip = token.replace(/.$/, (last) => (last === "a" ? "b" : "a"));
  await submit(page, { "Invitation code": slip }, "Continue");
  await see(page, "Check each character of the code");
  assert.equal(await fieldOf(page, "Invitation code").inputValue(), slip);
  await audit(page, "code-mistyped");
  await submit(page, { "Invitation code": token }, "Continue");
  await press(page, "Join");
  await see(page, `We sent a 6-digit code to ${vic.email}`);
  await audit(page, "code-sent-anew");
  await submit(page, { "6-digit code": await server.outbox.code(mailbox) }, "Confirm and join");
  await see(page, "Baker");
  await anns.goto(addressOf(server, account, "members"));
  await row(anns, "Vic").getByText(vic.email).waitFor();

  // She has saved no key, so signing out asks. Another tab then replaces the key that it showed.
  await page.goto(`${proxy.url}/settings`);
  await press(page, "Sign out");
  await see(page, "You haven’t saved a recovery key");
  await audit(page, "sign-out-without-key");
  await press(page, "Cancel", "Save recovery key");
  await submit(page, { "Your password": vic.password }, "Make a new key");
  const key = await page.locator(".secret").innerText();
  assert.ok((await downloaded(page, "Download")).includes(key));
  assert.ok((await copy(page, "Copy its text")).includes(key));
  await audit(page, "download-other-ways");
  await press(page, "Close");
  const tab = await page.context().newPage();
  await tab.goto(page.url());
  await press(tab, "Save recovery key");
  await submit(tab, { "Your password": vic.password }, "Make a new key");
  const newer = await tab.locator(".secret").innerText();
  await page.bringToFront();
  await press(page, "Save recovery key");
  await see(page, "Make a new key", "A newer recovery key was made elsewhere");
  assert.equal(await page.locator(".secret").count(), 0);

  await press(page, "Close", "Change password", "Forgot your password?");
  await fill(page, { "Recovery key": key, "New password": "quite another one here" });
  await press(page, "Change password");
  await see(page, "That isn’t your current recovery key");
  await audit(page, "password-by-key");
  await submit(page, { "Recovery key": newer }, "Change password");
  await see(page, "Your new password is set");
});

test("a code for a new address can be entered in place of its link, also without leaving an invitation", async () => {
  await bob.changeEmail({ email: "robert@example.com" });
  const { links, code } = await server.outbox.next("robert@example.com");
  await bobs.goto(links[0]);
  await press(bobs, "Enter a code instead");
  await see(bobs, "We sent a 6-digit code to robert@example.com");
  await submit(bobs, { "6-digit code": code }, "Confirm");
  await see(bobs, "Your address is confirmed");
  assert.equal((await bob.refreshUser()).email, "robert@example.com");

  const dan = await person(server, "Dan", { verified: false });
  const page = await phoneOf(dan, addressOf(server, await household(dan)));
  await press(page, "Invite");
  await fill(page, { "Email addresses (optional)": "eve@example.com", "Let Keyfold email it": true });
  await press(page, "confirm your own address");
  await fill(page, { "6-digit code": await server.outbox.code(dan.login.email) });
  await audit(page, "code-over-invitation");
  await press(page, "Confirm");
  await gone(page, "confirm your own address");
  await press(page, "Send invitation");
  await server.outbox.next("eve@example.com");
});

test("an owner is told which account keeps her login, why she was signed out, and whom to ask for her places", async () => {
  await anns.goto(`${proxy.url}/settings`);
  await press(anns, "Delete login");
  await submit(
    anns,
    { "I understand that this can’t be undone": true, "Your password": ann.login.password },
    "Delete my login",
  );
  await see(anns, /Others still use .*“Club”/);
  await join(await household(ann, "Trip"), cat);

  const spent = await resetLink(server, cat, ann.login.email);
  const again = await resetByMail(server, ann, "starting all over");
  await anns.goto(proxy.url);
  await see(anns, "This device was signed out");
  await audit(anns, "signed-out-elsewhere");

  const page = await phone(spent);
  await submit(
    page,
    { "New password": "yet another one here", "I understand that I may start with no accounts": true },
    "Start over",
  );
  await see(page, "That link was used, replaced or has expired");
  await control(page, "Email me a link").waitFor();
  await audit(page, "reset-link-dead");

  await page.goto(`${proxy.url}/return`);
  await signIn(page, again.login);
  await press(page, "Ask to come back");
  await see(
    page,
    "Account with Vic",
    "Account with Cat",
    "Nobody there can let you back in",
    "The numbers begin alike",
  );
  await audit(page, "return-to-several");
});
