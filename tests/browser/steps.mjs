// What people do in the app, by the words that they see. An open dialog covers the page, as it does for them.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { after, afterEach } from "node:test";
import { launchBrowser, newPage } from "../support/browser.mjs";

/** A browser for one test file. `visit(url)` opens a new profile, which is closed after the test unless `kept`. */
export async function startBrowser(options) {
  const browser = await launchBrowser(options);
  const pages = [];
  afterEach(async () => {
    const used = pages.splice(0);
    await Promise.all(used.map((page) => page.context().close()));
    assert.deepEqual(
      used.flatMap((page) => page.problems),
      [],
    );
  });
  after(() => browser.close());

  return async function visit(url, { kept = false, prepare, ...context } = {}) {
    const page = await newPage(browser, { permissions: ["clipboard-read", "clipboard-write"], ...context });
    if (!kept) pages.push(page);
    await prepare?.(page);
    await page.goto(url);
    return page;
  };
}

function front(page) {
  return page.locator("body:not(:has(dialog[open])), dialog[open]:not(:has(dialog[open]))");
}

export function control(page, name, within = front(page)) {
  return within
    .getByRole("button", { name, exact: true })
    .or(within.getByRole("link", { name, exact: true }));
}

/** An element keeps its login fields in the document, also those of a dialog, which is then the newest such form. */
export function fieldOf(page, label) {
  const named = (within) => within.getByLabel(label, { exact: true });
  return named(front(page)).or(named(page.locator("form.keyfold-fields").last()));
}

/** Clicks these buttons or links, one after the other. */
export async function press(page, ...names) {
  for (const name of names) await control(page, name).click();
}

/** `values` by label: text, an option's label, or whether a box is ticked. */
export async function fill(page, values) {
  for (const [label, value] of Object.entries(values)) {
    const field = fieldOf(page, label);
    if (typeof value === "boolean") await field.setChecked(value);
    else if (await field.evaluate((element) => element.tagName === "SELECT")) await field.selectOption(value);
    else await field.fill(value);
  }
}

export async function submit(page, values, button) {
  await fill(page, values);
  await press(page, button);
}

/** Waits for each text. A failure says what the page showed instead. */
export async function see(page, ...texts) {
  for (const text of texts) {
    const shown = page.getByText(text).filter({ visible: true }).first();
    await shown.waitFor().catch(async (cause) => {
      throw new Error(`No "${text}" in:\n${await textOf(page)}`, { cause });
    });
  }
}

/** All that the page shows, inside shadow roots too. */
export function textOf(page, leftOut = "noscript") {
  return page.evaluate((leftOut) => {
    const shown = (node) => {
      if (node instanceof Text) return node.data;
      if (node.matches?.(`script, style, ${leftOut}`)) return "";
      const children = node.assignedNodes?.() ?? [...(node.shadowRoot ?? node).childNodes];
      return children.map(shown).join("") + (node.matches?.("p, div, li, button, h1, h2, h3") ? "\n" : "");
    };
    return shown(document.body).replace(/\n+/g, "\n");
  }, leftOut);
}

export function gone(page, text) {
  return page.getByText(text).first().waitFor({ state: "detached" });
}

export function signUp(page, { name, email, password }, button = "Sign up and join") {
  return submit(page, { "Your name": name, "Email address": email, "Choose a password": password }, button);
}

export async function signIn(page, { email, password }, button = "Sign in") {
  await submit(page, { "Email address": email, Password: password }, button);
  await page.locator(".top-bar .me").waitFor();
}

export async function signOut(page) {
  await press(page, /^Your settings/, "Sign out");
  await signOutAnyway(page, "Get started");
}

/** Someone who has saved no recovery key is asked first. `next` is what shows afterwards. */
export async function signOutAnyway(page, next) {
  const anyway = control(page, "Sign out anyway");
  await anyway.or(page.getByText(next)).first().waitFor();
  if (await anyway.isVisible()) await anyway.click();
  await see(page, next);
}

export async function addTransaction(page, payee, amount, more = {}) {
  await press(page, "Add transaction");
  await page.getByLabel(/^Amount/).fill(amount);
  await submit(page, { Payee: payee, ...more }, "Save");
  await gone(page, "Add a transaction");
  if (!(await page.getByText("You’re offline").count())) await gone(page, "Not sent");
}

/** From the reminder; gives the key. */
export async function saveRecoveryKey(page) {
  await press(page, "Save it now");
  const key = await page.locator(".secret").innerText();
  await press(page, "I have saved it");
  await gone(page, "Save your recovery key");
  return key;
}

export async function copy(page, button) {
  await page.bringToFront();
  await press(page, button);
  await see(page, "Copied");
  return page.evaluate(() => navigator.clipboard.readText());
}

export async function downloaded(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, button)]);
  return readFile(await download.path(), "utf8");
}

/** The row of the members page that begins with this name or address. */
export function row(page, text) {
  return page
    .getByRole("list", { name: "People" })
    .getByRole("listitem")
    .filter({ has: page.locator(".row .strong", { hasText: text }) });
}

/** An account in dollars with one transaction, to "Baker". */
export async function household(owner, name = "Household") {
  const account = await owner.createAccount({ name });
  await account.putMany([
    ["settings", { currency: "USD", digits: 2 }],
    ["first", { payee: "Baker", cents: -450, date: "2025-03-04" }],
  ]);
  return account;
}

/** Those that the server has. */
export async function payees(account) {
  await account.sync();
  return account.list().flatMap(({ value }) => value.payee ?? []);
}

/** By the clipboard, which is not the way that `fill` takes. */
export async function paste(page, label, piece, times) {
  await page.bringToFront();
  await fieldOf(page, label).focus();
  await page.evaluate(([piece, times]) => navigator.clipboard.writeText(piece.repeat(times)), [piece, times]);
  await page.keyboard.press("ControlOrMeta+V");
}

export function addressOf(server, account, tab = "") {
  return `${server.publicUrl.replace(/\/$/, "")}/accounts/${account.id}${tab && `/${tab}`}`;
}

/** Opens the row of a member. */
export function unfold(page, name) {
  return row(page, name).locator("summary").click();
}
