// The server hands out public keys and account keys of its own.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { describe, test } from "node:test";
import { join } from "../support/people.mjs";
import { base64, flipped, patched, unbase64 } from "./kit/bytes.mjs";
import { Chains, manifestOf } from "./kit/chains.mjs";
import { grant, newIdentity, tokenKeys } from "./kit/keys.mjs";
import { alterSyncs } from "./kit/liar.mjs";
import { fails, isRoute, startStage } from "./kit/stage.mjs";
import { Thief } from "./kit/thief.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, bob, cat] = await stage.people("Ann", "Bob", "Cat");
const eve = newIdentity();

/** An account in its second epoch, with Bob in it and a link open. */
async function shared() {
  const account = await ann.createAccount({ name: "Household" });
  await account.put("rent", 900);
  const bobs = await join(account, bob);
  const invite = await account.invite();
  await account.rotateKey();
  return { account, bobs, invite };
}

/** The epochs whose keys `holder` can open in all the account's traffic so far. */
async function epochsOpenedBy(holder, account) {
  const thief = new Thief(account.id, (await Chains.of(ann, account.id)).entries);
  return (await thief.overhear(stage.proxy.exchanges).steal({ holders: [holder] })).epochs;
}

describe("it swaps a public key in the list of recipients", () => {
  const swap = (id) =>
    stage.alter("GET /recipients", ({ items }) => {
      items.find((item) => item.id === id).sealingKey = base64(eve.sealingKey);
    });
  const cases = {
    "a member's, in a rotation": ({ account }) => [bob.id, () => account.rotateKey()],
    "the rotator's own": ({ account }) => [ann.id, () => account.rotateKey()],
    "an invitation's, in a removal": ({ account, invite }) => [
      invite.id,
      () => account.removeMember(bob.id, { keep: [invite.id] }),
    ],
    "an invitation's, in a repair": ({ account, invite }) => [
      invite.id,
      () => account.repairInvite(invite.id),
    ],
    "a member's, when a leaked link is withdrawn": ({ account, invite }) => [
      bob.id,
      () => account.revokeInvite(invite.id, { rotate: true }),
    ],
    "an invitation's, in the rotation that a write makes after someone left": async (made) => {
      await made.bobs.leave();
      await made.account.sync();
      return [made.invite.id, () => made.account.put("rent", 950)];
    },
  };
  for (const [whose, prepare] of Object.entries(cases)) {
    test(whose, async () => {
      const made = await shared();
      const [id, call] = await prepare(made);
      const writes = stage.watchWrites();
      swap(id);
      await fails(call(), "tampered");
      assert.deepEqual(writes(), []);
      assert.equal(made.account.get("rent"), 900);

      stage.proxy.behave();
      await call();
      assert.deepEqual(await epochsOpenedBy(eve, made.account), []);
    });
  }

  test("or leaves a member out, to cut them off", async () => {
    const { account } = await shared();
    stage.alter("GET /recipients", (page) => {
      page.items = page.items.filter(({ id }) => id !== bob.id);
    });
    const writes = stage.watchWrites();
    await fails(account.rotateKey(), "tampered");
    assert.deepEqual(writes(), []);
  });

  test("or adds an outsider and a removed member, who get nothing", async () => {
    const { account, invite } = await shared();
    await account.removeMember(bob.id, { keep: [invite.id] });
    stage.alter("GET /recipients", ({ items }) => {
      for (const { id, sealingKey } of [eve, bob.keys])
        items.push({ id, sealingKey: base64(sealingKey), vacancy: null });
    });
    await account.rotateKey();
    assert.deepEqual(await epochsOpenedBy(eve, account), []);
    assert.deepEqual(await epochsOpenedBy(bob.keys, account), [0, 1]);
    assert.deepEqual(await epochsOpenedBy(tokenKeys(invite.token), account), [0, 1, 2, 3]);
  });
});

describe("it swaps the request that an admin approves", () => {
  const swaps = {
    "its public key": () => ({ sealingKey: base64(eve.sealingKey) }),
    "for its own, made with the token that it mailed": (chains, invite) => ({
      join: base64(chains.request(eve, invite)),
      sealingKey: base64(eve.sealingKey),
    }),
    "for one with a false signature": (chains, invite) => ({
      join: base64(flipped(chains.request(cat.keys, invite), -40)),
    }),
  };
  for (const [what, swap] of Object.entries(swaps)) {
    test(what, async () => {
      const { account } = await shared();
      const invite = await account.invite({ approval: true });
      await cat.acceptInvite(invite.link);
      const chains = await Chains.of(ann, account.id);
      stage.alter(`GET /requests/${cat.id}`, (request) => Object.assign(request, swap(chains, invite)));
      const writes = stage.watchWrites();
      await fails(account.approve(cat.id), "tampered");
      assert.deepEqual(writes(), []);

      stage.proxy.behave();
      await account.approve(cat.id);
      assert.equal((await cat.openAccount(account.id)).get("rent"), 900);
      assert.deepEqual(await epochsOpenedBy(eve, account), []);
    });
  }
});

describe("it supplies an account key of its own", () => {
  /** Replaces every grant that a client is handed by what `change` gives, which may be nothing. */
  function replaceGrants(change, { forgeManifest = false } = {}) {
    alterSyncs(stage, (meta) => Object.assign(meta, { grants: meta.grants.flatMap(change) }));
    stage.alter("GET /grants", (page) => {
      page.items = page.items.flatMap(change);
      if (forgeManifest) page.manifest = base64(manifestOf(page.items));
    });
  }
  const ownKey = (account, holder) => (held) => ({
    ...held,
    sealed: grant(randomBytes(32), account.id, held.epoch, { ...holder, id: held.recipient }),
  });
  const respell = (change) => (held) => ({ ...held, sealed: base64(change(unbase64(held.sealed))) });

  const lies = {
    "sealed to the member": (account) => replaceGrants(ownKey(account, bob.keys)),
    "with a manifest that blames the rotator": (account) =>
      replaceGrants(ownKey(account, bob.keys), { forgeManifest: true }),
    "which is an earlier epoch's, that a removed member would know": async (account) => {
      const old = (await Chains.of(ann, account.id)).keys.get(0);
      replaceGrants((held) => ({ ...held, sealed: grant(old, account.id, held.epoch, bob.keys) }));
    },
    "which is another account's": async () => {
      const { items } = await bob.ask(`GET /accounts/${(await shared()).account.id}/grants`);
      replaceGrants(() => items[0]);
    },
    "or spoils the true one": () => replaceGrants(respell((sealed) => flipped(sealed, -1))),
    "or spoils the true one by its claim, to blame the rotator": () =>
      replaceGrants((held) => ({ ...held, claim: base64(patched(randomBytes(72), 0, [1])) })),
    "or withholds the newest": () => replaceGrants((held) => (held.epoch === 0 ? held : [])),
    "or names an epoch that the log lacks": () =>
      replaceGrants((held) => ({ ...held, epoch: held.epoch + 5 })),
    "or one of another format version": () => {
      replaceGrants(respell((sealed) => patched(sealed, 0, [2])));
      return "unsupported_version";
    },
  };
  for (const [how, lie] of Object.entries(lies)) {
    test(how, async () => {
      // Bob's open account has not yet heard of the rotation.
      const [{ account, bobs }, device] = [await shared(), await bob.device()];
      await account.put("rent", 950);
      const code = (await lie(account)) ?? "tampered";
      const writes = stage.watchWrites();
      await fails(device.openAccount(account.id), code);
      await fails(bobs.sync(), code);
      await fails(bobs.rotateKey(), code);
      assert.deepEqual(writes(), []);
      assert.deepEqual([bobs.get("rent"), bobs.problems], [900, []]);

      stage.proxy.behave();
      await bobs.put("bread", 4);
      const records = (await device.openAccount(account.id)).list().map(({ value }) => value);
      assert.deepEqual(records, [950, 4]);
    });
  }

  test("sealed to the invitation that someone joins by", async () => {
    const { account, invite } = await shared();
    replaceGrants(ownKey(account, tokenKeys(invite.token)));
    const writes = stage.watchWrites();
    await fails(cat.acceptInvite(invite.link), "tampered");
    assert.deepEqual(writes(), []);
    stage.proxy.behave();
    assert.equal((await cat.openAccount(account.id)).get("rent"), 900);
  });

  test("to the founder of a new account", async () => {
    const account = {};
    stage.proxy.onRequest = (request) => {
      if (isRoute(request, "GET /sync")) account.id = request.path.match(/[0-9a-f]{64}/)[0];
    };
    replaceGrants(ownKey(account, ann.keys));
    await fails(ann.createAccount({ name: "Household" }), "tampered");
    stage.proxy.behave();
    assert.equal((await ann.openAccount(account.id)).name, "Household");
  });
});

test("it gives an account the encrypted name of another", async () => {
  const [{ account }, other] = [await shared(), await ann.createAccount({ name: "Other" })];
  const { name } = await Chains.of(ann, other.id);
  alterSyncs(stage, (meta) => Object.assign(meta, { name }));
  const device = await ann.device();
  await fails(device.openAccount(account.id), "tampered");
  stage.proxy.behave();
  assert.equal((await device.openAccount(account.id)).name, "Household");
});
