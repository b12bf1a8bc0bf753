// The built elements in plain HTML, on another origin than the server's, with no script but the import.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { test } from "node:test";
import { audit } from "../browser/audit.mjs";
import { findLeaks, watchKeys, whatTheServerSaw } from "../browser/leaks.mjs";
import {
  copy,
  fieldOf,
  fill,
  gone,
  press,
  saveRecoveryKey,
  see,
  signUp,
  startBrowser,
  submit,
  textOf,
  unfold,
} from "../browser/steps.mjs";
import { credentials, person } from "../support/people.mjs";
import { startProvider } from "../support/provider.mjs";
import { ROOT } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { heard, startSite } from "./site.mjs";

const ENTRANCE = "<keyfold-sign-in {url}></keyfold-sign-in>";
const provider = await startProvider();
const { site, server, proxy } = await startSite(
  {
    index: ENTRANCE,
    verify: ENTRANCE,
    reset: ENTRANCE,
    "join-us": "<keyfold-invitation {url}></keyfold-invitation>",
    members: "<keyfold-members {url}></keyfold-members>",
    settings: "<keyfold-settings {url}></keyfold-settings>",
  },
  provider.args,
);
provider.register(server);
const visit = await startBrowser();
const ann = await person(server, "Ann", { inviteUrl: `${site.url}/join-us` });
const account = await ann.createAccount({ name: "Juniper Street" });
const TEXTS = JSON.parse(readFileSync(joinPath(ROOT, "web/sdk/dist/elements/texts.json")));

const styleOf = (locator, name) => locator.evaluate((element, name) => getComputedStyle(element)[name], name);

async function auditThemes(page, name) {
  await audit(page, `element-${name}`);
  await page.evaluate(() => document.documentElement.classList.add("themed"));
  await audit(page, `element-${name}-themed`, { dark: false });
  await page.evaluate(() => document.documentElement.classList.remove("themed"));
}

async function openMembers(page) {
  await page.goto(`${site.url}/members`);
  await page.evaluate(
    (id) => document.querySelector("keyfold-members").setAttribute("account-id", id),
    account.id,
  );
  await see(page, "People");
}

/** The words on the page that are neither in ⟦brackets⟧, which each replaced text has, nor someone's own. */
async function unreplaced(page) {
  const mark = (text) => (typeof text === "string" ? `⟦${text}⟧` : { other: mark(text.other) });
  const marked = Object.fromEntries(Object.entries(TEXTS).map(([id, text]) => [id, mark(text)]));
  await page.evaluate((texts) => elements.setTexts(texts, "ja"), marked);
  await see(page, "⟦");
  let rest = await textOf(page, "[translate=no], header");
  await page.evaluate(() => elements.setTexts({}));
  await gone(page, "⟦");
  while (/⟦[^⟦⟧]*⟧/.test(rest)) rest = rest.replace(/⟦[^⟦⟧]*⟧/g, "");
  return rest.match(/[a-z]{2,}/gi) ?? [];
}

test("a newcomer joins, manages the members and signs out, and the server learns no secret", async () => {
  const [bob, message] = [credentials("Bob"), "Here is our budget, at last"];
  const { link, token } = await account.invite({ role: "admin", message });
  let keys;
  const from = site.requests.length;
  const page = await visit(link, { prepare: async (page) => (keys = await watchKeys(page)) });
  await see(page, "Ann invited you to Juniper Street", message);
  assert.equal(page.url(), `${site.url}/join-us`);
  const scripts = new Set(site.requests.slice(from).filter((path) => path.includes("/elements/")));
  assert.deepEqual([...scripts].map((path) => path.match(/elements\/([a-z]+)/)[1]).sort(), [
    "index",
    "rolldown",
    "screen",
  ]);
  await page.reload();
  await see(page, message);
  await auditThemes(page, "invitation");
  assert.deepEqual(await unreplaced(page), []);

  await signUp(page, bob);
  await see(page, "You’re in");
  assert.deepEqual(await heard(page), [
    ["signed-in", "Bob"],
    ["joined", account.id],
  ]);
  assert.equal(await page.evaluate(() => sessionStorage.length), 0);
  const recoveryKey = await saveRecoveryKey(page);

  await openMembers(page);
  await unfold(page, "Ann");
  await auditThemes(page, "members");
  assert.deepEqual(await unreplaced(page), []);
  await press(page, "Invite");
  await page.getByText("Options").click();
  assert.deepEqual(await unreplaced(page), []);
  await press(page, "Create invitation");
  const second = await copy(page, "Copy link");
  assert.ok(second.startsWith(`${site.url}/join-us#`));
  await auditThemes(page, "share");

  await page.goto(`${site.url}/settings`);
  await see(page, "This device");
  await auditThemes(page, "settings");
  assert.deepEqual(await unreplaced(page), []);
  await press(page, "I lost a device", "Not now", "Sign out");
  await see(page, "Forgot your password?");
  // The form shows while the device's storage is still being erased.
  await waitFor(() => page.evaluate(() => window.heard.length >= 3));
  assert.deepEqual(
    (await heard(page)).map(([type]) => type),
    ["done", "signed-out", "done"],
  );

  assert.ok(keys.seeds.length > 0);
  const secrets = {
    token,
    second: second.split("#")[1],
    message,
    recoveryKey,
    name: account.name,
    password: bob.password,
  };
  const seen = { ...whatTheServerSaw(server, proxy), site: Buffer.from(site.requests.join()) };
  assert.deepEqual(findLeaks({ ...secrets, ...[...keys.seeds, ...keys.imported] }, seen), []);
  assert.ok(findLeaks({ address: bob.email }, seen).includes("address in traffic"));
});

test("the login fields are a form in the document, which Enter and the button both send", async () => {
  const page = await visit(site.url);
  await see(page, "Forgot your password?");
  await auditThemes(page, "sign-in");
  assert.deepEqual(await unreplaced(page), []);
  const fields = () =>
    page.evaluate(() =>
      [...document.forms[0].querySelectorAll("[autocomplete]")].map(
        (input) => `${input.labels[0].textContent}: ${input.autocomplete}`,
      ),
    );
  assert.deepEqual(await fields(), ["Email address: username", "Password: current-password"]);

  // As a password manager does: it sets the values, and saves them when their form is sent.
  await page.evaluate(({ email }) => {
    Object.assign(document.querySelector("[autocomplete=username]"), { value: email });
    Object.assign(document.querySelector("[type=password]"), { value: "not her password" });
    window.sent = 0;
    document.addEventListener("submit", () => sent++, true);
  }, ann.login);
  await press(page, "Sign in");
  await page.getByRole("alert").waitFor();
  await fill(page, { Password: ann.login.password });
  await fieldOf(page, "Password").press("Enter");
  await see(page, "Save your recovery key");
  assert.deepEqual(await page.evaluate(() => [sent, document.forms.length]), [2, 0]);
});

test("they take the page's font, its theme and its words, and follow light and dark", async () => {
  const page = await visit(site.url);
  const button = page.getByRole("button", { name: "Sign in", exact: true });
  const light = await styleOf(button, "backgroundColor");
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await styleOf(button, "backgroundColor"), light);
  await page.evaluate(() => document.querySelector("keyfold-sign-in").setAttribute("theme", "light"));
  assert.equal(await styleOf(button, "backgroundColor"), light);

  await page.evaluate(() => document.documentElement.classList.add("themed"));
  assert.equal(await styleOf(button, "backgroundColor"), "rgb(255, 212, 0)");
  assert.equal(await styleOf(button, "letterSpacing"), "2px");
  for (const each of [button, fieldOf(page, "Password")])
    assert.match(await styleOf(each, "fontFamily"), /^Georgia/);

  await page.evaluate(() => elements.setTexts({ account: "vault", "reset.title": "<img src=x> {Accounts}" }));
  await press(page, "Forgot your password?", "I don’t have my recovery key");
  await see(
    page,
    "<img src=x> Vaults",
    "A vault that only you could open",
    "The people you share a vault with",
  );
  assert.doesNotMatch(await textOf(page), /account/i);
});

test("the invitation element leaves an app's own fragments alone, and takes a new link without a reload", async () => {
  const page = await visit(`${site.url}/join-us#/home`);
  await see(page, "This link is incomplete");
  assert.equal(new URL(page.url()).hash, "#/home");
  await page.goto((await account.invite()).link);
  await see(page, "Ann invited you to");
  assert.equal(new URL(page.url()).hash, "");
});

test("mailed links to verify and to start over lead to the sign-in element", async () => {
  const cat = await person(server, "Cat", { verified: false });
  const linkTo = async (page) => {
    const find = ({ links }) => links.find((link) => link.startsWith(`${site.url}/${page}#`));
    return find(await server.outbox.next(cat.login.email, find));
  };
  const page = await visit(await linkTo("verify"));
  await press(page, "Confirm my address");
  await see(page, "Your address is confirmed");
  await press(page, "Sign in here", "Forgot your password?", "I don’t have my recovery key");
  await submit(page, { "Email address": cat.login.email }, "Email me a link");
  await page.goto(await linkTo("reset"));
  await submit(
    page,
    { "New password": "walnut lantern sparrow", "I understand that I may start with no accounts": true },
    "Start over",
  );
  await see(page, "You have started over", "Save your recovery key");
  assert.equal(page.url(), `${site.url}/reset`);
});

test("a provider's user comes back to the invitation, and waits for approval across a reload", async () => {
  const { link } = await account.invite({ approval: true });
  const page = await visit(link);
  await press(page, "Continue with Example");
  await submit(page, { Login: "sam@example.com" }, "Sign in");
  await submit(page, { "Your name": "Sam", Passphrase: "one the provider never sees" }, "Continue and join");
  await see(page, "Waiting for approval");
  await page.reload();
  await see(page, "Waiting for approval");
  await account.approve((await account.members()).find(({ kind }) => kind === "request").id);
  await see(page, "You’re in");
  assert.deepEqual(await heard(page), [["joined", account.id]]);
});

test("a server that does not allow the site is not taken for a bad connection", async (t) => {
  const { link } = await account.invite();
  proxy.onReply = (reply) => void delete reply.headers["access-control-allow-origin"];
  t.after(() => proxy.behave());
  const page = await visit(link);
  await see(page, "That didn’t work", "does not accept requests from this site");
  await audit(page, "element-origin-refused");
});
