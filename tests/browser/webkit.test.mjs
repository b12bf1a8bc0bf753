// The main story in WebKit, which lets a page's code run on after the page has been left.

import assert from "node:assert/strict";
import { test } from "node:test";
import { startLink } from "../support/link.mjs";
import { credentials, newDevice } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { NO_WEBKIT, visitInWebKit } from "../support/webkit.mjs";
import { payees } from "./steps.mjs";

/** Runs in the page. As on a slow phone, a large commit takes until the next page has come. */
function slowToDecrypt() {
  const [{ subtle }, own] = [crypto, document];
  const decrypt = subtle.decrypt.bind(subtle);
  subtle.decrypt = async (...args) => {
    const plain = await decrypt(...args);
    if (plain.byteLength < 100_000) return plain;
    window.isDecrypting = true;
    while (globalThis.document === own) await subtle.digest("SHA-256", plain);
    return plain;
  };
}

/** Runs in the page. The next save stops in the middle, with the lock, until the page has been left and is back. */
function stallWhileStoring() {
  const { subtle } = crypto;
  subtle.encrypt = async (...args) => {
    delete subtle.encrypt;
    window.isStoring = true;
    await new Promise((resolve) => addEventListener("pageshow", resolve));
    return subtle.encrypt(...args);
  };
}

/** Runs in the page. */
async function holdsOnlyTheStream() {
  const { held, pending } = await navigator.locks.query();
  return pending.length === 0 && held.length === 1 && held[0].name.endsWith("#live");
}

/** Runs in the page. */
function noteReturns() {
  addEventListener("pageshow", ({ persisted }) => (window.restored = persisted));
}

async function add(page, Payee) {
  await page.press("Add transaction");
  await page.fill({ Payee, "Amount (USD)": "2" });
  await page.press("Save");
  await page.gone("Add a transaction");
}

test("the ledger in WebKit", { skip: NO_WEBKIT }, async (t) => {
  const link = await startLink();
  const server = await startServer({ args: ["--public-url", link.url] });
  link.target = server;
  t.after(() => server.stop());
  const [ann, bob] = [credentials("Ann"), credentials("Bob")];
  const newcomer = ({ name, email, password }) => ({
    "Your name": name,
    "Email address": email,
    "Choose a password": password,
  });
  let invitation;

  await t.test("Ann signs up, makes an account, writes and invites", async (t) => {
    const anns = await visitInWebKit(t, `${link.url}/sign-up`);
    await anns.fill(newcomer(ann));
    await anns.press("Sign up", "New account");
    await anns.fill({ Name: "Household" });
    await anns.press("Create account");
    await add(anns, "Baker");
    await anns.gone("Not sent");
    await anns.press("Invite", "Create invitation");
    invitation = await anns.textOf(".secret");
  });

  const device = await newDevice(server, { login: ann });
  t.after(() => device.close());
  const account = await device.openAccount((await device.listAccounts())[0].id);
  const page = await visitInWebKit(t, invitation);
  const arrives = (payee) => waitFor(async () => (await payees(account)).includes(payee), payee);
  /** It shows only if the stream, the lock and the storage all work. */
  const hears = async (payee) => {
    await account.put(payee, { payee, cents: -1 });
    await page.see(payee);
  };

  await t.test("Bob joins by her link, reads and writes", async () => {
    await page.see("invited you to");
    await page.fill(newcomer(bob));
    await page.press("Sign up and join");
    await page.see("Baker");
    await add(page, "Grocer");
    await arrives("Grocer");
    await page.press("Save it now", "I have saved it");
    await page.gone("Save your recovery key");
  });

  await t.test("an open account opens again after each of 30 reloads", async () => {
    for (let count = 0; count < 30; count++) {
      await page.reload();
      await page.see("Grocer");
    }
    await hears("After the reloads");
  });

  await t.test("what a page was doing when it was reloaded takes no lock from the next", async () => {
    for (const payee of ["First", "Second"]) {
      await page.evaluate(slowToDecrypt);
      await account.put("large", { payee, cents: -1, padding: "x".repeat(200_000) });
      await waitFor(() => page.evaluate(() => window.isDecrypting));
      await page.reload();
      await page.see(payee);
      await waitFor(() => page.evaluate(holdsOnlyTheStream), "the storage's lock to be free", 4_000);
    }
  });

  await t.test("Back leads to a ledger that works, from the back-forward cache too", async () => {
    await page.evaluate(noteReturns);
    await page.evaluate(stallWhileStoring);
    await hears("While it was being left");
    await waitFor(() => page.evaluate(() => window.isStoring));
    await page.goto(`${link.url}/icon.svg`);
    await waitFor(() => page.evaluate(async () => (await navigator.locks.query()).held.length === 0));
    await page.back();
    await page.see("Grocer");
    assert.equal(await page.evaluate(() => window.restored), true);
    await hears("After going back");
    await add(page, "Written after going back");
    await arrives("Written after going back");
  });

  await t.test("two tabs agree, and one goes on when the other is closed", async () => {
    const [first, second] = [await page.tab(), await page.newTab()];
    await page.switchTo(second);
    await page.goto(`${link.url}/accounts/${account.id}`);
    await add(page, "From the second tab");
    await page.switchTo(first);
    await page.see("From the second tab");
    await page.closeTab();
    await page.switchTo(second);
    await hears("For the tab that is left");
  });

  await t.test("a write with no network outlasts a reload, and arrives by itself", async () => {
    await waitFor(() => page.evaluate(() => navigator.serviceWorker.controller !== null));
    link.goDown();
    await page.see("You’re offline");
    await add(page, "Ferry");
    await page.reload();
    await page.see("Ferry", "Not sent", "While it was being left");
    link.down = false;
    await arrives("Ferry");
    await page.gone("Not sent");
  });

  await t.test("Back shows nothing of a sign-in that ended while its page was in the cache", async () => {
    await page.evaluate(noteReturns);
    await page.goto(`${link.url}/settings`);
    await page.press("Sign out");
    await page.see("Get started");
    link.goDown();
    await page.evaluate(() => history.go(-2));
    await waitFor(() => page.evaluate(() => window.restored).catch(() => false), "the cached page");
    await page.gone("Baker");
  });
});
