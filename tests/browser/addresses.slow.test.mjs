// Correcting a mistyped address, and moving to another.

import assert from "node:assert/strict";
import { test } from "node:test";
import { credentials, newDevice, people } from "../support/people.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import { addressOf, fill, gone, household, press, row, see, signUp, submit } from "./steps.mjs";

const { server, phone, phoneOf, assertNoLeaks } = await startStage();
const [ann, bob] = await people(server, "Ann", "Bob");

test("Ines joins with a mistyped address, sees it, and corrects it; Ann sees the right one", async () => {
  const account = await household(ann);
  const ines = { ...credentials("Ines"), email: "ines@exmaple.com" };
  const fetched = [];
  const page = await phone((await account.invite()).link, {
    prepare: (page) => page.on("request", (request) => fetched.push(request.url())),
  });
  await see(page, "Ann invited you to");
  const later = () => fetched.filter((url) => /\/(notices|address-dialog|account-view)-/.test(url));
  assert.deepEqual(later(), []);
  await signUp(page, ines);
  await see(page, "Baker", "We sent a code to ines@exmaple.com", "You haven’t verified Ann");
  await audit(page, "joined-unconfirmed");
  await press(page, "Correct the address");
  await submit(page, { "Email address": bob.login.email }, "Send a code");
  await see(page, "Another login has this address");
  assert.equal(later().length, 3);
  await audit(page, "correct-address");
  await submit(page, { "Email address": "ines@example.com" }, "Send a code");
  await see(page, "We sent a code to ines@example.com");
  await press(page, "Enter the code");
  await submit(page, { "6-digit code": await server.outbox.code("ines@example.com") }, "Confirm");
  await press(page, "Continue");
  await see(page, "Household");
  await gone(page, "Confirm your email address");

  const anns = await phoneOf(ann, addressOf(server, account, "members"));
  await row(anns, "Ines").getByText("ines@example.com", { exact: true }).waitFor();
  assert.equal(await anns.getByText("unconfirmed").count(), 0);
});

test("Bob thinks better of one move and makes another; Ann’s invitations follow the address", async () => {
  const [old, next] = [bob.login.email, "robert@example.org"];
  const account = await household(ann);
  const [forOld, forNext] = [await account.invite({ email: old }), await account.invite({ email: next })];
  const page = await phoneOf(bob, "/settings");
  await page.reload();
  await press(page, "Change address");
  await fill(page, { "New email address": "bobby@example.org", "Your password": bob.login.password });
  await see(page, "Open invitations for the old address stop working");
  await audit(page, "change-address");
  await press(page, "Send a code");
  await see(page, "bobby@example.org · waiting for the code");
  await audit(page, "address-pending");
  await press(page, "Keep the old one");
  await see(page, "Your address stays as it is");
  assert.equal((await bob.security()).pendingEmail, null);

  // He has just given his password, and is not asked again.
  await press(page, "Change address");
  await submit(page, { "New email address": next }, "Send a code");
  await press(page, "Enter the code");
  await audit(page, "address-code");
  await submit(page, { "6-digit code": await server.outbox.code(next) }, "Confirm");
  await see(page, `${next} · confirmed`);
  await gone(page, "waiting for the code");
  await server.outbox.next(old, ({ subject }) => subject.includes("address was changed"));
  const moved = await newDevice(server, { login: { ...bob.login, email: next } });
  assert.deepEqual((await moved.security()).pendingChanges, []);

  await page.goto(forOld.link);
  await see(page, "This invitation is for someone else");
  await page.goto(forNext.link);
  await press(page, "Join");
  await see(page, "Baker");
  assertNoLeaks({ password: bob.login.password, token: forNext.token }, next);
});
