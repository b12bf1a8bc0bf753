// One restored backup, as four people meet it.

import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import { test } from "node:test";
import { credentials, join, newDevice, people } from "../support/people.mjs";
import { tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import {
  addressOf,
  addTransaction,
  control,
  downloaded,
  gone,
  household,
  payees,
  press,
  saveRecoveryKey,
  see,
  signIn,
  signUp,
  submit,
} from "./steps.mjs";

const { server, phone, phoneOf } = await startStage();
const [ann, bob, cat, dan] = await people(server, "Ann", "Bob", "Cat", "Dan");
const [account, club, choir] = await Promise.all(
  ["Household", "Club", "Choir"].map((name) => household(ann, name)),
);
const diary = await household(dan, "Diary");
await account.putMany([
  ["hotel", { payee: "Hotel", cents: -10_000 }],
  ["taxi", { payee: "Taxi", cents: -1000 }],
]);
await join(account, bob, { role: "admin" });
await join(account, cat);
await join(club, cat, { role: "viewer" });
const [anns, cats, dans] = await Promise.all(
  [ann, cat, dan].map((each) => phoneOf(each, "/sign-in", { kept: true })),
);

const backup = tempDir("backup");
await server.stop();
cpSync(server.dataDir, backup, { recursive: true });
await server.start();

async function look(page, at, text) {
  await page.goto(addressOf(server, at));
  await see(page, text);
}

async function reportLostDevice() {
  await submit(dans, { "Your password": dan.login.password }, "Shut the device out");
  await press(dans, "I have saved it", "Done");
}

// After the backup Bob is removed, Fay signs up and joins, Cat joins the choir, and Dan shuts out a lost device.
await account.removeMember(bob.user.id);
await account.write([
  { delete: "first" },
  { put: "hotel", value: { payee: "Hotel", cents: -35_000 } },
  { put: "taxi", value: { payee: "Taxi", cents: -1500 } },
]);
await club.put("dues", { payee: "Dues", cents: 2000 });
const fay = credentials("Fay");
const fays = await phone((await account.invite()).link, { kept: true });
await signUp(fays, fay);
const faysKey = await saveRecoveryKey(fays);
await addTransaction(fays, "Florist", "12");
await look(anns, account, "Florist");
await control(anns, /Florist.*Fay/).waitFor();
await anns.goto("about:blank");
await cats.goto((await choir.invite()).link);
await press(cats, "Join");
await addTransaction(cats, "Sheet music", "8");
await look(cats, await household(cat, "Allotment"), "Baker");
await look(cats, club, "Dues");
await dans.goto(`${server.publicUrl}/lost-device`);
await reportLostDevice();
await press(dans, /Diary/);
await addTransaction(dans, "Locksmith", "80");
await look(cats, account, "Florist");

// Fay and Cat each write a row that the server never gets.
await server.stop();
for (const [page, payee] of [
  [fays, "Seeds"],
  [cats, "Stamps"],
]) {
  await see(page, "You’re offline");
  await addTransaction(page, payee, "1");
}
await Promise.all([cats, dans, fays].map((page) => page.goto("about:blank")));
rmSync(server.dataDir, { recursive: true });
cpSync(backup, server.dataDir, { recursive: true });
await server.start();

// Bob is an admin again, and makes use of it.
const bobs = await (await newDevice(server, bob)).openAccount(account.id);
await join(bobs, await newDevice(server, dan));
await bobs.invite();
await bobs.putMany([
  ["bobs", { payee: "Kiosk", cents: -200 }],
  ["hotel", { payee: "Hostel", cents: -4000 }],
]);
const laptop = await newDevice(server, ann);
await (await laptop.openAccount(account.id)).put("taxi", { payee: "Minicab", cents: -1200 });

test("Cat's list says how each account stands, and signing out would not lose them unasked", async () => {
  await cats.goto(server.publicUrl);
  for (const state of [/Household.*Needs merging/, /Club.*Needs merging/, /Allotment.*Only on this device/])
    await control(cats, state).waitFor();
  await audit(cats, "accounts-restored");
  await press(cats, /^Your settings/, "Sign out");
  await see(cats, "This device has data that the server doesn’t", "What you changed has not been saved");
  assert.match(await downloaded(cats, "Save a copy of Allotment"), /Baker/);
  await audit(cats, "sign-out-only-copy");
  await press(cats, "Cancel", "Your accounts", /Allotment/);
  await see(cats, "The server has lost this account");
  assert.doesNotMatch(await downloaded(cats, "Export CSV"), /[0-9a-f]{64}|Unknown/);
  assert.match(await downloaded(cats, "Export CSV"), /Baker/);
  await audit(cats, "only-copy");
  await press(cats, "Erase from this device", "Erase");
  await control(cats, /Household/).waitFor();
  await gone(cats, "Allotment");
});

test("Cat has to wait, as a viewer and as a member who cannot shut Bob out, and can save what she saw", async () => {
  await cats.goto(addressOf(server, club));
  await press(cats, "Merge and go on");
  await see(cats, "You have to wait", "Your role can’t put back");
  await audit(cats, "history-viewer");
  await press(cats, "Go on without my copy", "Discard and go on");
  await see(cats, "1 transaction");

  await look(cats, account, /Your role can’t shut out .*Bob/);
  await press(cats, "Try again");
  await see(cats, "You still have to wait");
  const saved = await downloaded(cats, "Export CSV");
  for (const payee of ["Florist", "Stamps"]) assert.ok(saved.includes(payee), payee);
  await audit(cats, "history-blocked");
});

test("one tap puts Ann's account right, with each row under its own author and a choice where two differ", async () => {
  await anns.goto(addressOf(server, account));
  await see(
    anns,
    /Bob.* and .*Dan.* will be shut out/,
    "1 invitation will be closed",
    /Fay.* must be invited again/,
  );
  await audit(anns, "history-rewritten");
  await press(anns, "Merge and go on");
  await see(
    anns,
    "Florist",
    "Kiosk",
    "2 changes could not be saved",
    "Set aside, written by Bob",
    /Taxi.*-\$15\.00/,
    /Minicab.*-\$12\.00/,
    /Hotel.*-\$350\.00/,
    /Hostel.*-\$40\.00/,
  );
  assert.equal(await anns.getByText("Baker").count(), 0);
  await audit(anns, "merge-conflicts");
  await press(anns, "Keep the account’s", "Use mine");
  await Promise.all([gone(anns, "Hostel"), gone(anns, "Minicab")]);
  await press(anns, /Florist/);
  await see(anns, "Written by Fay, and put back by Ann");
  await audit(anns, "restored-transaction");
  await press(anns, "Close", /Hotel/);
  await see(anns, /^Written by Ann$/);
  await press(anns, "Close");
  const members = await (await laptop.openAccount(account.id)).members();
  assert.deepEqual(members.map(({ name }) => name).sort(), ["Ann", "Cat"]);
});

test("Cat's next try works, and what she had queued arrives", async () => {
  await press(cats, "Try again");
  await see(cats, "Kiosk");
  await see(anns, "Stamps");
});

test("Cat, who joined after the backup, is invited again, and her row follows her", async () => {
  const again = await laptop.openAccount(choir.id);
  await cats.goto((await again.invite()).link);
  await press(cats, "Join");
  await see(cats, "Sheet music");
  await waitFor(async () => (await payees(again)).includes("Sheet music"));
});

test("Fay, whom the server has forgotten, saves her copy, signs up anew, and brings her row back in", async () => {
  await fays.goto(server.publicUrl);
  await see(fays, "This device still has accounts from an earlier sign-in");
  await audit(fays, "stranded");
  await press(fays, "Open the copies");
  await submit(fays, { Password: "not her password" }, "Open the copy");
  await see(fays, "does not open the copy");
  await audit(fays, "stranded-open");
  await submit(fays, { Password: fay.password }, "Open the copy");
  assert.match(await downloaded(fays, "Export CSV"), /"Seeds",.*,"Fay"\r$/m);
  await audit(fays, "stranded-copies");

  await fays.goto(`${server.publicUrl}/sign-up`);
  await signUp(fays, { ...fay, password: "a wholly different phrase" }, "Sign up");
  await press(fays, "Open the copies", "Use my recovery key");
  await submit(fays, { "Recovery key": faysKey }, "Open the copy");
  await see(fays, "Save your accounts");
  await audit(fays, "stranded-adopt");
  await press(fays, "Move them to this login");
  await control(fays, /Household.*Only on this device/).waitFor();
  await fays.goto((await (await laptop.openAccount(account.id)).invite()).link);
  await press(fays, "Join");
  await see(fays, "Kiosk", "Seeds");
  await control(anns, /Seeds.*Fay/).waitFor();
});

test("Dan is led to report his lost device again, before anything is written", async () => {
  await dans.goto(addressOf(server, diary));
  await signIn(dans, dan.login);
  await see(dans, "Shut your lost device out again", "Your lost device can get in again");
  assert.equal(await control(dans, "Merge and go on").count(), 0);
  await audit(dans, "secure-again");
  await press(dans, "Report the lost device again");
  await reportLostDevice();
  await press(dans, /Diary/);
  await see(dans, "Locksmith");
  await gone(dans, "can get in again");
  await assert.rejects(dan.listAccounts(), { code: "unauthenticated" });
});
