// The ledger with no network: installed, opened, written to, upgraded and signed out of.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { chromium } from "playwright-core";
import { launchOptions } from "../support/browser.mjs";
import { startLink } from "../support/link.mjs";
import { join, people } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { audit } from "./audit.mjs";
import {
  addressOf,
  addTransaction,
  control,
  downloaded,
  fieldOf,
  gone,
  household,
  payees,
  press,
  see,
  signIn,
  signOut,
  startBrowser,
  submit,
} from "./steps.mjs";

const link = await startLink();
const home = `${link.url}/money/`;
const server = await startServer({ args: ["--public-url", home] });
link.target = server;
const [ann, bob] = await people(server, "Ann", "Bob");
await bob.updateUser({ recoveryKeySaved: true });
after(() => server.stop());
afterEach(() => void Object.assign(link, { down: false, tamper: undefined }));

const open = await startBrowser();
const page = await open(`${home}sign-in`, { kept: true });
await signIn(page, bob.login);
await page.waitForFunction(() => navigator.serviceWorker.controller);

/** An account of Ann's, which Bob has open when his network goes. */
async function inTunnel(name) {
  const account = await household(ann, name);
  await join(account, bob);
  await page.goto(addressOf(server, account));
  await see(page, "Baker", / · Ann/);
  link.goDown();
  await see(page, "You’re offline");
  return account;
}

const cached = () =>
  page.evaluate(async () => {
    const urlsIn = async (name) => (await (await caches.open(name)).keys()).map(({ url }) => url);
    return Promise.all((await caches.keys()).map(urlsIn));
  });

test("the app can be installed, and leaves nothing with a visitor", async (t) => {
  // Chromium installs nothing in a private window, which a context of the driver's is.
  const profile = await chromium.launchPersistentContext(tempDir("profile"), launchOptions());
  t.after(() => profile.close());
  const visitor = await profile.newPage();
  await visitor.goto(`${home}sign-in`);
  await see(visitor, "Forgot your password?");
  const devtools = await profile.newCDPSession(visitor);
  assert.deepEqual(await devtools.send("Page.getInstallabilityErrors"), { installabilityErrors: [] });
  assert.equal((await devtools.send("Page.getAppManifest")).manifest.startUrl, home);
  assert.deepEqual(await visitor.evaluate(() => navigator.serviceWorker.getRegistrations()), []);
});

test("someone who signs in on an invitation's page gets the app's files once they have left it", async () => {
  const { link: invitation } = await (await household(ann, "Choir")).invite();
  const guest = await open(`${home}sign-in`, { kept: true });
  await see(guest, "Forgot your password?");
  // As a link within the app does, so that the page did not begin there.
  await guest.evaluate((address) => {
    history.pushState(null, "", address);
    dispatchEvent(new PopStateEvent("popstate"));
  }, invitation);
  await see(guest, "Choir");
  await press(guest, "Sign in");
  await signIn(guest, bob.login, "Sign in and join");
  await see(guest, "Baker");
  await guest.waitForFunction(() => navigator.serviceWorker.controller);
  await guest.context().close();
});

test("with no network the ledger opens, takes changes and marks them; they arrive by themselves", async () => {
  const account = await inTunnel("Trip");
  await addTransaction(page, "Ferry", "3");
  await page.goto(home);
  await see(page, "1 not sent", "You’re offline");
  await audit(page, "offline-accounts");
  await press(page, /Trip/, /Baker/);
  await submit(page, { Payee: "Bakery" }, "Save");
  await see(page, "keeps 2 changes");
  await page.reload();
  await see(page, "Ferry", "Bakery", "-$7.50", "keeps 2 changes", "Not sent");
  await audit(page, "offline");
  await press(page, "Settings");
  await see(page, "Export CSV");
  await press(page, "Ledger");

  await account.put("later", { payee: "Meanwhile", cents: -1 });
  link.down = false;
  await see(page, "Meanwhile");
  await Promise.all([gone(page, "You’re offline"), gone(page, "Not sent")]);
  assert.deepEqual((await payees(account)).sort(), ["Bakery", "Ferry", "Meanwhile"]);
});

test("the service worker stores the app's files, and nothing that passes through it", async () => {
  await page.goto(`${home}provider?code=a-secret`);
  await page.goto(`${home}api/v1/config`);
  await page.goto(home);
  const script = await (await fetch(`${home}service-worker.js`)).text();
  const { files } = JSON.parse(script.match(/^const RELEASE = (.*);/)[1]);
  assert.ok(files.some((file) => file.endsWith(".wasm")));
  assert.deepEqual((await cached()).flat().sort(), ["", ...files].map((file) => home + file).sort());
  const fetchedByWorker = link.exchanges.filter(({ request }) => !request.path.includes("/api/"));
  assert.ok(fetchedByWorker.every(({ request }) => !request.headers.authorization));
});

test("calls of the API go past the service worker, so they cannot keep a new release waiting", async () => {
  const source = await page.evaluate(async (url) => {
    await (await fetch(url)).text();
    while (performance.getEntriesByName(url).length === 0) await new Promise(requestAnimationFrame);
    return performance.getEntriesByName(url)[0].workerMatchedSourceType;
  }, `${home}api/v1/config?past`);
  assert.equal(source, "network");
});

test("a new release is taken, also for the next time offline, and the queue stays", async () => {
  const account = await inTunnel();
  await addTransaction(page, "Before the upgrade", "1");
  const upgrade = (name) => ({
    request: ({ path }) => path.includes("/api/") && { status: 502 },
    reply(reply, { path }) {
      if (!path.endsWith("/service-worker.js") && !reply.headers["content-type"]?.includes("html")) return;
      const text = reply.body.toString().replace(/"name":"\w+"/, `"name":"${name}"`);
      reply.body = Buffer.from(text.replace("<body>", `<body data-release="${name}">`));
    },
  });
  for (const name of ["second", "third"]) {
    Object.assign(link, { down: false, tamper: upgrade(name) });
    await page.evaluate(async () => {
      const taken = new Promise((resolve) =>
        navigator.serviceWorker.addEventListener("controllerchange", resolve),
      );
      await (await navigator.serviceWorker.ready).update();
      await taken;
    });
    link.goDown();
    await page.reload();
    await see(page, "Before the upgrade", "Not sent");
    assert.equal(await page.locator("body").getAttribute("data-release"), name);
  }
  assert.equal((await cached()).length, 2);
  Object.assign(link, { down: false, tamper: undefined });
  await gone(page, "Not sent");
  assert.deepEqual(await payees(account), ["Baker", "Before the upgrade"]);
});

test("a conflict shows both versions, and choosing one's own replaces only the one that was shown", async () => {
  const account = await inTunnel();
  for (const [before, after] of [
    [/Baker/, "Draft"],
    [/Draft/, "Mine"],
  ]) {
    await press(page, before);
    await submit(page, { Payee: after }, "Save");
  }
  await see(page, "Mine", "Not sent");
  await account.put("first", { payee: "Theirs", cents: -900 });
  link.down = false;
  await gone(page, "Not sent");
  await see(
    page,
    "1 change could not be saved",
    /Mine.*-\$4\.50/,
    "In the account, by Ann",
    /Theirs.*-\$9\.00/,
  );
  await audit(page, "conflict");

  link.goDown();
  await see(page, "You’re offline");
  await press(page, "Use mine");
  await gone(page, "could not be saved");
  await account.delete("first");
  link.down = false;
  await see(page, "1 change could not be saved", /^Deleted$/, "It was deleted elsewhere");
  assert.deepEqual(await payees(account), []);
  await press(page, "Use mine");
  await waitFor(async () => (await payees(account))[0] === "Mine");
  await gone(page, "Not sent");

  link.goDown();
  await see(page, "You’re offline");
  await press(page, /Mine/, "Delete", "Delete");
  await see(page, "No transactions yet");
  await account.put("first", { payee: "Corrected", cents: -100 });
  link.down = false;
  await see(page, /^Deleted$/, /Corrected.*-\$1\.00/);
  await audit(page, "conflict-deleted");
  await press(page, "Keep theirs");
  await gone(page, "could not be saved");
  assert.deepEqual(await payees(account), ["Corrected"]);

  link.goDown();
  await see(page, "You’re offline");
  await press(page, /Corrected/, "Delete", "Delete");
  await see(page, "keeps 1 change");
  await account.delete("first");
  link.down = false;
  await addTransaction(page, "Afterwards", "1");
  await waitFor(async () => (await payees(account)).length > 0);
  assert.equal(await page.getByText("could not be saved").count(), 0);
});

test("an amount that crosses a change of currency keeps its own, whichever arrives first", async () => {
  const account = await inTunnel();
  await addTransaction(page, "Lunch", "12.50");
  await account.write([{ delete: "first" }, { put: "settings", value: { currency: "JPY", digits: 0 } }]);
  link.down = false;
  await see(page, "1 transaction in another currency", /Lunch.*-\$12\.50/, /^¥0$/);
  await audit(page, "other-currency");
  await press(page, "Enter it in JPY");
  assert.equal(await fieldOf(page, "Amount (JPY)").inputValue(), "");
  await audit(page, "other-currency-edit");
  await submit(page, { "Amount (JPY)": "1900" }, "Save");
  await gone(page, "in another currency");
  await gone(page, "Not sent");

  link.goDown();
  await see(page, "You’re offline");
  await press(page, "Settings", "Change currency");
  await submit(page, { Currency: "KRW" }, "Change");
  await account.put("tea", { payee: "Tea", cents: -300, money: { currency: "JPY", digits: 0 } });
  link.down = false;
  await press(page, "Ledger");
  await see(page, /Tea.*-¥300/, "1 transaction in another currency");
  assert.equal(await page.locator(".balance .figure").innerText(), "-₩1,900");
  await gone(page, "You’re offline");
});

test("someone who was removed meanwhile sees what they wrote, and can erase the copy", async () => {
  const account = await inTunnel("Club");
  await addTransaction(page, "Too late", "2");
  await account.removeMember(bob.user.id);
  link.down = false;
  await see(page, "You’re not in this account", "Too late", "could no longer write");
  await audit(page, "rejected-removed");
  assert.match(await downloaded(page, "Export CSV"), /"Baker",.*,"Ann"\r$/m);
  await page.goto(home);
  await see(page, "1 not sent");
  await press(page, /^Your settings/, "Sign out");
  await see(page, "Some of your changes could not be saved");
  const { records, rejected } = JSON.parse(await downloaded(page, "Save a copy of Club"));
  assert.deepEqual([records[0].authorName, rejected[0].value.payee], ["Ann", "Too late"]);
  await press(page, "Cancel", "Your accounts");
  await press(page, /Club/, "Erase from this device", "Erase");
  await see(page, "erased from this device", "Your accounts");
  await gone(page, "Club");
});

for (const status of [302, 401, 403])
  test(`a login proxy's ${status} asks for a reload, which reaches it`, async () => {
    const account = await inTunnel();
    const toLogin = ({ path }) =>
      path === "/login"
        ? { status: 200, headers: { "content-type": "text/html" }, body: Buffer.from("The company’s login") }
        : { status: path.includes("/api/") ? status : 302, headers: { location: "/login" } };
    Object.assign(link, { down: false, tamper: { request: toLogin } });
    await see(page, "Reload the page");
    await audit(page, "login-proxy");
    await press(page, "Reload");
    await see(page, "The company");
    link.tamper = undefined;
    await page.goto(addressOf(server, account));
    await see(page, "Baker");
  });

test("a guest who signs in and out neither sees nor erases what waits for someone else", async () => {
  const account = await inTunnel("Secret plans");
  await addTransaction(page, "Waiting for Bob", "1");
  for (const { id, current } of await bob.signIns()) if (!current) await bob.endSignIn(id);
  link.down = false;
  await see(page, "Forgot your password?");
  await press(page, "Keyfold", "Sign in");
  await see(page, "Forgot your password?");
  await signIn(page, ann.login);
  await control(page, /Secret plans.*Owner/).waitFor();
  assert.equal(await page.getByText("not sent").count(), 0);
  await signOut(page);
  assert.deepEqual(await payees(account), ["Baker"]);

  await page.goto(addressOf(server, account));
  await signIn(page, bob.login);
  await waitFor(async () => (await payees(account)).includes("Waiting for Bob"));
  await gone(page, "Not sent");
});

test("after signing out and in again with no reload, the ledger still opens with no network", async () => {
  const account = await household(ann, "Allotment");
  await join(account, bob);
  await page.goto(home);
  await signOut(page);
  await waitFor(async () => (await cached()).length === 0);
  await press(page, "Sign in");
  await signIn(page, bob.login);
  await press(page, /Allotment/);
  await see(page, "Baker", / · Ann/);
  await waitFor(async () => (await cached()).flat().length > 0, "the app's files to be stored", 20_000);
  link.goDown();
  await page.reload();
  await see(page, "Baker", "You’re offline", / · Ann/);
  await press(page, "Settings");
  assert.match(await downloaded(page, "Export CSV"), /"Baker",.*,"Ann"\r$/m);
});

test("signing out with changes waiting is a deliberate choice", async () => {
  const account = await inTunnel();
  await addTransaction(page, "Unsent", "1");
  await press(page, /^Your settings/, "Sign out");
  await see(page, "Sign out and lose 1 change?");
  assert.match(await downloaded(page, "Save a copy of Household"), /Unsent/);
  await audit(page, "sign-out-unsent");
  await press(page, "Cancel");
  await page.goto(addressOf(server, account));
  await see(page, "Unsent");
  await press(page, /^Your settings/, "Sign out", "Discard and sign out");
  await see(page, "Get started");
  assert.deepEqual(await page.evaluate(() => indexedDB.databases()), []);
});
