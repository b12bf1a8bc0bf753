// The screens of a server that sends no mail promise none, and lead into no dead end.

import assert from "node:assert/strict";
import { test } from "node:test";
import { audit } from "../browser/audit.mjs";
import { fill, press, see, signUp, startBrowser, textOf } from "../browser/steps.mjs";
import { credentials, person } from "../support/people.mjs";
import { startSite } from "./site.mjs";

const { site, server } = await startSite(
  {
    verify: '<keyfold-sign-in {url} view="verify"></keyfold-sign-in>',
    reset: '<keyfold-sign-in {url} view="reset"></keyfold-sign-in>',
    "join-us": "<keyfold-invitation {url}></keyfold-invitation>",
    members: "<keyfold-members {url}></keyfold-members>",
  },
  ["--mail-outbox", "off"],
);
const visit = await startBrowser();
const ann = await person(server, "Ann", { verified: false, inviteUrl: `${site.url}/join-us` });
const account = await ann.createAccount({ name: "Juniper Street" });

test("a newcomer is told why a bound link cannot work, joins by a plain one, and is offered no mail", async () => {
  const bob = credentials("Bob");
  const page = await visit((await account.invite({ email: bob.email })).link);
  await signUp(page, bob);
  await see(page, /sends no email.*Ask for a link that names no address/);
  await audit(page, "no-mail-bound");

  await page.goto(`${site.url}/verify`);
  await see(page, "There is no code to enter");
  await audit(page, "no-mail-verify");
  await page.goto((await account.invite({ role: "admin" })).link);
  await press(page, /^Join/);
  await see(page, "You’re in");
  assert.doesNotMatch(await textOf(page), /We sent/);

  await page.goto(`${site.url}/members`);
  await page.evaluate(
    (id) => document.querySelector("keyfold-members").setAttribute("account-id", id),
    account.id,
  );
  await press(page, "Invite");
  await fill(page, { "Email addresses (optional)": "cat@example.com" });
  await see(page, "This server sends no email");
  assert.doesNotMatch(await textOf(page), /email it/);
  await audit(page, "no-mail-invite");
});

test("the page for starting over says why it cannot", async () => {
  const page = await visit(`${site.url}/reset`);
  await see(page, "this server sends none", "I found my recovery key");
  await audit(page, "no-mail-reset");
});
