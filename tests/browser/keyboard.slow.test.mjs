import assert from "node:assert/strict";
import { test } from "node:test";
import { credentials, person } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { control, gone, household, see, startBrowser } from "./steps.mjs";

const visit = await startBrowser();

test("joining, adding, editing and inviting need only the keyboard", async (t) => {
  const server = await startServer();
  t.after(() => server.stop());
  const account = await household(await person(server, "Ann"));
  const page = await visit((await account.invite({ role: "admin" })).link);
  const { keyboard } = page;
  const focused = (locator) => locator.evaluate((element) => element.matches(":focus"));
  const tabTo = async (locator) => {
    for (let presses = 0; !(await focused(locator)); presses += 1) {
      assert.ok(presses < 40, `Tab does not reach ${locator}`);
      await keyboard.press("Tab");
    }
    assert.notEqual(await locator.evaluate((element) => getComputedStyle(element).outlineStyle), "none");
  };
  const use = async (name) => {
    await tabTo(control(page, name));
    await keyboard.press("Enter");
  };
  const typeIn = async (label, text) => {
    await tabTo(page.getByLabel(label, { exact: true }));
    await keyboard.type(text);
  };

  const bob = credentials("Bob");
  await typeIn("Your name", bob.name);
  await typeIn("Email address", bob.email);
  await typeIn("Choose a password", bob.password);
  const hints = await page
    .locator("form input:not([hidden])")
    .evaluateAll((inputs) => inputs.map((input) => input.autocomplete));
  assert.equal(await page.getByLabel("Email address").getAttribute("autocorrect"), "off");
  assert.deepEqual(hints, ["name", "username", "new-password"]);
  await keyboard.press("Enter");
  await see(page, "Baker");
  assert.ok(await focused(page.getByRole("heading", { level: 1 })));

  await use("Add transaction");
  await page.getByRole("dialog").waitFor();
  await keyboard.type("Refund");
  await typeIn("Amount (USD)", "10");
  await keyboard.press("Tab");
  await keyboard.press("ArrowRight");
  await use("Save");
  await gone(page, "Add a transaction");
  await see(page, "$5.50");
  assert.ok(await focused(control(page, "Add transaction")));

  await use(/Baker/);
  await see(page, "Edit transaction");
  await keyboard.press("Escape");
  await gone(page, "Edit transaction");
  assert.ok(await focused(control(page, /Baker/)));

  await use("Invite");
  await use("Create invitation");
  await use("Copy link");
  await see(page, "Copied");
  await keyboard.press("Escape");
  await gone(page, "Your invitation is ready");
  assert.ok(await focused(control(page, "Invite")));
  await use("Members");
  await use("Revoke");
  await use("Revoke");
  await see(page, "Bob revoked an invitation");
});
