// One account with a past, and the trial that every forged version of it is put through.

import assert from "node:assert/strict";
import { Chains } from "./chains.mjs";
import { deviceAt, serve } from "./liar.mjs";
import { fails } from "./stage.mjs";

/** Long enough for a commit to be hashed and decrypted by WebCrypto instead of the wasm module. */
export const LARGE = "x".repeat(6_000);
/** The server chooses where its pages end. */
const PAGE_SIZES = [4, Infinity];

/**
 * Ann owns it, Bob writes and Cat views. Mal was an admin, and was removed. `early` and `beforeRemoval` are
 * the chains at two earlier times; all that a test may forge comes after `early`.
 */
export async function household(stage) {
  const [ann, bob, cat, mal] = await stage.people("Ann", "Bob", "Cat", "Mal");
  const account = await ann.createAccount({ name: "Household" });
  await account.put("rent", 900);
  const early = await Chains.of(ann, account.id);

  const links = {
    used: await account.invite({ role: "member" }),
    viewer: await account.invite({ role: "viewer" }),
    mals: await account.invite({ role: "admin", maxUses: 5 }),
    open: await account.invite({ role: "member" }),
    approval: await account.invite({ role: "member", approval: true }),
  };
  const bobs = (await bob.acceptInvite(links.used.link)).account;
  await cat.acceptInvite(links.viewer.link);
  const mals = (await mal.acceptInvite(links.mals.link)).account;
  await mals.put("fuel", 60);
  await account.put("lease", LARGE);
  const beforeRemoval = await Chains.of(ann, account.id);
  await account.removeMember(mal.id, { keep: [links.open.id] });
  await bobs.put("bread", 4);
  await account.put("rent", 950);
  await account.put("deed", LARGE);
  await bobs.put("milk", 2);

  let trials = 0;
  const forge = async (change) => {
    const chains = await Chains.of(ann, account.id);
    await change(chains);
    return chains;
  };

  /** Shows the forgery to a new device, an open account and a stored cache, whole and in pages. */
  async function refuses(change, { code = "tampered", alter } = {}) {
    const chains = await forge(change);
    const [fresh, open] = [await ann.device(), await deviceAt(stage, ann, early)];
    const verified = open.account.list();
    const writes = stage.watchWrites();

    for (const pageSize of PAGE_SIZES) {
      serve(stage, chains, { pageSize, alter });
      await fails(fresh.openAccount(account.id), code);
      await fails(open.account.sync(), code);
    }
    await fails(open.account.rotateKey(), code);
    await fails(open.account.invite(), code);
    const restarted = await open.device.reopen();
    await fails(restarted.openAccount(account.id), code);

    assert.deepEqual(writes(), [], "no key is sealed to anyone");
    assert.equal(await fresh.localCopy(account.id), null);
    assert.deepEqual(open.account.list(), verified);
    assert.deepEqual((await restarted.localCopy(account.id)).records, verified);

    stage.proxy.behave();
    await open.account.put("trials", ++trials);
    await account.sync();
    assert.equal(account.get("trials"), trials);
    for (const device of [fresh, open.device, restarted]) {
      assert.deepEqual((await device.openAccount(account.id)).list(), account.list());
      device.close();
    }
  }

  /** The control: what the rightful keys sign is taken, so a refusal is not due to clumsy forging. */
  async function accepts(change, task) {
    const chains = await forge(change);
    serve(stage, chains, { pageSize: task ? Infinity : 4 });
    return (await ann.device()).openAccount(account.id, task);
  }

  return { ann, bob, cat, mal, account, links, early, beforeRemoval, forge, refuses, accepts };
}
