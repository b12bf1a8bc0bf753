// A login over its lifetime: password, recovery, reset, passkeys, sign-ins and deletion.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { reservePort } from "../support/system.mjs";
import { audit } from "./audit.mjs";
import {
  downloaded,
  gone,
  household,
  press,
  saveRecoveryKey,
  see,
  signIn,
  signOut,
  startBrowser,
  submit,
} from "./steps.mjs";

// Passkeys need a site with a name.
const port = await reservePort();
const url = `http://localhost:${port}`;
const server = await startServer({ port, args: ["--public-url", url] });
after(() => server.stop());
const visit = await startBrowser();

const NEW_PASSWORD = "a wholly different phrase";

async function withAccount(name) {
  const client = await person(server, name);
  return Object.assign(client, { account: await household(client) });
}

async function opensAccount(page) {
  await press(page, /Household/);
  await see(page, "Baker");
}

test("Ann ends a sign-in, changes her name and password, and replaces and uses her recovery key", async () => {
  const ann = await withAccount("Ann");
  const page = await visit(`${url}/settings`);
  await submit(page, { "Email address": ann.login.email, Password: "not her password" }, "Sign in");
  await page.getByRole("alert").waitFor();
  await audit(page, "sign-in");
  await signIn(page, ann.login);
  await see(page, "This device");
  await audit(page, "settings");
  await press(page, "End", "End sign-in");
  await see(page, "That device is signed out");
  await assert.rejects(ann.listAccounts(), { code: "unauthenticated" });

  await press(page, "Change name");
  await submit(page, { "Your name": "Annie" }, "Save");
  await page.getByRole("banner").getByText("Annie").waitFor();
  await press(page, "Change password");
  await submit(
    page,
    { "Current password": "it isn't her password", "New password": NEW_PASSWORD },
    "Change password",
  );
  await see(page, "That isn’t your current password", "Quotes, dashes and spaces come in several kinds");
  await audit(page, "wrong-current-password");
  await audit(page, "change-password");
  await submit(page, { "Current password": ann.login.password }, "Change password");
  await see(page, "Your new password is set");
  await newDevice(server, { login: { ...ann.login, password: NEW_PASSWORD } });

  await press(page, "Save recovery key", "Make a new key");
  const key = await page.locator(".secret").innerText();
  await audit(page, "recovery-key");
  assert.ok((await downloaded(page, "Download")).includes(key));
  await press(page, "I have saved it");
  await see(page, "Replace recovery key");
  await press(page, "Your accounts");
  await opensAccount(page);

  const other = await visit(`${url}/sign-in`);
  await press(other, "Forgot your password?");
  await submit(
    other,
    { "Recovery key": ann.login.recoveryKey, "New password": "a third long phrase" },
    "Set new password",
  );
  await other.getByRole("alert").waitFor();
  await audit(other, "recover");
  await submit(other, { "Recovery key": ` ${key.toLowerCase().replaceAll("-", " ")}\n` }, "Set new password");
  await opensAccount(other);
  await page.reload();
  await see(page, "Forgot your password?");

  // The device that was signed out keeps what it had, until its owner erases that.
  await press(page, "Keyfold", "Open the copies");
  await submit(page, { Password: NEW_PASSWORD }, "Open the copy");
  await press(page, "Erase from this device", "Erase");
  await see(page, "The copies are erased", "Get started");
  assert.deepEqual(await page.evaluate(() => indexedDB.databases()), []);
});

test("a reset warns, gives no access, and the old recovery key brings the accounts back", async () => {
  const bob = await withAccount("Bob");
  const page = await visit(`${url}/recover`);
  await press(page, "I don’t have my recovery key");
  await see(page, "On any other device, you start again with no accounts");
  await audit(page, "reset-request");
  await submit(page, { "Email address": bob.login.email }, "Email me a link");
  await see(page, "a link is on its way");
  const { links } = await server.outbox.next(bob.login.email, ({ text }) => text.includes("/reset#"));
  await page.goto(links.find((link) => link.includes("/reset#")));
  await see(page, "Start over with a new password");
  await audit(page, "reset");
  await submit(
    page,
    { "New password": NEW_PASSWORD, "I understand that I may start with no accounts": true },
    "Start over",
  );
  await see(page, "No accounts yet");
  assert.notEqual(await saveRecoveryKey(page), bob.login.recoveryKey);

  // The new password has yet to settle, so it replaces only the key that came with it, and can undo nothing itself.
  await press(page, /^Your settings/, "Replace recovery key");
  await submit(page, { "Your password": NEW_PASSWORD }, "Make a new key");
  await see(page, /^Your last key no longer works/);
  await audit(page, "recovery-key-waiting");
  await press(page, "I have saved it", "This wasn’t me");
  await submit(page, { "Your password": NEW_PASSWORD }, "Undo the changes");
  await see(page, "so it can’t undo them");
  await press(page, "Cancel", "Use the old key");
  await submit(page, { "Recovery key": bob.login.recoveryKey }, "Bring them back");
  await opensAccount(page);
});

test("a passkey with PRF signs in until it is removed; one without is explained", async () => {
  const cat = await withAccount("Cat");
  const page = await visit(`${url}/settings`);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("WebAuthn.enable");
  const options = {
    protocol: "ctap2",
    ctap2Version: "ctap2_1",
    transport: "internal",
    hasResidentKey: true,
    hasUserVerification: true,
    isUserVerified: true,
  };
  const plugIn = (hasPrf) =>
    devtools.send("WebAuthn.addVirtualAuthenticator", { options: { ...options, hasPrf } });

  const plain = await plugIn(false);
  await signIn(page, cat.login);
  await press(page, "Add a passkey");
  await submit(page, { "Name (optional)": "Laptop" }, "Add passkey");
  await see(page, /kind of passkey cannot unlock/);
  await audit(page, "passkey-unsupported");
  assert.deepEqual(await cat.passkeys(), []);

  await devtools.send("WebAuthn.removeVirtualAuthenticator", plain);
  await plugIn(true);
  await press(page, "Add passkey");
  await see(page, "Laptop");
  await signOut(page);
  await press(page, "Sign in", "Use a passkey");
  await opensAccount(page);

  // A reloaded page has proved nothing, so it asks.
  await page.goto(`${url}/settings`);
  await press(page, "Remove", "Use a passkey");
  await audit(page, "confirm-passkey");
  await press(page, "Remove");
  await gone(page, "Laptop");
  assert.deepEqual((await cat.security()).pendingChanges, []);
  await signOut(page);
  await press(page, "Sign in", "Use a passkey");
  await page.getByRole("alert").waitFor();
});

test("a login is deleted only once its shared account has another owner", async () => {
  const [dan, eve] = await Promise.all([withAccount("Dan"), person(server, "Eve")]);
  const eves = await join(dan.account, eve);
  const page = await visit(`${url}/settings`);
  await signIn(page, dan.login);
  await page.reload();
  await press(page, "Delete login");
  await submit(
    page,
    { "I understand that this can’t be undone": true, "Your password": dan.login.password },
    "Delete my login",
  );
  await see(page, "Others still use “Household”");
  await audit(page, "delete-login");
  await dan.account.transferOwnership(eve.user.id);
  await press(page, "Delete my login");
  await see(page, "Your login is deleted", "Get started");
  await assert.rejects((await visitor(server)).signIn(dan.login), { code: "invalid_credentials" });

  await page.goto(`${url}/accounts/${eves.id}`);
  await signIn(page, eve.login);
  await see(page, "Baker", "A deleted user");
});
