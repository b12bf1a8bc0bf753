// A device in the wrong hands: undoing what it changed, and shutting it out.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { installPasskeys } from "../support/passkeys.mjs";
import { join, newDevice, people, person, visitor } from "../support/people.mjs";
import { mapStorage } from "../support/storage.mjs";
import { audit } from "./audit.mjs";
import { watchKeys } from "./leaks.mjs";
import { startStage } from "./stage.mjs";
import {
  addressOf,
  addTransaction,
  control,
  fill,
  gone,
  household,
  press,
  row,
  see,
  submit,
} from "./steps.mjs";

const { server, proxy, phone, phoneOf, assertNoLeaks } = await startStage();
const [bob, mal] = await people(server, "Bob", "Mal");
await bob.updateUser({ recoveryKeySaved: true });
installPasskeys();
const NEW_PASSWORD = "a wholly different phrase";

/** Someone with a household, as the finder of their device is: remembered, without the password. */
async function foundDevice(name) {
  const kept = { storage: mapStorage(), deviceKey: randomBytes(32) };
  const first = await person(server, name, kept);
  await first.updateUser({ recoveryKeySaved: true });
  first.close();
  const found = await visitor(server, kept);
  return Object.assign(found, { login: first.login, account: await household(found) });
}

test("Ann shuts out her lost device and whom it let in; Bob sees her new number, and what she writes", async () => {
  const ann = await foundDevice("Ann");
  const { account } = ann;
  await join(account, bob);
  const bobs = await phoneOf(bob, addressOf(server, account, "members"));
  await see(bobs, "You haven’t verified Ann");

  const mals = await join(account, mal);
  await account.put("odd", { payee: "Jeweller", cents: -90_000, date: "2025-03-05" });
  await account.delete("first");
  await ann.addPasskey();

  let keys;
  const page = await phoneOf(ann, "/sign-in", { prepare: async (page) => (keys = await watchKeys(page)) });
  await see(page, "Your login was changed lately");
  await audit(page, "changed-lately");
  await press(page, "Take a look", "I lost a device");
  await submit(page, { "Your password": "it isn't her password" }, "Shut the device out");
  await see(page, "That isn’t your current password", "Quotes, dashes and spaces come in several kinds");
  await audit(page, "wrong-password");
  await fill(page, { "Your password": ann.login.password, "Choose a new password too": true });
  await audit(page, "lost-device");
  await submit(page, { "New password": NEW_PASSWORD }, "Shut the device out");
  await see(page, "Save your new recovery key");
  const recoveryKey = await page.locator(".secret").innerText();
  await press(page, "I have saved it");
  await see(page, "A passkey was added", "Undone", "People who were let in", "Jeweller");
  await gone(page, "isn’t shut out");
  await audit(page, "lost-device-review");
  const lastHad = "When did you last have the device?";
  await submit(page, { [lastHad]: "2999-01-01T00:00" }, "Undo");
  await see(page, "Nothing was changed in your name since then", "Deleted Baker");
  await submit(page, { [lastHad]: "2001-01-01T00:00" }, "Undo 4 changes");
  await see(page, "3 records are as they were.");
  await audit(page, "lost-device-undone");
  await mals.sync();
  assert.deepEqual(mals.list(), [], "the household was made since then too");
  await control(page, "Remove", page.getByRole("listitem").filter({ hasText: "Mal" })).click();
  await control(page, "Remove", page.getByRole("dialog")).click();
  await see(page, "Ann removed Mal");
  await press(page, "Done", /Household/);
  await addTransaction(page, "Locksmith on Elm Street", "80");

  await assert.rejects(account.sync(), { code: "unauthenticated" });
  await assert.rejects(mals.sync(), { code: "forbidden" });
  await see(bobs, "Ann shut out a lost device", "has a new safety number");
  await row(bobs, "Ann").getByText("Owner").waitFor();
  await audit(bobs, "member-secured");
  await press(bobs, "I know about this");
  await gone(bobs, "has a new safety number");
  await press(bobs, "Ledger");
  await see(bobs, "Locksmith on Elm Street");

  const later = await newDevice(server, { login: { ...ann.login, password: NEW_PASSWORD } });
  assert.deepEqual(await later.confirmIdentity({ recoveryKey }), { settlesAt: null });
  assert.ok(new Set(keys.seeds.map(String)).size >= 2);
  assertNoLeaks(
    {
      ...Object.fromEntries(keys.seeds.map((seed, index) => [`seed ${index}`, seed])),
      recoveryKey,
      "old password": ann.login.password,
      "new password": NEW_PASSWORD,
      payee: "Locksmith on Elm Street",
    },
    ann.login.email,
  );
});

test("signed out, Cat uses her recovery key, and gets the new one at once; an account that fails is named, and finished later", async (t) => {
  const cat = await foundDevice("Cat");
  t.after(proxy.behave);
  let answer;
  const refusal = new Promise((resolve) => {
    answer = () => resolve({ status: 403, json: { code: "forbidden", detail: "Not now." } });
  });
  proxy.onRequest = ({ method, path }) =>
    method === "POST" && path.includes(`/accounts/${cat.account.id}/`) ? refusal : undefined;
  const page = await phone("/sign-in");
  await press(page, "Forgot your password?", "I lost a device too");
  await submit(
    page,
    { "Recovery key": cat.login.recoveryKey, "New password": NEW_PASSWORD },
    "Shut the device out",
  );
  await see(page, "Save your new recovery key", "Keep this page open");
  await audit(page, "lost-device-key");
  await press(page, "I have saved it");
  await gone(page, "Save your new recovery key");
  await see(page, "Keep this page open");
  answer();
  await see(page, "isn’t shut out of 1 account yet", "Household: ", "What was done");
  await audit(page, "lost-device-unfinished");

  await press(page, "Done");
  // Listing the accounts tries again by itself, and must have failed before the server relents.
  await control(page, /Household/).waitFor();
  await press(page, /^Your settings/);
  await see(page, "This device", "isn’t shut out of 1 account yet");
  await audit(page, "unfinished-banner");
  proxy.behave();
  await press(page, "Finish now");
  await see(page, "shut out of all your accounts");
  await gone(page, "isn’t shut out");
  const later = await newDevice(server, { login: { ...cat.login, password: NEW_PASSWORD } });
  assert.deepEqual((await later.security()).unsecuredAccounts, []);
});

test("Dan undoes a deletion that wasn’t his, and his own change is final once he has shown who he is", async () => {
  const dan = await foundDevice("Dan");
  await dan.account.destroy();
  const page = await phoneOf(dan, "/settings");
  await page.reload();
  await see(page, "An account of yours was deleted", "Can be undone until");
  await audit(page, "pending-changes");
  await press(page, "This wasn’t me");
  await submit(page, { "Your password": "it isn't his password" }, "Undo the changes");
  await see(page, "That isn’t your current password", "Quotes, dashes and spaces come in several kinds");
  await audit(page, "wrong-confirmation");
  await audit(page, "undo");
  await submit(page, { "Your password": dan.login.password }, "Undo the changes");
  await gone(page, "Recent changes");
  await assert.rejects(dan.listAccounts(), { code: "unauthenticated" });

  await page.reload();
  await press(page, "Replace recovery key", "Use my recovery key");
  await audit(page, "confirm-key");
  await submit(page, { "Recovery key": dan.login.recoveryKey }, "Make a new key");
  await press(page, "I have saved it", "Your accounts");
  await see(page, "Household");
  const stranger = await visitor(server);
  await assert.rejects(stranger.recover({ recoveryKey: dan.login.recoveryKey, newPassword: NEW_PASSWORD }), {
    code: "invalid_credentials",
  });
});
