import assert from "node:assert/strict";
import { after, test } from "node:test";
import { join, people, person } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { audit } from "./audit.mjs";
import {
  addTransaction,
  control,
  downloaded,
  fieldOf,
  fill,
  gone,
  household,
  press,
  see,
  signIn,
  signOut,
  startBrowser,
  submit,
} from "./steps.mjs";

const proxy = await startProxy();
const server = await startServer({ args: ["--public-url", proxy.url] });
proxy.target = server;
const [ann, bob] = await people(server, "Ann", "Bob");
await ann.updateUser({ recoveryKeySaved: true });
after(() => server.stop());
const visit = await startBrowser();

const page = await visit(`${proxy.url}/sign-in`, { kept: true });
await signIn(page, ann.login);

const open = (tab, account) => tab.goto(`${proxy.url}/accounts/${account.id}`);
const rows = page.getByRole("list", { name: "Transactions" }).getByRole("listitem");

test("transactions are added, edited, searched, exported and deleted, beside records of other shapes", async () => {
  const account = await household(ann);
  await account.putMany([
    ["a", null],
    ["b", { payee: {}, cents: "1" }],
    ["c", { payee: "Kept", cents: 100, tag: "mine" }],
  ]);
  await open(page, account);
  await see(page, "Not shown: 2 records", "-$3.50");
  await addTransaction(page, "=HYPERLINK(1)", "$1,200.10", { Date: "2025-02-10" });
  await press(page, /Kept/);
  await audit(page, "edit-transaction");
  await submit(page, { "Amount (USD)": "0.20" }, "Save");
  await see(page, "-$1,204.40");
  await gone(page, "Not sent");
  await account.sync();
  assert.deepEqual(account.get("c"), {
    payee: "Kept",
    cents: 20,
    tag: "mine",
    money: { currency: "USD", digits: 2 },
  });
  await page.getByRole("radio", { name: "Feb" }).check();
  assert.match(
    await page.getByRole("region", { name: "By month" }).innerText(),
    /February 2025.*Spent\s+\$1,200\.10/s,
  );

  await fill(page, { "Search transactions": "BAKER" });
  await see(page, "1 found, together -$4.50");
  await audit(page, "search");
  await press(page, /Baker/, "Delete", "Delete");
  await see(page, "Nothing matches");
  await press(page, "Settings");
  assert.match(
    await downloaded(page, "Export CSV"),
    /^2025-02-10,"'=HYPERLINK\(1\)",-1200\.10,USD,"","Ann"\r$/m,
  );
  assert.equal(JSON.parse(await downloaded(page, "Export JSON")).records.length, 5);
});

test("in German, amounts are read the German way, and an ambiguous one is questioned", async () => {
  const german = await visit(`${proxy.url}/sign-in`, { locale: "de-DE" });
  await signIn(german, ann.login);
  await press(german, "New account");
  await submit(german, { Name: "Haushalt" }, "Create account");
  await addTransaction(german, "Miete", "1.234,56");
  await press(german, "Add transaction");
  await submit(german, { Payee: "Erstattung", "Amount (EUR)": "+1,500" }, "Save");
  await see(german, "can be read in two ways");
  await audit(german, "ambiguous-amount");
  await press(german, /^1,50\s€$/, "Save");
  await see(german, "-1.233,06 €");
});

test("others' changes appear live, and an edit never overwrites one unseen", async () => {
  const account = await household(ann);
  const bobs = await join(account, bob);
  await open(page, account);
  await press(page, /Baker/);
  await bobs.put("first", { payee: "Butcher", cents: -900 });
  await submit(page, { "Note (optional)": "Rolls" }, "Save");
  await see(page, /Bob.? changed it to: .?Butcher/);
  await bobs.sync();
  assert.equal(bobs.get("first").payee, "Butcher");
  assert.equal(await fieldOf(page, "Payee").inputValue(), "Butcher");
  await audit(page, "edit-conflict");
  await press(page, "Save");
  await see(page, "Transaction saved.");
  await bobs.sync();
  const money = { currency: "USD", digits: 2 };
  assert.deepEqual(bobs.get("first"), { payee: "Butcher", cents: -900, money, note: "Rolls" });
  await bobs.put("second", { payee: "Cinema", cents: -1800, note: "Two\nlines", tag: "kept" });
  await see(page, "Rolls", "Cinema", "-$27.00");

  await press(page, /Cinema/);
  await bobs.delete("second");
  await submit(page, { "Amount (USD)": "19" }, "Save");
  await see(page, "was deleted while you had it open");
  await press(page, "Save");
  await gone(page, "Edit transaction");
  await bobs.sync();
  assert.deepEqual(bobs.get("second"), {
    payee: "Cinema",
    cents: -1900,
    note: "Two\nlines",
    tag: "kept",
    money,
  });

  await press(page, "Add transaction");
  await fill(page, { Payee: "Lunch", "Amount (USD)": "12" });
  await bobs.put("settings", { currency: "EUR", digits: 2 });
  await submit(page, { "Amount (EUR)": "12" }, "Save");
  await see(page, "the currency was changed to EUR");
  await press(page, "Save");
  await see(page, "-€12.00");
});

test("a refusal is in sight wherever the list is scrolled to, and nothing says that it was saved", async (t) => {
  t.after(() => proxy.behave());
  const account = await household(bob);
  await account.putMany(
    Array.from({ length: 60 }, (_, n) => [`r${199 - n}`, { payee: `Shop ${n}`, cents: -1 }]),
  );
  await join(account, ann);
  await open(page, account);
  await see(page, "61 transactions");
  await page.evaluate(() => scrollTo(0, document.body.scrollHeight));
  /** Bob's change gets in just before the next commit. */
  const overtake = (cents, delay = 0) => {
    proxy.onRequest = async ({ method, path }) => {
      if (method !== "POST" || !path.endsWith("/commits")) return;
      proxy.behave();
      await Promise.all([account.put("r140", { payee: "Shop 59", cents }), delay]);
    };
  };
  overtake(-700);
  await press(page, /Shop 59/);
  await submit(page, { "Note (optional)": "Mine" }, "Save");
  await see(page, /Bob.? changed it to: .*7\.00/);
  assert.equal(await page.getByText("Transaction saved").count(), 0);

  overtake(-800, see(page, "Transaction saved on this device"));
  await press(page, "Save");
  await see(page, "1 change could not be saved.");
  assert.equal(await page.getByText("Transaction saved").count(), 0);
  await audit(page, "refusal-pinned");
  await press(page, "Show");
  await gone(page, "1 change could not be saved.");
  const { y } = await control(page, "Use mine").boundingBox();
  assert.ok(y > 0 && y < page.viewportSize().height);
  await press(page, "Keep theirs");

  await press(page, "Add transaction");
  await fill(page, { Payee: "Half typed" });
  await account.changeRole(ann.user.id, "viewer");
  await see(page, "You can now only read this account");
  assert.equal(await fieldOf(page, "Payee").inputValue(), "Half typed");
  await press(page, "Close");
});

test("every choice shows which is selected with no `:has()`, which Firefox lacks before 121", async () => {
  await open(page, await household(ann));
  await press(page, "Add transaction");
  const looks = await page.evaluate(() => {
    const strip = (parent) => {
      for (const [index, rule] of [...(parent.cssRules ?? [])].entries().toArray().reverse()) {
        if (rule.selectorText?.includes(":has(")) parent.deleteRule(index);
        else strip(rule);
      }
    };
    for (const sheet of document.styleSheets) strip(sheet);
    const lookOf = (radio) =>
      [radio.labels[0], ...radio.labels[0].children]
        .map((part) => getComputedStyle(part).backgroundColor)
        .join();
    return ["direction", "month"].map((name) =>
      [":checked", ":not(:checked)"].map((state) => lookOf(document.querySelector(`[name=${name}]${state}`))),
    );
  });
  for (const [selected, other] of looks) assert.notEqual(selected, other);
});

test("an answer that was altered on its way is not shown", async (t) => {
  t.after(() => proxy.behave());
  const account = await household(ann);
  proxy.onReply = (reply, { path }) => {
    if (path.includes("/sync")) reply.body[reply.body.length - 1] ^= 1;
  };
  await open(page, account);
  await see(page, "This account failed a safety check");
  assert.equal(await page.getByText("Baker").count(), 0);
  await audit(page, "tampered");
});

test("two tabs agree on the ledger and on who is signed in", async () => {
  const account = await household(bob);
  const first = await visit(`${proxy.url}/accounts/${account.id}`);
  const second = await first.context().newPage();
  await open(second, account);
  await see(second, "Forgot your password?");
  await signIn(first, bob.login);
  await Promise.all([addTransaction(first, "One", "1"), addTransaction(second, "Two", "2")]);
  for (const tab of [first, second]) await see(tab, "3 transactions", "-$7.50");
  await signOut(first);
  await see(second, "Forgot your password?");
  assert.equal(await second.getByText("Baker").count(), 0);
});

test("markup, quotes, emoji and right-to-left text appear as typed, in pages and in mail", async () => {
  const text = (word) => `<img src=x onerror=alert(1)> "${word}" &amp; 👩‍👧 שלום مرحبا`;
  const owner = await person(server, text("name"));
  const account = await household(owner, text("account"));
  await account.put("odd", { payee: text("payee"), cents: 1, note: `${text("note")} ${"w".repeat(300)}` });
  await account.invite({ email: "far@example.com", sendEmail: true, message: text("message") });
  const mail = await server.outbox.next("far@example.com");
  for (const word of ["name", "account", "message"]) assert.ok(mail.text.includes(text(word)), mail.text);
  assert.doesNotMatch(mail.html, /<img src=x/);

  const shown = async (name, ...words) => {
    await see(page, ...words.map(text));
    assert.equal(await page.locator("main img").count(), 0);
    await audit(page, `odd-text-${name}`);
  };
  await page.goto((await account.invite({ message: text("message") })).link);
  await shown("invitation", "name", "account", "message");
  await press(page, "Join");
  await shown("ledger", "name", "account", "payee", "note");
  await press(page, "Members");
  await see(page, "created the account");
  await shown("members", "name");
});

test("100,000 rows can be scrolled, searched and added to, with few of them drawn", async () => {
  const account = await household(ann);
  const day = (index) =>
    new Date(Date.UTC(2025, 0, 1) - Math.floor(index / 20) * 86_400_000).toISOString().slice(0, 10);
  await account.putMany(
    Array.from({ length: 99_999 }, (_, index) => [
      `r${199_999 - index}`,
      { payee: `Shop ${index}`, cents: -100, date: day(index) },
    ]),
  );
  await open(page, account);
  await see(page, "100,000 transactions", "-$100,003.50");
  // Chromium animates the jump, and now and then stops short if something above changes its height meanwhile.
  await waitFor(async () => {
    await page.keyboard.press("End");
    return page.evaluate(() => scrollY + innerHeight >= document.documentElement.scrollHeight - 1);
  }, "the end of the page");
  await page.getByRole("button", { name: /Shop 99998/ }).waitFor();
  assert.ok((await rows.count()) < 60);
  await fill(page, { "Search transactions": "shop 54321" });
  await see(page, "1 found", "Shop 54321");
  await fill(page, { "Search transactions": "" });
  await addTransaction(page, "One more", "0.50");
  await see(page, "100,001 transactions", "-$100,004.00");
});
