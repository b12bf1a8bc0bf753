// The main job from end to end, and what the server saw of it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { audit } from "./audit.mjs";
import { derive, findLeaks, watchKeys, whatTheServerSaw } from "./leaks.mjs";
import {
  addTransaction,
  copy,
  fill,
  press,
  saveRecoveryKey,
  see,
  signIn,
  signOut,
  signUp,
  startBrowser,
  submit,
} from "./steps.mjs";

const proxy = await startProxy();
const server = await startServer({
  database: "sqlite",
  args: ["--public-url", proxy.url, "--log-level", "debug"],
});
proxy.target = server;
after(() => server.stop());
const visit = await startBrowser();

const ann = { name: "Ann Lee", email: "ann@example.com", password: "plum violin härbour 41" };
const bob = { name: "Bob Roe", email: "bob@example.com", password: "quiet meadow lantern 7" };
const WORDS = {
  "account name": "The Juniper Street household",
  "Ann's payee": "Müller’s corner bakery",
  "Ann's note": "Birthday cake, a surprise",
  "Bob's payee": "Hardware shop on Fifth",
  message: "Here is our budget, at last",
};
/** Filled in as the story goes. */
const secrets = { ...WORDS, "Ann's password": ann.password, "Bob's password": bob.password };
const keys = {};
let accountId;
const EPOCH = Buffer.alloc(4);

const watched = (name) => ({
  async prepare(page) {
    keys[name] = await watchKeys(page);
  },
});

test("Ann shares an account by link and leaves; Bob signs up, reads it and adds to it", async () => {
  const first = await visit(proxy.url, watched("Ann"));
  await see(first, "Get started");
  await audit(first, "welcome");
  await press(first, "Get started");
  await audit(first, "sign-up");
  await signUp(first, ann, "Sign up");
  await see(first, "No accounts yet", "Confirm your email address");
  await audit(first, "no-accounts");
  secrets["Ann's recovery key"] = await saveRecoveryKey(first);
  await press(first, "New account");
  await audit(first, "new-account");
  await submit(first, { Name: WORDS["account name"] }, "Create account");
  await see(first, "No transactions yet");
  await audit(first, "empty-ledger");
  accountId = first.url().split("/").at(-1);
  await addTransaction(first, WORDS["Ann's payee"], "24.50", { "Note (optional)": WORDS["Ann's note"] });
  await addTransaction(first, "Salary", "2,000", { Received: true });
  await press(first, "Invite");
  await first.getByText("Options").click();
  await fill(first, { "Personal message": WORDS.message });
  await press(first, "Create invitation");
  const link = await copy(first, "Copy link");
  await audit(first, "invitation-ready");
  secrets.token = new URL(link).hash.slice(1);
  await first.context().close();

  const second = await visit(link, watched("Bob"));
  await see(
    second,
    `Ann Lee invited you to ${WORDS["account name"]}`,
    WORDS.message,
    "Member: you can",
    /Expires in [67] days/,
  );
  assert.equal(second.url(), `${proxy.url}/invite`);
  await second.reload();
  await see(second, WORDS.message);
  await audit(second, "invitation");
  await signUp(second, bob);
  await see(second, WORDS["Ann's payee"], "Ann Lee", "$1,975.50");
  assert.equal(await second.evaluate(() => sessionStorage.length), 0);
  await addTransaction(second, WORDS["Bob's payee"], "75.5");
  await see(second, "$1,900.00");
  secrets["Bob's recovery key"] = await saveRecoveryKey(second);

  const third = await visit(`${proxy.url}/sign-in`);
  await signIn(third, ann);
  await press(third, /Juniper/);
  await see(third, WORDS["Bob's payee"], "Bob Roe");
});

test("a reload stays signed in, and signing out leaves nothing on the device", async () => {
  const page = await visit(`${proxy.url}/accounts/${accountId}`);
  await signIn(page, bob);
  await see(page, WORDS["Bob's payee"]);
  await page.reload();
  await see(page, WORDS["Bob's payee"]);
  const stored = () =>
    page.evaluate(async () => [
      ...(await indexedDB.databases()).map(({ name }) => name),
      ...(await caches.keys()),
      ...Object.keys({ ...localStorage, ...sessionStorage }),
    ]);
  assert.notDeepEqual(await stored(), []);
  await signOut(page);
  await page.goto(`${proxy.url}/accounts/${accountId}`);
  await see(page, "Forgot your password?");
  assert.deepEqual([...(await stored()), ...(await page.context().cookies())], []);
});

test("traffic, database and log hold none of the story's secrets", () => {
  const seen = whatTheServerSaw(server, proxy);
  // Of all the random numbers in Ann's browser, the account's key is the one that the log commits to.
  const isCommittedTo = (key) =>
    findLeaks({ commitment: derive(key, "key-commitment", EPOCH) }, seen).length > 0;
  secrets["account key"] = keys.Ann.drawn.find(isCommittedTo);
  assert.ok(secrets["account key"]);
  const id = Buffer.from(accountId, "hex");
  for (const use of ["records", "name"])
    secrets[`${use} key`] = derive(secrets["account key"], `key-${use}`, id, EPOCH);
  for (const [name, { drawn, imported, seeds }] of Object.entries(keys)) {
    const seed = seeds.find((seed) => drawn.some((bytes) => bytes.equals(seed)));
    assert.ok(seed);
    secrets[`${name}'s seed`] = seed;
    for (const use of ["signing", "sealing", "notes"])
      secrets[`${name}'s ${use} key`] = derive(seed, `identity-${use}`);
    for (const [index, key] of imported.entries()) secrets[`${name}'s working key ${index}`] = key;
    secrets[`${name}'s bare recovery key`] = secrets[`${name}'s recovery key`].replace(/\W/g, "");
  }
  secrets["token's bytes"] = Buffer.from(secrets.token, "base64url");
  for (const use of ["preview", "sealing", "signing"])
    secrets[`token's ${use} key`] = derive(secrets.token, `token-${use}`);

  assert.deepEqual(findLeaks(secrets, seen), []);
  // The same search does find what is there by design, which also shows that keys are derived rightly here.
  const open = { lookup: derive(secrets.token, "token-lookup"), "account id": id };
  const found = findLeaks(open, seen);
  assert.deepEqual(
    found.filter((leak) => leak.startsWith("lookup")),
    ["lookup in traffic"],
  );
  assert.ok(found.includes("account id in database"));
  assert.match(server.log(), /invitations\/accept/);
});

test("a planted leak is found, however it is encoded", async () => {
  const page = await visit(proxy.url);
  const shifted = Buffer.concat([Buffer.of(1), secrets["account key"], Buffer.of(2, 3)]).toString(
    "base64url",
  );
  await page.evaluate(
    async ([body, header, query]) => {
      await fetch(`api/v1/invitations/preview?q=${encodeURIComponent(query)}`, {
        method: "POST",
        body,
        headers: { "x-note": header },
      });
    },
    [JSON.stringify({ lookup: shifted }), secrets["Bob's seed"].toString("hex"), ann.password],
  );
  assert.deepEqual(findLeaks(secrets, { traffic: whatTheServerSaw(server, proxy).traffic }).sort(), [
    "Ann's password in traffic",
    "Bob's seed in traffic",
    "account key in traffic",
  ]);
});
