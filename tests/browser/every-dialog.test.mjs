// The rules that hold for every dialog. Each test walks all that an owner and a member can open.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { join, people } from "../support/people.mjs";
import { waitFor } from "../support/wait.mjs";
import { audit } from "./audit.mjs";
import { complete, eachDialog, openDialog, TYPED } from "./dialogs.mjs";
import { startStage } from "./stage.mjs";
import { addressOf, control, fill, household, press, see, submit, textOf } from "./steps.mjs";

const { server, proxy, phoneOf } = await startStage();
const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
await Promise.all([ann, bob].map((person) => person.updateUser({ recoveryKeySaved: true })));
const account = await household(ann);
await join(account, bob);
await join(account, cat, { approval: true });
await account.invite();
const [anns, bobs] = await Promise.all(
  [ann, bob].map((person) => phoneOf(person, "/sign-in", { kept: true })),
);

/** Without a reload, which would end the freshness of the sign-in. */
async function goTo(page, path, text) {
  await page.evaluate((path) => {
    history.pushState(null, "", path);
    dispatchEvent(new PopStateEvent("popstate"));
  }, path);
  await see(page, text);
}

const PAGES = [
  [anns, "/", "Household"],
  [anns, addressOf(server, account), "Baker"],
  [anns, addressOf(server, account, "members"), "Asks to join"],
  [anns, addressOf(server, account, "settings"), "Delete this account"],
  [bobs, "/settings", "This device"],
  [bobs, addressOf(server, account, "settings"), "Leave this account"],
];

async function walk(use) {
  const names = [];
  for (const [page, path, text] of PAGES) {
    await goTo(page, path, text);
    const { password } = (page === anns ? ann : bob).login;
    names.push(...(await eachDialog(page, (name, opener) => use({ page, name, opener, password }))));
  }
  for (const name of [
    "New account",
    "Add",
    "Invite",
    "Approve",
    "Remove",
    "Make owner",
    "Delete login",
    "Leave account",
  ])
    assert.ok(names.includes(name), `${name} is not among ${names}`);
}

const isWrite = ({ method, path }) => method !== "GET" && !/\/missing$/.test(path);
const REFUSAL = { status: 413, json: { code: "too_large", detail: "The server has no room for that." } };

/** Holds every write until `release`, which answers it or lets it pass. */
function holdWrites() {
  const gate = { held: [] };
  const released = new Promise((resolve) => (gate.release = resolve));
  proxy.onRequest = (request) => (isWrite(request) && gate.held.push(request) ? released : undefined);
  return gate;
}

/** They change only this device or its queue, or need a real passkey. */
const WITHOUT_REQUEST = /^(Copy again|Add a passkey|Verify|Compare|Add$|Change currency|Baker)/;

test("while its work is under way no dialog can be closed, and after a failure each says so and keeps what was typed", async (t) => {
  t.after(() => proxy.behave());
  await walk(async ({ page, name, opener, password }) => {
    if (WITHOUT_REQUEST.test(name)) return;
    await opener.press("Enter");
    const [dialog, texts, gate] = [openDialog(page), await complete(page, password), holdWrites()];
    const explain = async (cause) => {
      throw new Error(`After ${name}, the page shows:\n${await textOf(page)}`, { cause });
    };
    await dialog.locator("button[type=submit]").press("Enter");
    await waitFor(() => gate.held.length > 0, `a request of ${name}`).catch(explain);

    for (const button of await dialog.getByRole("button", { name: /^(Cancel|Close)$/ }).all()) {
      assert.equal(await button.getAttribute("aria-disabled"), "true", name);
      await button.dispatchEvent("click");
    }
    for (const _ of [1, 2, 3]) await page.keyboard.press("Escape");
    const here = page.url();
    await page.evaluate(() => {
      window.steps = [];
      navigation.oncurrententrychange = ({ navigationType }) => window.steps.push(navigationType);
      history.back();
    });
    await page.waitForFunction(() => window.steps.join() === "traverse,push");
    assert.deepEqual([await dialog.isVisible(), page.url()], [true, here], name);

    gate.release(REFUSAL);
    await dialog.getByRole("alert").getByText("no room").waitFor().catch(explain);
    for (const [field, text] of texts) assert.equal(await field.inputValue(), text, name);
    assert.equal(await dialog.locator("button[type=submit]").getAttribute("aria-disabled"), "false", name);
    await page.keyboard.press("Escape");
    await dialog.waitFor({ state: "detached" });
  });
});

test("each page that cannot load offers to try again, and then shows what it should", async (t) => {
  t.after(() => proxy.behave());
  const { link } = await (await household(bob, "Bob’s")).invite();
  for (const [path, text] of [
    [addressOf(server, account, "members"), "Asks to join"],
    ["/", "Household"],
    [addressOf(server, account, "history"), "Baker"],
    ["/settings", "This device"],
    ["/return", "nothing to ask for"],
    ["/verify", "Your address is confirmed"],
    ["/lost-device/review", "Household"],
    [`/requests/${"0".repeat(64)}`, "This request has ended"],
    [link, "Bob’s"],
  ]) {
    await goTo(anns, "/nowhere", "There is no such page");
    proxy.onRequest = ({ path }) =>
      /^\/api\/(?!.*\/(events|sync\?.*)$)/.test(path) ||
      (/history/.test(anns.url()) && path.startsWith("/api"))
        ? REFUSAL
        : undefined;
    await goTo(anns, path, "The server has no room for that.");
    proxy.behave();
    const again = control(anns, "Try again");
    assert.ok((await again.count()) > 0, path);
    // Some try again by themselves.
    await again.evaluateAll((all) => all.map((button) => button.click()));
    await see(anns, text);
  }
});

test("a second tap lands on nothing that the first has put there", async () => {
  const tapped = (page) => page.evaluate(() => window.taps.splice(0));
  for (const page of [anns, bobs])
    await page.evaluate(() => {
      window.taps = [];
      addEventListener("click", (event) =>
        window.taps.push(
          event.composedPath()[0].closest("button, a, input, label, select, summary, textarea")?.tagName,
        ),
      );
    });
  await walk(async ({ page, name, opener }) => {
    await opener.scrollIntoViewIfNeeded();
    await opener.focus();
    await page.keyboard.press("Shift");
    await tapped(page);
    await opener.dblclick({ delay: 30 });
    assert.deepEqual((await tapped(page)).filter(Boolean), ["BUTTON"], `opening ${name}`);
    const dialog = openDialog(page);
    await dialog.locator(".loading").waitFor({ state: "detached" });
    // A key ends the guard of those taps. Then a button is put behind the dialog's own, as the page may have one there.
    await page.keyboard.press("Shift");
    const { x, y, width, height } = await dialog.getByRole("button", { name: "Close" }).boundingBox();
    const spot = [x + width / 2, y + height / 2];
    await dialog.getByRole("button", { name: "Close" }).click({ trial: true });
    await tapped(page);
    await page.evaluate(([x, y]) => {
      const trap = Object.assign(document.createElement("button"), { id: "trap" });
      Object.assign(trap.style, {
        position: "fixed",
        left: `${x - 30}px`,
        top: `${y - 30}px`,
        width: "60px",
        height: "60px",
        zIndex: 99,
      });
      document.body.append(trap);
    }, spot);
    await page.mouse.dblclick(...spot);
    assert.deepEqual((await tapped(page)).filter(Boolean), ["BUTTON"], name);
    await page.evaluate(() => document.getElementById("trap").remove());
  });
});

test("Back asks before any dialog loses what was typed, and goes on if the person says so", async () => {
  let asked = 0;
  await walk(async ({ page, name, opener, password }) => {
    await opener.press("Enter");
    const [texts, here] = [await complete(page, password), page.url()];
    if (texts.length > 0) {
      const [question] = await Promise.all([
        page.waitForEvent("dialog"),
        page.evaluate(() => history.back()),
      ]);
      assert.match(question.message(), /lose what you have typed/);
      await question.dismiss();
      await page.waitForURL(here);
      for (const [field, text] of texts) assert.equal(await field.inputValue(), text, name);
      asked += 1;
    }
    await page.keyboard.press("Escape");
    await openDialog(page).waitFor({ state: "detached" });
  });
  assert.ok(asked >= 6, `${asked} dialogs took text`);

  await goTo(anns, "/", "Household");
  await press(anns, "New account");
  await fill(anns, { Name: "Trip" });
  anns.once("dialog", (question) => question.accept());
  await anns.evaluate(() => history.back());
  await see(anns, "Delete this account");
  assert.equal(await openDialog(anns).count(), 0);
});

test("a form that a demotion or a removal takes away hands back what was typed", async () => {
  const club = await household(ann, "Club");
  await join(club, bob, { role: "admin" });
  for (const [button, label, change] of [
    ["Invite", "Email addresses (optional)", () => club.changeRole(bob.user.id, "member")],
    ["Add transaction", "Payee", () => club.removeMember(bob.user.id)],
  ]) {
    await goTo(bobs, addressOf(server, club), "Baker");
    await press(bobs, button);
    await fill(bobs, { [label]: TYPED });
    await change();
    await see(bobs, "This was not saved");
    assert.equal(await openDialog(bobs).getByLabel(label).inputValue(), TYPED);
    await audit(bobs, "typed-handed-back");
    await press(bobs, "Done");
  }
});

test("bad input gets a family member's words", async () => {
  const before = (await account.invitations()).length;
  await goTo(anns, addressOf(server, account, "members"), "Asks to join");
  await press(anns, "Invite");
  for (const typed of [
    "john smith@example.com",
    "ann@exa_mple.com",
    ...[70, 2000].map((count) => `${"a".repeat(count)}@example.com`),
  ]) {
    await submit(anns, { "Email addresses (optional)": typed }, "Create invitation");
    await openDialog(anns)
      .getByRole("alert")
      .getByText(/isn’t an email address/)
      .waitFor();
    assert.doesNotMatch(await textOf(anns), /`|email: /);
  }
  await fill(anns, { "Email addresses (optional)": "" });
  await anns.getByText("Options").click();
  for (const uses of ["0", "1.5", "99999999999"]) {
    await fill(anns, { "How many people can use it": uses });
    await control(anns, "Create invitation").press("Enter");
    assert.equal(await anns.locator("input:invalid:focus").count(), 1, uses);
  }
  await submit(anns, { "How many people can use it": "50000" }, "Create invitation");
  await see(anns, "too many people for one invitation");
  await press(anns, "Close");
  assert.equal((await account.invitations()).length, before);
});

test("each dialog that checks the password can be cancelled meanwhile, and then does nothing", async (t) => {
  t.after(() => proxy.behave());
  for (const page of [anns, bobs]) await page.reload();
  const asking = [];
  await walk(async ({ page, name, opener, password }) => {
    if (!/Make owner|Delete|passkey|recovery key|Change address/.test(name)) return;
    await opener.press("Enter");
    await see(page, "show that it’s you");
    await complete(page, password);
    const gate = holdWrites();
    await openDialog(page).locator("button[type=submit]").press("Enter");
    await waitFor(() => gate.held.length > 0, `a request of ${name}`);
    await control(page, "Cancel").or(control(page, "Close")).last().click();
    gate.release();
    asking.push(name);
  });
  assert.equal(asking.length, 6, String(asking));
  // Longer than the rest of any of them would take.
  const from = proxy.exchanges.length;
  await sleep(2500);
  assert.deepEqual(
    proxy.exchanges
      .slice(from)
      .filter(({ request }) => isWrite(request))
      .map(({ request }) => request.path),
    [],
  );
  await account.sync();
  assert.equal(account.role, "owner");
});
