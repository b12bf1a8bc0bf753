// On phones: one link for several accounts, the inbox, removing someone from everywhere, and opening a share.

import assert from "node:assert/strict";
import { test } from "node:test";
import { join, people } from "../support/people.mjs";
import { audit } from "./audit.mjs";
import { startStage } from "./stage.mjs";
import { addressOf, copy, fill, gone, household, press, see, unfold } from "./steps.mjs";

const { server, phone, phoneOf } = await startStage();
const [ann, bob] = await people(server, "Ann", "Bob");
await Promise.all([ann, bob].map((person) => person.updateUser({ recoveryKeySaved: true })));
const accounts = [];
for (const name of ["Orchard", "<b>Cellar</b>", "Barn", "Yard"]) accounts.push(await household(ann, name));
const [orchard, , barn, yard] = accounts;
const namesFor = async (client) => (await client.listAccounts()).map(({ name }) => name).sort();

test("someone joins two accounts by one link, a third from the inbox, and is removed from all", async () => {
  const [anns, bobs] = await Promise.all([phoneOf(ann, addressOf(server, orchard, "members")), phoneOf(bob)]);
  await press(anns, "Invite");
  await anns.getByText("More accounts").click();
  await fill(anns, { "<b>Cellar</b>": true });
  await audit(anns, "invite-many");
  await press(anns, "Create invitation");
  await bobs.goto(await copy(anns, "Copy link"));
  await see(bobs, "2 accounts", "Orchard, <b>Cellar</b>");
  await audit(bobs, "invitation-many");
  await press(bobs, "Join");
  await see(bobs, "Baker");

  await anns.goto(addressOf(server, barn, "members"));
  await press(anns, "Invite");
  await fill(anns, { "Someone you know": bob.user.id });
  await audit(anns, "invite-known");
  await press(anns, "Send invitation");
  await see(anns, "It waits for Bob");
  await yard.invite({ to: bob.user.id, message: "Only if you like" });
  await bobs.goto(server.publicUrl);
  await see(bobs, "Ann invited you to Barn", "Only if you like");
  await audit(bobs, "inbox");
  await bobs.getByRole("button", { name: "No, thanks" }).last().click();
  await gone(bobs, "Only if you like");
  await press(bobs, "Join");
  await see(bobs, "Baker");
  assert.deepEqual(await namesFor(bob), ["<b>Cellar</b>", "Barn", "Orchard"]);

  await join(await household(bob, "Bob's own"), ann);
  await anns.goto(addressOf(server, barn, "members"));
  await unfold(anns, "Bob");
  await press(anns, "Remove");
  await fill(anns, { "Remove from all my accounts": true });
  await audit(anns, "remove-everywhere");
  await press(anns, "Remove");
  await see(anns, "Not removed everywhere", "Bob's own");
  await audit(anns, "remove-everywhere-left");
  assert.deepEqual(await namesFor(bob), ["Bob's own"]);
});

test("a share is opened by a tap alone, with or without a login", async () => {
  const { link } = await orchard.share("<i>4711</i>\nThen turn left", { label: "Gate code", maxUses: 2 });
  const [stranger, member] = [await phone(link), await phoneOf(bob)];
  await member.goto(link);
  for (const page of [stranger, member]) await see(page, "Shared with you", "Gate code");
  await audit(stranger, "share");
  assert.equal((await orchard.shares())[0].uses, 0);
  for (const page of [stranger, member]) {
    await press(page, "Open it");
    await see(page, "<i>4711</i>");
  }
  await audit(stranger, "share-opened");
  await see(await phone(link), "This is no longer shared");
});
