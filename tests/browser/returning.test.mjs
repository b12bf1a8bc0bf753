// Coming back after losing password and recovery key, and knowing who the others are.

import assert from "node:assert/strict";
import { test } from "node:test";
import { join, people, person, resetIdentity } from "../support/people.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import {
  addressOf,
  addTransaction,
  control,
  gone,
  household,
  press,
  row,
  saveRecoveryKey,
  see,
  signIn,
  submit,
  unfold,
} from "./steps.mjs";

const { server, phone, phoneOf, restartWith, assertNoLeaks } = await startStage();
const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
await Promise.all([bob, cat].map((each) => each.updateUser({ recoveryKeySaved: true })));
const bobs = await phoneOf(bob, "/sign-in", { kept: true });
const NEW_PASSWORD = "a wholly different phrase";

const numberIn = (within) => within.locator(".safety-number").filter({ visible: true }).innerText();

test("Bob verifies Cat, who invited him, and is told when her name changes or a namesake joins", async () => {
  const account = await household(cat);
  await join(account, bob);
  await bobs.goto(addressOf(server, account));
  await see(bobs, "You haven’t verified Cat, who invited you");
  await audit(bobs, "inviter-unverified");
  await press(bobs, "Compare numbers");
  const own = (await account.members()).find(({ id }) => id === cat.user.id);
  assert.equal(await numberIn(bobs), own.safetyNumber);
  await audit(bobs, "compare");
  await press(bobs, "The numbers match");
  await gone(bobs, "You haven’t verified");
  await press(bobs, "Members");
  await row(bobs, "Cat").getByText("Verified by you").waitFor();

  await cat.updateUser({ name: "Kit" });
  await join(account, await person(server, "Cat"));
  await see(bobs, "Kit has a new name or address. This device knew them as Cat", "This may be someone else");
  await audit(bobs, "members-changed");
  await control(bobs, "I know about this").first().click();
  await gone(bobs, "This device knew them");
  await bobs.reload();
  await see(bobs, "This may be someone else");
  await unfold(bobs, "Kit");
  await press(bobs, "Clear verified mark", "Clear");
  await see(bobs, "You haven’t verified Kit");
});

test("an owner who shares an account is asked to choose an admin, until there is one", async () => {
  const account = await household(bob);
  await bobs.goto(addressOf(server, account, "members"));
  await see(bobs, "Bob created the account");
  assert.equal(await control(bobs, "Choose an admin").count(), 0);
  await join(account, cat);
  await see(bobs, "Only you can manage this account");
  await audit(bobs, "no-admin");
  await press(bobs, "Choose an admin");
  await audit(bobs, "choose-admin");
  await press(bobs, "Make admin");
  await gone(bobs, "Only you can manage this account");
  assert.equal((await account.members()).find(({ id }) => id === cat.user.id).role, "admin");
});

test("Ann, the owner, starts over; after the wait Bob, a plain member, lets her back in", async (t) => {
  const account = await household(ann, "The Juniper Street household");
  await join(account, bob);
  await bobs.goto(addressOf(server, account, "members"));
  await see(bobs, "Bob joined");

  const page = await phone("/reset");
  await submit(page, { "Email address": ann.login.email }, "Email me a link");
  const { links } = await server.outbox.next(ann.login.email, ({ text }) => text.includes("/reset#"));
  await page.goto(links.find((link) => link.includes("/reset#")));
  await submit(
    page,
    { "New password": NEW_PASSWORD, "I understand that I may start with no accounts": true },
    "Start over",
  );
  await see(page, "This can be undone until", "You were in 1 shared account");
  await audit(page, "started-over");
  const recoveryKey = await saveRecoveryKey(page);
  await press(page, "Get back in");
  await see(page, "Your role: Owner");
  await audit(page, "return");
  await press(page, "Ask to come back");
  await see(page, "you can be let back in from");
  const number = await numberIn(page);
  await audit(page, "return-waiting");

  await see(bobs, "Asks to return", "Lost access", "this can be approved from", "1 waiting");
  assert.equal(await control(bobs, "Approve").count(), 0);
  await audit(bobs, "return-request");
  await press(bobs, "Decline", "Decline");
  await see(page, "Declined");
  await press(page, "Ask again");
  await see(page, "you can be let back in from");

  t.after(() => restartWith());
  await restartWith("--waiting-period", "0.01");
  await bobs.reload();
  await press(bobs, "Approve");
  await see(bobs, "They get the role Owner");
  assert.equal(await numberIn(bobs), number);
  await audit(bobs, "return-approve");
  await press(bobs, "The numbers match, approve");
  await see(bobs, "Vouched for by Bob", "Bob vouched for Ann", "Verified by you");
  await gone(bobs, "Lost access");
  await audit(bobs, "returned");

  await see(page, "You’re back in");
  await audit(page, "return-done");
  await press(page, "Open The Juniper Street household");
  await see(page, "Baker", "Owner");
  await addTransaction(page, "Notebook for passwords", "3");
  await press(bobs, "Ledger");
  await see(bobs, "Notebook for passwords");
  assertNoLeaks(
    { recoveryKey, password: NEW_PASSWORD, name: account.name, payee: "Notebook for passwords" },
    ann.login.email,
  );
});

test("when someone else was let in as Dan, his own password brings up the alarm", async () => {
  const dan = await person(server, "Dan");
  const account = await household(cat);
  await join(account, dan);
  const login = { ...dan.login };
  dan.login.password = NEW_PASSWORD;
  await resetIdentity(server, dan);
  await dan.askToReturn();
  await account.approve((await account.members()).find(({ replaces }) => replaces).id);

  const page = await phone("/sign-in");
  await submit(page, { "Email address": login.email, Password: login.password }, "Sign in");
  await press(page, "Go back to my earlier login");
  await page.getByRole("alert").getByText("Someone has taken your place").waitFor();
  await audit(page, "unseated");
  await press(page, "Get your place back", "Ask to come back");
  const number = await numberIn(page);
  assert.equal((await account.members()).find(({ replaces }) => replaces).safetyNumber, number);
});

test("after a reset elsewhere, Bob's phone keeps his keys, and a reset on it brings his accounts along", async () => {
  const account = await household(bob, "Only mine");
  await bobs.goto(addressOf(server, account));
  await see(bobs, "Baker");
  await press(bobs, /^Your settings/, "Start over");
  await see(bobs, "opening the link on it brings your accounts along");
  await bobs.goto(`${server.publicUrl}/settings`);
  await bobs.waitForLoadState("networkidle");
  await resetIdentity(server, bob);
  await press(bobs, "Sign out");
  await see(bobs, "Sign out and lose your keys?", "Save a copy of Only mine");
  await audit(bobs, "sign-out-keys");

  await bobs.goto(addressOf(server, account));
  await signIn(bobs, bob.login);
  await see(bobs, "This device still has the keys from before you started over");
  await audit(bobs, "earlier-keys");
  await press(bobs, "Start over here", "Email me a link");
  const { links } = await server.outbox.next(bob.login.email, ({ text }) => text.includes("/reset#"));
  await bobs.goto(links.find((link) => link.includes("/reset#")));
  await submit(
    bobs,
    { "New password": NEW_PASSWORD, "I understand that I may start with no accounts": true },
    "Start over",
  );
  await see(bobs, "your accounts came along. This can be undone until");
  await press(bobs, /Only mine.*Owner/);
  await see(bobs, "Baker");
  await gone(bobs, "still has the keys");
});
