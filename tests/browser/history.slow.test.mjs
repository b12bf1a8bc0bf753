// Taking changes back in the ledger: at once, from a row's own history, and from the page of recent changes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { join, people } from "../support/people.mjs";
import { waitFor } from "../support/wait.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import { addressOf, control, gone, household, payees, press, see } from "./steps.mjs";

const { server, phoneOf } = await startStage();
const [ann, bob] = await people(server, "Ann", "Bob");
await ann.updateUser({ recoveryKeySaved: true });

test("Ann undoes her own deletion, an edit of Bob's, and the 200 rows that he deleted by mistake", async () => {
  const account = await household(ann);
  const bobs = await join(account, bob);
  const page = await phoneOf(ann, addressOf(server, account));
  const change = (text) =>
    page.getByRole("list", { name: "Changes" }).getByRole("listitem").filter({ hasText: text });

  await press(page, /Baker/, "Delete", "Delete");
  await see(page, "No transactions yet");
  await audit(page, "deleted-with-undo");
  await press(page, "Undo");
  await see(page, "Transaction restored.", "-$4.50");
  await waitFor(async () => (await account.history({ id: "first" })).length === 3);

  await bobs.put("first", { payee: "Baker", cents: -4_500, date: "2025-03-04" });
  await bobs.put("first", { payee: "Baker <b>Street</b>", cents: -4_500, date: "2025-03-04" });
  await press(page, /Baker <b>Street/);
  await page.getByRole("dialog").getByText("History").click();
  await see(page, "Bob changed", "Ann deleted");
  await control(page, "Undo", change(/Before: Baker, -\$4\.50/)).click();
  await see(page, "Bob has changed it since, to: Baker <b>Street</b>");
  await audit(page, "row-history");
  await press(page, "Undo that too");
  await gone(page, "Edit transaction");
  await see(page, "Change undone.", "-$4.50");

  const rows = Array.from({ length: 200 }, (_, index) => [
    `r${index}`,
    { payee: `Shop ${index}`, cents: -100 },
  ]);
  await bobs.putMany(rows);
  await press(page, "History");
  await see(page, "They are kept for at least 30 days");
  await bobs.deleteMany(rows.map(([id]) => id));
  await see(page, "Bob deleted");
  await audit(page, "recent-changes");
  await page.setViewportSize({ width: 320, height: 640 });
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  await control(page, "Restore", change("Shop 199,")).click();
  await see(page, "Ann added");
  await control(page, "Undo all", change("Bob made 200 changes at once").first()).click();
  await see(page, "199 changes undone.");
  assert.equal((await payees(account)).length, 201);
});

test("a viewer reads the history since they were invited, and has nothing to press", async () => {
  const account = await household(ann);
  await account.put("old", { payee: "Lawyer", cents: -1 });
  await account.delete("old");
  await join(account, bob, { role: "viewer" });
  const page = await phoneOf(bob, addressOf(server, account, "history"));
  await see(page, "No changes to show");
  await audit(page, "no-changes");
  await account.delete("first");
  await see(page, "Ann deleted", "Baker");
  assert.equal(await control(page, "Restore").or(page.getByText("Lawyer")).count(), 0);
});
