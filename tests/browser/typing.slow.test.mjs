// What people really type into the ledger, and what their browsers do to it.

import assert from "node:assert/strict";
import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { credentials, person } from "../support/people.mjs";
import { DROP } from "../support/proxy.mjs";
import { tempDir } from "../support/system.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import {
  addTransaction,
  downloaded,
  fieldOf,
  fill,
  gone,
  household,
  paste,
  press,
  see,
  signUp,
  submit,
  textOf,
} from "./steps.mjs";

const { server, proxy, phone, phoneOf } = await startStage();
const ann = await person(server, "Ann");
const account = await household(ann);
const page = await phoneOf(ann, `/accounts/${account.id}`, { kept: true });

/** As Chromium does: each text node gives way to two <font>s. Gives the texts that it was free to change. */
function translate(page, { obeys = true } = {}) {
  return page.evaluate((obeys) => {
    const nodes = [];
    const walk = (parent) => {
      for (const node of [...parent.childNodes, ...(parent.shadowRoot?.childNodes ?? [])]) {
        if (node instanceof Text && node.data.trim()) nodes.push(node);
        else if (node.nodeName !== "FONT" && (!obeys || node.translate !== false)) walk(node);
      }
    };
    walk(document.body);
    for (const node of nodes) {
      const [outer, inner] = [document.createElement("font"), document.createElement("font")];
      inner.textContent = node.data;
      outer.append(inner);
      node.before(outer);
      node.remove();
    }
    return nodes.map(({ data }) => data).join("|");
  }, obeys);
}

test("a translated page goes on updating, keeps its translation, and leaves people's own words alone", async () => {
  await see(page, "Baker", "1 transaction");
  const offered = await translate(page);
  assert.match(offered, /Balance/);
  assert.doesNotMatch(offered, /Baker|Household|Ann/);
  await translate(page, { obeys: false });

  await addTransaction(page, "Grocer", "10");
  await see(page, "2 transactions", "Grocer");
  assert.equal(
    await page
      .locator(".balance")
      .innerText()
      .then((text) => text.replace(/\s+/g, " ")),
    "Balance -$14.50 2 transactions",
  );
  assert.equal(await page.locator(".balance h2 > font").count(), 1);

  await press(page, "Members");
  await see(page, "created the account");
  assert.doesNotMatch(await translate(page), /Ann|example\.com/);
  await account.invite();
  await see(page, "Ann invited a new member");
  assert.equal(await page.locator(".counts dd").first().innerText(), "1");
  await press(page, "Ledger");
});

test("a year of two digits is this century's, and an unlikely one is asked about", async () => {
  const dateOf = async (payee) => {
    await gone(page, "Not sent");
    await account.sync();
    return account.list().find(({ value }) => value.payee === payee).value.date;
  };
  const add = async (payee, keys) => {
    await press(page, "Add transaction");
    await fill(page, { Payee: payee, "Amount (USD)": "1" });
    await fieldOf(page, "Date").pressSequentially(keys);
    await press(page, "Save");
  };
  await add("Short", "121926");
  await gone(page, "Add a transaction");
  assert.equal(await dateOf("Short"), "2026-12-19");

  await add("Slip", "1219206");
  await see(page, "Is the year really 206?");
  await press(page, "Save");
  await gone(page, "Add a transaction");
  assert.equal(await dateOf("Slip"), "0206-12-19");
});

test("a JSON export comes back as a new account, whole or not at all", async (t) => {
  await account.put("foreign", { from: "another app" });
  await see(page, "Not shown: 1 record");
  await press(page, "Settings");
  const [json, csv] = [await downloaded(page, "Export JSON"), await downloaded(page, "Export CSV")];
  await press(page, "Your accounts", "Import JSON");
  await audit(page, "import");
  const choose = async (text) => {
    await fieldOf(page, "File").setInputFiles({
      name: "backup.json",
      mimeType: "application/json",
      buffer: Buffer.from(text),
    });
    await press(page, "Import");
  };
  await choose("Dear Ann");
  await see(page, "This isn’t a ledger’s file");
  const huge = join(tempDir("import"), "huge.json");
  writeFileSync(huge, "");
  truncateSync(huge, 600_000_000);
  await fieldOf(page, "File").setInputFiles(huge);
  await press(page, "Import");
  await see(page, "This file has 600 MB, and the limit is 200 MB");
  await choose(
    JSON.stringify({ records: [...JSON.parse(json).records, { id: "scan", value: "x".repeat(5e6) }] }),
  );
  await see(page, /Record 7 .*scan.* is over the limit of 4 MB/);
  await audit(page, "import-refused");

  t.after(() => proxy.behave());
  const onWrite = (answer) => {
    proxy.onRequest = ({ method, path }) =>
      method === "POST" && path.endsWith("/commits") ? answer : undefined;
  };
  onWrite({ status: 413, json: { code: "too_large", detail: "Your accounts are full." } });
  await choose(json);
  await see(page, /Your accounts are full.* Nothing was imported/);
  onWrite(DROP);
  await choose(json);
  await see(page, "Imported 4 transactions, and 1 record that the ledger can’t show.", "Grocer", "Not sent");
  proxy.behave();
  await gone(page, "Not sent");

  const [, copy, ...more] = await ann.listAccounts();
  const contents = (each) => each.list().map(({ id, value }) => [id, value]);
  assert.deepEqual([copy.name, more], ["Household", []]);
  assert.deepEqual(contents(await ann.openAccount(copy.id)), contents(account));

  // As a spreadsheet saves "Unicode text", with a date that nothing settles and an amount that it has spoilt.
  await press(page, "Your accounts", "Import JSON");
  const edited = `${csv.split("\n")[0]}\n03/04/2026,Łódź,-4.5,USD,,Ann\r\n03/05/2026,Rent,#REF!,USD,,Ann\r\n`;
  await choose(Buffer.from(`\ufeff${edited.replace("\ufeff", "").replaceAll(",", "\t")}`, "utf16le"));
  await see(page, "can be read in two ways", /Line 3: .*#REF!.* isn’t an amount in USD/);
  await audit(page, "import-doubts");
  await submit(page, { "What comes first in this file’s dates?": "Day, then month" }, "Import");
  await see(page, "Correct the file and choose it again");
  await submit(page, { "Import it all the same": true }, "Import");
  await see(page, "Imported 1 transaction.", "Łódź", "Apr 3, 2026", "-$4.50");
});

test("megabytes that are pasted into a field are turned away before the browser lays them out", async () => {
  const isRefused = async (label) => {
    await paste(page, label, "some words\n", 1_000_000);
    await see(page, "too long to paste here. The limit is 100,000 characters");
    assert.equal(await fieldOf(page, label).inputValue(), "");
    await paste(page, label, "a few", 1);
    await gone(page, "too long to paste");
    assert.equal(await fieldOf(page, label).inputValue(), "a few");
  };
  await press(page, "Invite");
  await isRefused("Email addresses (optional)");
  await page.goto(`${proxy.url}/join`);
  await isRefused("Invitation code");
  await fill(page, { "Invitation code": "x".repeat(200_000) });
  await see(page, "too long to paste here");
  await audit(page, "long-paste");
});

test("common passwords are refused on the device, by a list that is fetched only then", async () => {
  const from = proxy.exchanges.length;
  const paths = () =>
    proxy.exchanges
      .slice(from)
      .map(({ request }) => request.path)
      .join();
  const visitor = await phone("/sign-in");
  await fill(visitor, { Password: "password" });
  await press(visitor, "Sign up");
  await see(visitor, "Choose a password");
  assert.doesNotMatch(paths(), /guessing|common-passwords/);

  const login = { ...credentials("Bartholomew Quince"), email: "bartholomew@example.com" };
  for (const password of [
    "password",
    "P@ssw0rd!",
    "qwertyuiop",
    "1234567890",
    "iloveyou1",
    "aaaaaaaaaaaa",
    "ｐａｓｓｗｏｒｄ",
    "lamborghini",
    "Administrator",
    login.email,
  ]) {
    await signUp(visitor, { ...login, password }, "Sign up");
    await see(visitor, "That is too easy to guess", /^Too easy to guess/);
  }
  await audit(visitor, "weak-password");
  assert.match(paths(), /guessing/);
  assert.doesNotMatch(paths(), /registrations|users/);
  for (const word of [
    "photosynthesis",
    "Ph0t0synth3sis",
    "Unconstitutionally7!",
    "DONAUDAMPFSCHIFFFAHRT",
    "достопримечательность",
  ]) {
    await fill(visitor, { "Choose a password": "password" });
    await see(visitor, /^Too easy to guess/);
    await fill(visitor, { "Choose a password": word });
    await see(visitor, /^Could be stronger$/);
  }
  await fill(visitor, { "Choose a password": login.password });
  await see(visitor, /^Strong$/);
  await submit(visitor, {}, "Sign up");
  await see(visitor, "No accounts yet");
});

test("a meter that cannot be fetched locks nobody out, and a common password is still refused", async () => {
  const prepare = (page) => page.route(/guessing/, (route) => route.abort());
  const visitor = await phone("/sign-up", { prepare });
  await fill(visitor, { "Choose a password": "plum violin harbour" });
  await see(visitor, "Its strength couldn’t be checked");
  await signUp(visitor, { ...credentials("Dora"), password: "lamborghini" }, "Sign up");
  await see(visitor, "That is too easy to guess");
  await signUp(visitor, credentials("Dora"), "Sign up");
  await see(visitor, "No accounts yet");
  visitor.problems.length = 0;
});

test("without the list of common passwords none is chosen, and the form says to reload", async () => {
  const prepare = (page) => page.route(/common-passwords/, (route) => route.abort());
  const visitor = await phone("/sign-up", { prepare });
  await signUp(visitor, { ...credentials("Dora"), password: "lamborghini" }, "Sign up");
  await see(visitor, "Its strength couldn’t be checked", "Check your connection, then reload");
  visitor.problems.length = 0;
});

test("a change of password that gets no answer is said to be in doubt", async (t) => {
  const eve = await person(server, "Eve");
  const settings = await phoneOf(eve, "/settings");
  await press(settings, "Change password");
  proxy.onReply = (_, { path }) => (path.endsWith("/me/password") ? DROP : undefined);
  t.after(() => proxy.behave());
  const passwords = { "Current password": eve.login.password, "New password": "quince oboe lighthouse" };
  await submit(settings, passwords, "Change password");
  await see(settings, /No answer came from the server, so .* may have/);
  await audit(settings, "password-in-doubt");
  settings.problems.length = 0;
});

for (const days of [-400, 400]) {
  test(`with a clock that is ${days} days off, a one-hour link expires within the hour`, async () => {
    const { link } = await account.invite({ expiresIn: 3600 });
    const prepare = (page) => page.clock.setSystemTime(Date.now() + days * 86_400_000);
    const visitor = await phone(link, { prepare });
    await see(visitor, "Expires");
    assert.match(await textOf(visitor), /Expires in (1 hour|5\d minutes)/);
  });
}
