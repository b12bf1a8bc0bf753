// One person with two logins, and what the screens ask and say.

import assert from "node:assert/strict";
import { test } from "node:test";
import { resetByMail } from "../support/logins.mjs";
import { join, person } from "../support/people.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import { control, gone, household, press, see, signUp, submit } from "./steps.mjs";

const { server, phone, phoneOf } = await startStage();
const NEW_PASSWORD = "a wholly different phrase";

async function skipsTheCode() {
  const first = await person(server, "Dan", { verified: false });
  await server.outbox.code(first.login.email);
  await household(first, "From before");
  return first;
}

async function tryPassword({ email, password }) {
  const page = await phone("/sign-in");
  await submit(page, { "Email address": email, Password: password }, "Sign in");
  return page;
}

test("signing up again with the same password shows the earlier accounts, and says why", async () => {
  const { login } = await skipsTheCode();
  const page = await phone("/sign-up");
  await signUp(page, login, "Sign up");
  await see(page, "You had signed up with this address before", "From before");
  await audit(page, "sign-ups-joined");
  await press(page, "Got it");
  await gone(page, "You had signed up");
});

test("with another password, the first one is asked about, and the second login offers to bring the accounts", async () => {
  const first = await skipsTheCode();
  const second = await person(server, "Dan", { email: first.login.email });
  await household(second, "From since");
  const page = await tryPassword(first.login);
  await see(page, "Did you sign up twice?");
  await audit(page, "signed-up-twice");
  await page.keyboard.press("Escape");

  await submit(page, { Password: second.login.password }, "Sign in");
  await see(page, "There is another sign-up with your address", "From since");
  await audit(page, "other-sign-up");
  await page.reload();
  await press(page, "That was me");
  await page.getByLabel("The other password").fill(first.login.password);
  await submit(page, { "Your password": "not the password" }, "Bring them back");
  await see(page, "That isn’t your current password");
  await audit(page, "other-sign-up-restore");
  await submit(page, { "Your password": second.login.password }, "Bring them back");
  await see(page, "From before", "From since");
  await gone(page, "There is another sign-up");
});

test("after a reset and a return, the old password is asked about, and both sets of accounts are there", async () => {
  const [cat, dan] = await Promise.all([person(server, "Cat"), person(server, "Dan")]);
  const shared = await household(cat, "Shared with Cat");
  await Promise.all([join(shared, dan), household(dan, "From before")]);
  const again = await resetByMail(server, dan, NEW_PASSWORD);
  await again.askToReturn();
  await shared.approve(again.user.id);

  const page = await tryPassword(dan.login);
  await see(page, "Did you start over?");
  await audit(page, "started-over-question");
  await submit(page, { "Newer password": dan.login.password }, "Keep both");
  await see(page, "That is the earlier password");
  await submit(page, { "Newer password": NEW_PASSWORD }, "Keep both");
  await see(page, "You have all your accounts", "From before", "Shared with Cat", "Save your recovery key");
  await audit(page, "both-kept");
  assert.equal(await control(page, "Get your place back").count(), 0);
  assert.deepEqual((await again.security()).unseatedAccounts, []);
});

test("deleting a login after a reset says what stays, before and after", async () => {
  const page = await phoneOf(
    await resetByMail(server, await person(server, "Dan"), NEW_PASSWORD),
    "/settings",
  );
  await see(page, "Your name and address stay");
  await press(page, "Delete login");
  await see(
    page,
    "Your login from before you started over is not deleted",
    "the server erases nothing until",
  );
  await audit(page, "delete-after-reset");
  await submit(page, { "I understand": true, "Your password": NEW_PASSWORD }, "Delete my login");
  await see(page, "but not the one from before you started over. This can be undone until");
});
