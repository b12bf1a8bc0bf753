// Mal sends the honest server whatever it cannot check. She can still be removed, and the account read.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { describe, test } from "node:test";
import { labelled } from "../interop/reader/index.mjs";
import { untimed } from "../sdk/household.mjs";
import { loseEveryKey } from "../support/logins.mjs";
import { join } from "../support/people.mjs";
import { base64, join as concat, patched } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { sql } from "./kit/database.mjs";
import { LARGE } from "./kit/household.mjs";
import { newIdentity, tokenKeys, withSealingKey } from "./kit/keys.mjs";
import { fails, isRoute, refusal, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage({ database: "sqlite" });
const [ann, bob, cat, dan, mal] = await stage.people("Ann", "Bob", "Cat", "Dan", "Mal");

/** Ann's account, with Bob and Mal in it, a link open for Cat, and records in two epochs. */
async function withMal(role = "member") {
  const account = await ann.createAccount({ name: "Household" });
  await account.put("first", 1);
  await account.rotateKey();
  const [bobs, mals] = [await join(account, bob), await join(account, mal, { role })];
  const invite = await account.invite();
  await account.put("second", 2);
  const chains = await Chains.of(mal, account.id);
  const to = [ann.keys, bob.keys, mal.keys, { ...tokenKeys(invite.token), id: invite.id }];
  return {
    account,
    bobs,
    mals,
    invite,
    chains,
    rotate: (options) =>
      mal.ask(`POST /accounts/${account.id}/entries`, chains.rotate(mal.keys, { to, ...options })),
    write(content, options) {
      const { header, body } = chains.commit(mal.keys, content, options);
      const route = options?.part ? "parts" : "commits";
      return mal.ask(`POST /accounts/${account.id}/${route}`, concat(header, body));
    },
  };
}

const values = (account) => Object.fromEntries(account.list().map(({ id, value }) => [id, value]));
const problems = (account) => account.problems.map(({ kind, author }) => [kind, author]);

/** Ann removes Mal from a device with nothing stored; then old members, a new device and a newcomer agree. */
async function assertRecovers({ account, bobs, mals, invite }, more = {}) {
  await (await (await ann.device()).openAccount(account.id)).removeMember(mal.id, { keep: [invite.id] });
  await fails(mals.sync(), "forbidden");
  await bobs.put("third", 3);
  const cats = (await cat.acceptInvite(invite.link)).account;
  await account.sync();
  for (const view of [account, bobs, cats, await (await bob.device()).openAccount(account.id)]) {
    assert.deepEqual([view.name, values(view)], ["Household", { first: 1, second: 2, third: 3, ...more }]);
  }
}

describe("a public key that nothing can be sealed to", () => {
  const badKeys = {
    "a low-order X25519 point": patched(mal.keys.sealingKey, -32, Buffer.alloc(32)),
    "an ML-KEM key that is out of range": patched(mal.keys.sealingKey, 0, [0xff, 0xff, 0xff]),
  };
  for (const [what, sealingKey] of Object.entries(badKeys)) {
    const bad = withSealingKey(dan.keys, sealingKey);

    test(`${what} is refused at sign-up`, async () => {
      const signUp = stage.proxy.exchanges.find(({ request }) => isRoute(request, "POST /users")).request
        .json;
      const context = signUp.identity.password.credentialId;
      Object.assign(signUp.identity, {
        signingKey: base64(bad.signingKey),
        sealingKey: base64(sealingKey),
        proof: base64(concat([1], bad.sign(concat(labelled("sign-proof"), [1], context)))),
      });
      await assert.rejects(dan.ask("POST /users", { ...signUp, email: "bad-key@example.com" }), {
        code: "invalid_request",
        message: /key/i,
      });
    });

    test(`${what}, planted in the database, blocks no rotation or removal`, async () => {
      await sql(
        stage.server,
        `INSERT INTO identities (id, user_id, active, created_at, signing_key, sealing_key)
         SELECT x'${bad.id}', user_id, active, created_at, signing_key,
         x'${sealingKey.toString("hex")}' FROM identities WHERE id = x'${dan.id}'`,
      );
      const made = await withMal();
      const link = await made.account.invite();
      await dan.ask("POST /invitations/accept", {
        lookup: base64(tokenKeys(link.token).lookup),
        join: base64(made.chains.request(bad, link)),
        claim: base64(randomBytes(72)),
      });
      const writes = stage.watchWrites();
      await made.account.rotateKey();
      assert.equal(
        writes()
          .at(-1)
          .json.grants.find(({ recipient }) => recipient === bad.id).sealed,
        "",
      );
      await assertRecovers(made);
      await made.account.removeMember(bad.id);
      assert.ok((await made.account.members()).every(({ id }) => id !== bad.id));
    });
  }
});

describe("a rotation", () => {
  const falseGrants = {
    "of another key": (honestly) => honestly(randomBytes(32)),
    "of noise": () => base64(patched(randomBytes(1169), 0, [1])),
    "of another format version": () => base64(patched(randomBytes(1169), 0, [2])),
    "that are empty": () => "",
  };
  for (const [what, give] of Object.entries(falseGrants)) {
    test(`with grants ${what}`, async () => {
      const made = await withMal();
      await made.rotate({ seal: (_, honestly) => give(honestly) });
      await made.write([["first", "under a key that only Mal has"]]);
      await made.account.sync();
      assert.deepEqual(values(made.account), { first: 1, second: 2 });
      assert.deepEqual(problems(made.account), [
        ["false_grant", mal.id],
        ["missing_key", mal.id],
      ]);
      await assertRecovers(made);
    });
  }

  test("that leaves out only the owner, while others write under it", async () => {
    const made = await withMal();
    await made.rotate({ seal: ({ id }, honestly) => honestly(id === ann.id ? randomBytes(32) : undefined) });
    await made.bobs.put("meanwhile", "Bob's");
    await made.account.sync();
    assert.equal(made.account.get("meanwhile"), undefined);
    await fails(made.account.compact(), "unreadable_records");
    await assertRecovers(made, { meanwhile: "Bob's" });
  });

  test("that leaves out an invitation, by which someone then joins", async () => {
    const made = await withMal();
    await made.rotate({
      seal: ({ id }, honestly) => honestly(id === made.invite.id ? randomBytes(32) : undefined),
    });
    const cats = (await cat.acceptInvite(made.invite.link)).account;
    assert.deepEqual([cats.list(), problems(cats)[0]], [[], ["false_grant", mal.id]]);
    await made.account.removeMember(mal.id);
    await cats.sync();
    assert.deepEqual([cats.name, values(cats)], ["Household", { first: 1, second: 2 }]);
  });

  const falseLinks = {
    "without a link to the earlier keys": () => [],
    "whose link holds another key": ({ epoch }) => [[epoch, randomBytes(32)]],
    "whose link skips an epoch": ({ keys }) => [[0, keys.get(0)]],
  };
  for (const [how, links] of Object.entries(falseLinks)) {
    test(how, async () => {
      const made = await withMal();
      await made.rotate({ links: links(made.chains) });
      await made.write([["mals", "readable"]]);
      await assertRecovers(made, { mals: "readable" });
    });
  }

  test("without a link is mended by the next honest write", async () => {
    const made = await withMal();
    await made.rotate({ links: [] });
    await made.bobs.sync();
    await made.bobs.put("third", 3);
    const cats = (await cat.acceptInvite(made.invite.link)).account;
    assert.deepEqual(values(cats), { first: 1, second: 2, third: 3 });
  });

  test("with false grants, made afresh each time the removal is about to land", async () => {
    const made = await withMal();
    let refused;
    stage.proxy.onRequest = async (request) => {
      if (!isRoute(request, "POST /entries") || refused) return;
      await made.rotate({ seal: () => "" }).catch((error) => {
        refused = error.code;
      });
    };
    await assertRecovers(made);
    assert.equal(refused, "conflict");
    assert.ok(made.chains.epoch > 3);
  });
});

describe("a commit", () => {
  const evil = (padding) => JSON.stringify(["first", `changed${padding}`]);
  const malformed = {
    "is not JSON": (padding) => `[${evil(padding)}`,
    "is not UTF-8": (padding) => concat(`[${evil(padding)},["x","`, [0xff], '"]]'),
    "is no list": (padding) => `{"first":${evil(padding)}}`,
    "has one malformed operation": (padding) => `[${evil(padding)},[7,7]]`,
    "hides a second commit behind a zero byte": (padding) => `[]\0[${evil(padding)}]`,
    "names a record that nobody could delete, by an empty id": (padding) => `[${evil(padding)},["",1]]`,
    "names a record that nobody could delete, by a long id": (padding) =>
      `[${evil(padding)},["${"i".repeat(1025)}",1]]`,
  };

  for (const [size, padding] of Object.entries({ small: "", large: LARGE })) {
    /** Bob's true commit stands right behind, and must come to no harm. */
    async function assertPassedOver(made, count) {
      await made.bobs.put("behind", padding);
      await made.account.sync();
      assert.deepEqual(problems(made.account), Array(count).fill(["undecryptable_commit", mal.id]));
      const version = made.bobs.versionOf("behind");
      assert.deepEqual(untimed(made.account.list().at(-1)), {
        id: "behind",
        value: padding,
        author: bob.id,
        version,
      });
      await assertRecovers(made, { behind: padding });
    }

    for (const [how, content] of Object.entries(malformed)) {
      test(`that is ${size} and ${how}`, async () => {
        const made = await withMal();
        await made.write(content(padding));
        await assertPassedOver(made, 1);
      });
    }

    test(`that is ${size} and does not decrypt`, async () => {
      const made = await withMal();
      const sound = () => made.chains.copy().commit(mal.keys, `[${evil(padding)}]`, { time: null }).body;
      await made.write("", { body: patched(randomBytes(60 + padding.length), 0, [1]) });
      await made.write("", { body: patched(sound(), 0, [2]) });
      await made.write("", { body: sound().subarray(0, -1) });
      await assertPassedOver(made, 3);
    });

    test(`that is ${size} and holds a ciphertext made for another place`, async () => {
      const [made, elsewhere] = [await withMal(), await withMal()];
      const moved = (chains, options) => ({
        body: chains.copy().commit(mal.keys, `[${evil(padding)}]`, { ...options, time: null }).body,
      });
      const stale = moved(made.chains);
      await made.write("", moved(Object.assign(made.chains.copy(), { id: elsewhere.account.id })));
      await made.write("", stale);
      await made.write("", moved(made.chains, { epoch: 0 }));
      await made.write("", moved(made.chains, { author: ann.id }));
      await made.write("", moved(made.chains, { part: [0, 1] }));
      await assertPassedOver(made, 5);
    });
  }

  test("whose value is nested 100,000 deep", async (t) => {
    t.mock.method(console, "warn", () => {});
    const made = await withMal();
    await made.write(`[["deep",${"[".repeat(100_000)}${"]".repeat(100_000)}]]`);
    await made.bobs.sync();
    assert.equal(made.bobs.get("second"), 2);
    await made.account.delete("deep");
    await made.account.compact();
    await assertRecovers(made);
  });

  test("that names a record `__proto__` harms no other", async () => {
    const made = await withMal();
    await made.write('[["__proto__",{"__proto__":{"polluted":true}}]]');
    await made.account.sync();
    assert.deepEqual([made.account.get("polluted"), {}.polluted], [undefined, undefined]);
    await made.account.delete("__proto__");
    await assertRecovers(made);
  });
});

describe("an admin's snapshot", () => {
  const groups = [[mal.id, 1, [["first", "changed"]]]];
  const snapshots = {
    "that does not decrypt": ({ write }) => write("", { part: [0, 1], body: randomBytes(80) }),
    "that is malformed": ({ write }) => write([["first", "changed"]], { part: [0, 1] }),
    "that gives a record a version from the future": ({ write }) =>
      write([[mal.id, 99, [["first", "changed"]]]], { part: [0, 1] }),
    "of which one part is malformed": async ({ write }) => {
      await write(groups, { part: [0, 3] });
      await write("{}", { part: [1, 3] });
      await write(groups, { part: [2, 3] });
    },
  };
  for (const [how, send] of Object.entries(snapshots)) {
    test(`${how} is passed over, and the owner's device puts the records back`, async () => {
      const made = await withMal("admin");
      await send(made);
      await made.account.sync();
      assert.deepEqual(values(made.account), { first: 1, second: 2 });
      assert.deepEqual(problems(made.account), [["undecryptable_commit", mal.id]]);
      await made.account.compact();
      await assertRecovers(made);
    });
  }

  test("that is never finished changes nothing", async () => {
    const made = await withMal("admin");
    await made.write(groups, { part: [0, 2] });
    await assertRecovers(made);
  });
});

describe("a replacement", () => {
  /** Sends the entry by which `signer` puts `successor` in the place of `old`, with a grant for each who is due one. */
  function replace({ account, chains, invite }, signer, old, successor, options = {}) {
    const { as = signer.keys, others = [ann, bob, mal], ...rest } = options;
    const link = old.id === ann.id ? [] : [{ ...tokenKeys(invite.token), id: invite.id }];
    const to = [...others.map(({ keys }) => keys).filter(({ id }) => id !== old.id), successor, ...link];
    const body = chains.copy().rotate(as, { to, succession: chains.succession(successor, old.id), ...rest });
    return signer.ask(`POST /accounts/${account.id}/entries`, body);
  }

  test("of herself, without having reported a lost device, is refused", async () => {
    const made = await withMal();
    for (const successor of [newIdentity(), dan.keys]) {
      await assert.rejects(replace(made, mal, mal, successor), {
        code: "forbidden",
        message: /reported a lost device/,
      });
    }
    await assertRecovers(made);
  });

  test("of a member or the owner who has not asked to return is refused", async () => {
    const made = await withMal("admin");
    for (const old of [bob, ann])
      await assert.rejects(replace(made, mal, old, dan.keys), { code: "not_found" });
    await assertRecovers(made);
  });

  test("of a member who has asked is refused without the role, and for any keys but theirs", async () => {
    const [fay] = await stage.people("Fay");
    const [asMember, asAdmin] = [await withMal(), await withMal("admin")];
    for (const made of [asMember, asAdmin]) {
      await join(made.account, fay);
      made.chains = await Chains.of(mal, made.account.id);
    }
    const old = { id: fay.id };
    await loseEveryKey(stage.server, fay);
    await (await fay.renewed()).askToReturn();
    const signed = async ({ account }) => {
      const { items } = await mal.ask(`GET /accounts/${account.id}/members`);
      return Buffer.from(items.find(({ returning }) => returning).returning.succession, "base64url");
    };

    await assert.rejects(replace(asMember, mal, old, fay.keys, { succession: await signed(asMember) }), {
      code: "forbidden",
    });
    await fails(asMember.mals.approve(fay.id), "forbidden");
    await fails(asMember.mals.decline(fay.id), "forbidden");
    await assert.rejects(replace(asAdmin, mal, old, dan.keys), { code: "not_found" });

    // With the role and the true request it lands, and a false grant in it is mended by her removal.
    const seal = ({ id }, honestly) => honestly(id === fay.id ? randomBytes(32) : undefined);
    await replace(asAdmin, mal, old, fay.keys, { succession: await signed(asAdmin), seal });
    const fays = await fay.openAccount(asAdmin.account.id);
    assert.deepEqual([fays.list(), problems(fays)[0]], [[], ["false_grant", mal.id]]);
    await assertRecovers(asAdmin);
    await fays.sync();
    assert.deepEqual(values(fays), { first: 1, second: 2, third: 3 });
  });

  // Last, because it gives Mal new keys.
  test("of herself with false grants is blamed on her, and her new keys can be removed", async () => {
    const made = await withMal();
    const old = mal.keys;
    stage.proxy.onRequest = (request) =>
      isRoute(request, "POST /entries") ? refusal(403, "forbidden") : undefined;
    await mal.secureIdentity({ password: mal.login.password });
    await mal.renewed();
    stage.proxy.behave();

    const options = { as: old, others: [ann, bob] };
    await assert.rejects(replace(made, mal, old, dan.keys, options), { code: "forbidden" });
    await replace(made, mal, old, mal.keys, { ...options, seal: (_, honestly) => honestly(randomBytes(32)) });
    await made.account.sync();
    assert.deepEqual(problems(made.account), [["false_grant", old.id]]);
    await assertRecovers(made);
  });
});
