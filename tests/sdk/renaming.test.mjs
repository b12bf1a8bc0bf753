// `account.rename`, between honest devices and from a server that lies.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as reader from "../interop/reader/index.mjs";
import { base64, flipped, hex, join as joinBytes, run, unbase64 } from "../security/kit/bytes.mjs";
import { encrypt } from "../security/kit/keys.mjs";
import { alterSyncs } from "../security/kit/liar.mjs";
import { fails, isRoute, startStage } from "../security/kit/stage.mjs";
import { DROP } from "../support/proxy.mjs";
import { waitFor } from "../support/wait.mjs";
import { household, once } from "./household.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, bob, cat] = await stage.people("Ann", "Bob", "Cat");

const listed = async (client, { id }) => (await client.listAccounts()).find((row) => row.id === id).name;
const download = (who, { id }) => reader.download((query) => who.ask(`GET /accounts/${id}/sync?${query}`));
const lastNaming = () =>
  stage.proxy.exchanges.findLast(({ request }) => isRoute(request, "PUT /name")).request.json.naming;

function show(naming, renames = 99) {
  stage.proxy.behave();
  alterSyncs(stage, (meta) => Object.assign(meta, { naming, renames }));
}

/** A naming as docs/protocol.md has it, under the log as `state` saw it, whether or not the rules allow it. */
function forge({ log, keyring }, signer, name, count = 1, author = signer) {
  const box = encrypt(keyring.subkey(log.epoch, "key-name"), Buffer.from(name), hex(author.id));
  const unsigned = joinBytes(
    [1],
    reader.u32(log.entries.length),
    reader.u32(count),
    hex(log.head),
    hex(author.id),
    run(box),
  );
  return base64(
    joinBytes(unsigned, signer.keys.sign(reader.labelled("sign-name", hex(log.accountId), unsigned))),
  );
}
const readAs = async (who, account) => reader.readAccount(who.keys, account.id, await download(who, account));

test("subscribers, lists, a second tab and a reload all get the new name", async () => {
  const [account, bobs] = await household(ann, bob);
  const [tab, unopened] = [await bob.reopen(), await bob.device()];
  const inTab = await tab.openAccount(account.id);
  assert.equal(await listed(unopened, account), "Household");
  const [heard, before] = [new Set(), bobs.snapshot()];
  const hear = (who) => [
    (change) => change.renamed && heard.add(who),
    { onStatus: () => heard.add(`${who} live`) },
  ];
  const stops = [
    bobs.subscribe(...hear("account")),
    unopened.subscribe(...hear("all")),
    ann.subscribe(...hear("own")),
  ];
  await waitFor(() => heard.size === 3);

  await account.rename("  Our flat 🏠 ");
  await waitFor(() => heard.size === 6);
  for (const stop of stops) stop();
  const names = [
    account.name,
    bobs.snapshot().name,
    await listed(unopened, account),
    await listed(tab, account),
    inTab.name,
  ];
  assert.deepEqual([before.name, ...names], ["Household", ...Array(5).fill("Our flat 🏠")]);

  stage.proxy.onRequest = () => DROP;
  const reloaded = await bob.reopen();
  assert.equal((await reloaded.openAccount(account.id, { offline: true })).name, "Our flat 🏠");
  assert.equal((await reloaded.localAccounts()).find(({ id }) => id === account.id).name, "Our flat 🏠");
  reloaded.close();
  assert.ok(!stage.proxy.exchanges.some(({ request }) => request.body.includes("Our flat")));
});

test("a writer who is behind learns the name with the refusal of their commit", async () => {
  const [account, bobs] = await household(ann, bob);
  await account.rename("Our flat");
  await account.rotateKey();
  await bobs.put("t2", 1);
  assert.equal(bobs.name, "Our flat");
});

test("two admins at once end with one name; a lost answer renames once; bad names are refused", async () => {
  const [account, bobs] = await household(ann, [bob, "admin"]);
  await Promise.all([account.rename("Ann's"), bobs.rename("Bob's"), account.invite()]);
  await Promise.all([account.sync(), bobs.sync()]);
  assert.match(account.name, /^(Ann|Bob)'s$/);
  assert.equal(bobs.name, account.name);

  const renames = async () =>
    (await ann.ask("GET /accounts")).items.find(({ id }) => id === account.id).renames;
  const before = await renames();
  stage.proxy.onReply = once("PUT /name", () => DROP);
  await account.rename("🏠".repeat(200));
  assert.deepEqual([account.name, await renames()], ["🏠".repeat(200), before + 1]);
  for (const name of [" ", "x".repeat(201), undefined]) await fails(account.rename(name), "invalid_request");
});

test("a pending invitation keeps the name that it was made with, and its newcomer sees the new one", async () => {
  const [account] = await household(ann);
  const earlier = await account.invite();
  await account.rename("Our flat");
  await account.rotateKey();
  assert.equal((await cat.previewInvite(earlier.link)).accountName, "Household");
  assert.equal((await cat.previewInvite((await account.invite()).link)).accountName, "Our flat");
  assert.equal((await cat.acceptInvite(earlier.link)).account.name, "Our flat");
});

test("no key of someone who has left opens a later name; the second reader reads it", async () => {
  const [account, , cats] = await household(ann, bob, cat);
  const { keyring } = await readAs(cat, account);
  await cats.leave();
  await account.rename("Without Cat");
  const { box, author } = reader.parseNaming(unbase64(lastNaming()));
  const { name, log } = await readAs(bob, account);
  assert.deepEqual([name, log.epoch, keyring.keys.size], ["Without Cat", 1, 1]);
  for (const epoch of [0, 1]) {
    const key = reader.subkeyOf(keyring.keys.get(0), "key-name", account.id, epoch);
    await assert.rejects(reader.openBox(key, box, hex(author)), { code: "decryption_failed" });
  }
});

test("a server cannot roll a name back or withhold it from a device that has seen it", async () => {
  const [account] = await household(ann, bob);
  await account.rename("Last");
  const device = await bob.device();
  const bobs = await device.openAccount(account.id);
  await account.rename("Between");
  const between = lastNaming();
  await account.rename("Last");
  await bobs.sync();
  for (const naming of [between, null]) {
    show(naming);
    stage.alter("GET /accounts", ({ items }) => items.map((row) => Object.assign(row, { renames: 99 })));
    const names = [
      await listed(await device.reopen(), account),
      (await (await device.reopen()).openAccount(account.id)).name,
    ];
    await bobs.sync();
    assert.deepEqual([...names, bobs.name], ["Last", "Last", "Last"]);
  }
});

test("a forged or altered name is refused, and one that a removed admin backdates is passed over", async () => {
  const [account] = await household(ann, bob, [cat, "admin"]);
  const state = await readAs(cat, account);
  const opened = async () => (await bob.device()).openAccount(account.id);
  show(forge(state, cat, "Rightful"));
  assert.equal((await opened()).name, "Rightful");
  const altered = base64(flipped(unbase64(forge(state, cat, "Altered")), -70));
  for (const naming of [forge(state, bob, "By a member"), forge(state, bob, "As Ann", 1, ann), altered]) {
    show(naming);
    await fails(opened(), "tampered");
  }

  stage.proxy.behave();
  await account.removeMember(cat.id);
  const bobs = await opened();
  const backdated = forge(state, cat, "Backdated", 2 ** 32 - 1);
  await assert.rejects(ann.ask(`PUT /accounts/${account.id}/name`, { naming: backdated }), {
    code: "forbidden",
  });
  show(backdated);
  await bobs.sync();
  assert.equal(bobs.name, "Household");
});
