// examples/own-login, started as its page says.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { audit } from "../browser/audit.mjs";
import { launchBrowser, newPage, PHONE } from "../support/browser.mjs";
import { startProgram } from "../support/program.mjs";
import { BINARY } from "../support/server.mjs";
import { ROOT, reservePort } from "../support/system.mjs";

const EXAMPLE = join(ROOT, "examples/own-login");

let browser;
let host;
let origin;
before(async () => {
  const env = { PORT: await reservePort(), KEYFOLD_PORT: await reservePort(), KEYFOLD_BIN: BINARY };
  origin = `http://127.0.0.1:${env.PORT}`;
  host = startProgram([process.execPath, join(EXAMPLE, "start.mjs")], { env });
  [browser] = await Promise.all([launchBrowser(), host.printed(/Log in at/)]);
});
after(() => Promise.all([browser.close(), host.stop()]));

const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

async function logIn(page, name) {
  await page.getByLabel("User", { exact: true }).fill(name);
  await page.getByLabel("App password").fill("example");
  await press(page, "Log in or sign up");
}

async function unlock(page, name, button = "Continue") {
  await page.getByLabel("Passphrase", { exact: true }).fill(`the own passphrase of ${name}`);
  await press(page, button);
}

async function write(page, note) {
  await page.getByLabel("Note", { exact: true }).fill(note);
  await press(page, "Add");
  await page.getByText(note).waitFor();
}

test("Keyfold takes at most 30 lines of the page and 20 of the back end", () => {
  const lines = (file) => readFileSync(join(EXAMPLE, file), "utf8").split("\n");
  const code = (file) => lines(file).filter((line) => /^\s*[^\s/]/.test(line)).length;
  assert.ok(code("notes.js") + lines("index.html").filter((line) => line.includes("<keyfold-")).length <= 30);
  assert.ok(code("keyfold.mjs") <= 20);
});

test("an invitee who is new to the app, a switch of users, a changed address and a suspension", async () => {
  const [ann, bob] = await Promise.all([newPage(browser), newPage(browser, { viewport: PHONE })]);
  await ann.goto(origin);
  await logIn(ann, "ann");
  await ann.getByRole("heading", { name: "Choose a passphrase" }).waitFor();
  await audit(ann, "own-login-first", { dark: false });
  await unlock(ann, "ann");
  await write(ann, "Buy <b>bread</b>");
  await press(ann, "Invite");
  await press(ann, "Create invitation");
  const link = await ann.getByRole("dialog").locator(".secret").textContent();
  await ann.keyboard.press("Escape");

  await bob.goto(link);
  await logIn(bob, "bob");
  await bob.getByText("You are bob@example.com").waitFor();
  assert.equal(
    await bob.locator("keyfold-sign-in").getByLabel(/Email/).and(bob.locator(":visible")).count(),
    0,
  );
  await audit(bob, "own-login-invitation", { dark: false });
  await unlock(bob, "bob", "Join");
  await bob.getByText("Buy <b>bread</b>").waitFor();
  assert.equal(new URL(bob.url()).hash, "");
  await write(bob, "And milk");
  await ann.getByText("Seats that you pay for: 2").waitFor();

  await bob.getByText("Security", { exact: true }).click();
  await bob.getByRole("heading", { name: "Getting in" }).waitFor();
  for (const name of ["Sign out", "Change name", "Change address", "Delete my login"])
    assert.equal(await bob.getByRole("button", { name, exact: true }).count(), 0, name);
  await bob.getByRole("heading", { name: "Getting in" }).scrollIntoViewIfNeeded();
  await audit(bob, "own-login-settings", { dark: false });

  const otherTab = await bob.context().newPage();
  await otherTab.goto(origin);
  await otherTab.getByText("And milk").waitFor();
  await press(bob, "Log out");
  for (const page of [bob, otherTab]) await page.getByText("And milk").waitFor({ state: "detached" });
  await otherTab.close();
  await logIn(bob, "cat");
  await unlock(bob, "cat");
  await write(bob, "Only mine");
  assert.equal(await bob.getByText(/bread|milk|bob@/).count(), 0);
  await press(bob, "Log out");
  await logIn(bob, "bob");
  await bob.getByRole("heading", { name: "Enter your passphrase" }).waitFor();
  await unlock(bob, "bob");
  await bob.getByText("And milk").waitFor();

  await bob.getByLabel("New address").fill("robert@example.com");
  await press(bob, "Change");
  await bob.getByText("robert@example.com. Seats").waitFor();
  await ann.reload();
  await ann.getByText("robert@example.com").waitFor();

  await ann.getByLabel("Leaver").fill("bob");
  await press(ann, "Suspend");
  await bob.getByText("And milk").waitFor({ state: "detached" });
  await ann.getByText("Seats that you pay for: 1").waitFor();
  assert.deepEqual([...ann.problems, ...bob.problems], []);
});
