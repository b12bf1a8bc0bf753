// Names and addresses are the server's word. A device remembers whom it has seen and verified, and shows a change.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { join } from "../support/people.mjs";
import { fails, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, bob, cat, mal] = await stage.people("Ann", "Bob", "Cat", "Mal");

const contact = ({ login: { name, email } }) => ({ name, email });
const before = (client) => ({ id: client.id, ...contact(client) });
const rowOf = async (account, { id }) => (await account.members()).find((row) => row.id === id);

/** From now on the lists in `routes` give each `[client, fields]`. */
function relabel(labels, routes = ["GET /members", "GET /people"]) {
  stage.proxy.behave();
  for (const route of routes) {
    stage.alter(route, ({ items }) => {
      for (const [{ id }, fields] of labels) Object.assign(items.find((row) => row.id === id) ?? {}, fields);
    });
  }
}

/** A new device of Ann's that has seen Bob and Cat. */
async function acquainted() {
  const device = await ann.device();
  const account = await device.createAccount({ name: "Household" });
  for (const client of [bob, cat]) await join(account, client);
  assert.ok((await account.members()).every(({ changed }) => !changed));
  return { device, account, reloaded: async () => (await device.reopen()).openAccount(account.id) };
}

const SWAPPED = [
  [bob, contact(cat)],
  [cat, contact(bob)],
];

describe("known keys under another name", () => {
  test("two members' names are swapped, which shows until the user has taken note, across reloads", async () => {
    const { account, reloaded } = await acquainted();
    relabel(SWAPPED);
    for (const view of [account, account, await reloaded()]) {
      for (const client of [bob, cat])
        assert.deepEqual((await rowOf(view, client)).changed, { kind: "name", before: before(client) });
    }
    await account.acknowledgeChange(bob.id);
    const view = await reloaded();
    assert.deepEqual(
      [(await rowOf(view, bob)).changed, (await rowOf(view, cat)).changed.kind],
      [null, "name"],
    );
  });

  test("only an address is changed, or a name is first left out", async () => {
    const { account } = await acquainted();
    relabel([
      [bob, { email: mal.login.email }],
      [cat, { name: null }],
    ]);
    assert.equal((await rowOf(account, bob)).changed?.kind, "name");
    relabel([[cat, { name: "Dan" }]]);
    assert.deepEqual((await rowOf(account, cat)).changed, { kind: "name", before: before(cat) });
  });

  test("the names are swapped only where they stand for authors", async () => {
    const { account } = await acquainted();
    relabel(SWAPPED, ["GET /people"]);
    for (let round = 0; round < 2; round++) {
      await account.people();
      for (let look = 0; look < 2; look++) assert.equal((await rowOf(account, bob)).changed?.kind, "name");
    }
  });
});

describe("a known name with other keys", () => {
  const disguises = {
    "name and address": contact(bob),
    address: { email: bob.login.email },
    "address in capitals": { email: bob.login.email.toUpperCase() },
    "name with an accent and an invisible mark": { name: "bób\u200b" },
  };
  for (const [what, fields] of Object.entries(disguises)) {
    test(`a request under a member's ${what} is shown as that, in another account too`, async () => {
      const { device } = await acquainted();
      const account = await (await device.reopen()).createAccount({ name: "Club" });
      await mal.acceptInvite((await account.invite({ approval: true })).link);
      relabel([[mal, fields]]);
      const { changed, verified } = await rowOf(account, mal);
      assert.deepEqual([changed, verified], [{ kind: "keys", before: before(bob) }, false]);
    });
  }

  test("also if the keys were first shown with no name", async () => {
    const { account } = await acquainted();
    await join(account, mal);
    relabel([[mal, { name: null, email: null }]]);
    await account.members();
    relabel([[mal, contact(bob)]]);
    assert.deepEqual((await rowOf(account, mal)).changed, { kind: "keys", before: before(bob) });
  });

  test("the verified mark stays with the keys", async () => {
    const { account, reloaded } = await acquainted();
    await join(account, mal);
    relabel([[mal, contact(bob)]]);
    assert.equal((await rowOf(account, mal)).changed?.kind, "keys");
    await account.markVerified(bob.id);
    const view = await reloaded();
    assert.deepEqual([(await rowOf(view, bob)).verified, (await rowOf(view, mal)).verified], [true, false]);
    await view.markVerified(bob.id, false);
    assert.equal((await rowOf(account, bob)).verified, false);
    await fails(account.markVerified("ab".repeat(32)), "not_found");
  });
});

describe("a link to an account of the server's own, named like the real one", () => {
  async function lure(device) {
    const fake = await mal.createAccount({ name: "Household" });
    relabel([[mal, contact(ann)]]);
    return join(fake, device);
  }
  const inviterIn = async (account) => (await account.members()).find(({ invitedYou }) => invitedYou);

  test("the newcomer sees an inviter whom they have not verified, with a number that the real one lacks", async () => {
    const real = await ann.createAccount({ name: "Household" });
    const { safetyNumber } = await rowOf(real, ann);
    const device = await bob.device();
    const inviter = await inviterIn(await lure(device));
    assert.deepEqual([inviter?.name, inviter?.verified], ["Ann", false]);
    assert.notEqual(inviter.safetyNumber, safetyNumber);

    const joined = await join(real, device);
    assert.equal((await inviterIn(joined)).safetyNumber, safetyNumber);
    await joined.markVerified(ann.id);
    const { verified, changed } = await inviterIn(joined);
    assert.deepEqual([verified, changed], [true, null]);
  });

  test("someone who knows the real inviter sees that the keys are not hers", async () => {
    const device = await cat.device();
    await (await join(await ann.createAccount({ name: "Club" }), device)).members();
    assert.deepEqual((await inviterIn(await lure(device)))?.changed, { kind: "keys", before: before(ann) });
  });
});
