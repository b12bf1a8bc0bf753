// What a copy of the database, the server's secret and a recording of all traffic give away: to someone who
// has lost access, and to someone who never had it.

import assert from "node:assert/strict";
import { hkdfSync, randomBytes } from "node:crypto";
import { describe, test } from "node:test";
import * as reader from "../interop/reader/index.mjs";
import { join } from "../support/people.mjs";
import { base64, join as concat, hex, unbase64 } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { copyDatabase } from "./kit/database.mjs";
import { tokenKeys } from "./kit/keys.mjs";
import { fails, startStage } from "./kit/stage.mjs";
import { Thief } from "./kit/thief.mjs";

const SECRET = randomBytes(32);
const stage = await startStage({
  database: "sqlite",
  env: { INVITE_SECRET: SECRET.toString("hex"), KEYFOLD_LOG_LEVEL: "trace" },
});
const [ann, bob, cat, mal] = await stage.people("Ann", "Bob", "Cat", "Mal");

/** The copy, with all that the secret opens in it: `secrets` are the server's keys, `opened` its plaintexts. */
async function breakIn() {
  const copy = await copyDatabase(stage.server);
  const derive = (key, purpose) =>
    Buffer.from(hkdfSync("sha256", key, "", `keyfold/v1/vault/${purpose}`, 32));
  const root = await reader.openBox(derive(SECRET, "root-wrap"), copy.tables.vault[0].wrapped_key);
  const [columns, opened] = [derive(root, "columns"), []];
  for (const [table, column] of [
    ["users", "name"],
    ["users", "address"],
    ["invitations", "address"],
  ]) {
    for (const row of copy.tables[table].filter((row) => row[column])) {
      opened.push(
        reader.fromUtf8(await reader.openBox(columns, row[column], concat(row.id, `${table}.${column}`))),
      );
    }
  }
  return { ...copy, opened, secrets: [SECRET, root, columns, derive(root, "hash")] };
}

function thiefOf({ id }, copy) {
  const rows = copy.tables.entries.filter((row) => row.account_id.equals(hex(id)));
  const entries = rows.sort((a, b) => a.position - b.position).map((row) => row.bytes);
  return new Thief(id, entries).search(copy);
}

/** The ids of the records in these plaintexts that say when they were written. */
function written(plaintexts) {
  return [...new Set(plaintexts.join().match(/(before|after)-\w+/g))].sort();
}

describe("after losing access, with every key and link that they ever had", () => {
  const ways = {
    "a removed admin": ({ account, keep }) => account.removeMember(mal.id, { keep }),
    "an admin who left": (made) => made.mals.leave(),
    "an admin who was demoted, and then removed": async ({ account, keep }) => {
      await account.changeRole(mal.id, "viewer");
      await account.removeMember(mal.id, { keep });
    },
  };
  for (const [who, loseAccess] of Object.entries(ways)) {
    test(`${who} decrypts all that came before, and nothing after`, async () => {
      const account = await ann.createAccount({ name: "Household" });
      await account.put("before-joining", 1);
      await account.rotateKey();
      const cameBy = await account.invite({ role: "admin", maxUses: 5 });
      const mals = (await mal.acceptInvite(cameBy.link)).account;
      const [used, open] = [await mals.invite(), await mals.invite({ expiresIn: null })];
      const bobs = (await bob.acceptInvite(used.link)).account;
      const [anns, needsApproval] = [await account.invite(), await account.invite({ approval: true })];
      await mals.rotateKey();
      await bobs.put("before-going", 2);
      const oldKeys = [...(await Chains.of(mal, account.id)).keys.values()];

      await loseAccess({ account, mals, keep: [anns.id] });
      // Bob's device has not heard of it yet, so the server refuses his first try.
      await bobs.put("after-stale", 3);
      await account.sync();
      const recording = stage.proxy.exchanges.length;
      await account.put("after-going", 4);
      await cat.acceptInvite(needsApproval.link);
      await account.approve(cat.id);
      await account.repairInvite(anns.id);
      await account.rotateKey();
      await account.put("after-rotating", 5);
      const later = await breakIn();
      await account.compact();
      const latest = await breakIn();

      const { exchanges } = stage.proxy;
      const accepted = exchanges.filter(({ reply }, index) => index >= recording || reply?.status < 300);
      const thief = thiefOf(account, latest).search(later).overhear(accepted);
      const links = [cameBy, used, open, needsApproval].map(({ token }) => tokenKeys(token));
      const loot = await thief.steal({
        holders: [mal.keys, ...links],
        keys: [...oldKeys, ...latest.secrets],
      });
      assert.deepEqual(loot.epochs, [0, 1, 2]);
      assert.deepEqual(written(loot.plaintexts), ["before-going", "before-joining"]);
      for (const { link } of [cameBy, open]) await fails(mal.acceptInvite(link), "invite_revoked");

      // The control: the same thief reads the rest with a link that Mal never knew.
      const all = await thiefOf(account, later).steal({ holders: [tokenKeys(anns.token)] });
      assert.equal(written(all.plaintexts).length, 5);
      // The limit: what a device sent before it had heard is open to Mal, if the server kept it.
      const sent = await thief.overhear(exchanges).steal({ keys: oldKeys });
      assert.deepEqual(written(sent.plaintexts), ["after-stale", "before-going", "before-joining"]);
    });
  }

  test("the holder of a leaked link decrypts nothing written after it is withdrawn with a rotation", async () => {
    const account = await ann.createAccount({ name: "Household" });
    const leaked = await account.invite();
    await account.put("before-withdrawal", 1);
    const earlier = await breakIn();
    await account.revokeInvite(leaked.id, { rotate: true });
    await account.put("after-withdrawal", 2);
    const later = await breakIn();

    const holders = [tokenKeys(leaked.token)];
    const loot = await thiefOf(account, later)
      .search(earlier)
      .overhear(stage.proxy.exchanges)
      .steal({ holders });
    assert.deepEqual([loot.epochs, written(loot.plaintexts)], [[0], ["before-withdrawal"]]);
    // The sealed key went with the invitation, so the later copy alone opens nothing at all.
    assert.deepEqual((await thiefOf(account, later).steal({ holders })).epochs, []);
  });
});

describe("a thief with all that a device held, and a later copy of the database", () => {
  /** Steals Dan's device, lets him `react`, and gives what the thief then reads in an account for each role. */
  async function theft(react) {
    const [dan] = await stage.people("Dan");
    const stolen = await dan.device();
    const places = [];
    for (const role of ["owner", "admin", "member", "viewer"]) {
      const account = await ann.createAccount({ name: "Household" });
      await account.put("before-theft", 1);
      const links = [await account.invite({ role: role === "owner" ? "admin" : role, maxUses: 5 })];
      await dan.acceptInvite(links[0].link);
      if (role === "owner") await account.transferOwnership(dan.id);
      if (["owner", "admin"].includes(role))
        links.push(await (await stolen.openAccount(account.id)).invite({ expiresIn: null }));
      places.push({ role, account, links, keys: [...(await Chains.of(dan, account.id)).keys.values()] });
    }

    await react(dan);
    for (const { role, account } of places) {
      // Having heard of it, since what a device sends before that is open to the thief if the server keeps it.
      await account.sync();
      await account.put("after-ann", 2);
      await (role === "viewer" ? account : await dan.openAccount(account.id)).put("after-dan", 3);
      await account.invite();
      await account.rotateKey();
      await account.put("after-rotating", 4);
    }
    const copy = await breakIn();

    // Every seed that a stolen key unwraps, and every seed that those unwrap.
    const identities = new Map([[dan.id, dan.keys]]);
    const wrapped = [...copy.tables.credentials, ...copy.tables.restored_seeds].map(
      (row) => row.wrapped_seed,
    );
    let unwrapped = 0;
    const unwrapAll = async (way, secret) => {
      for (const seed of wrapped) {
        const identity = await reader.unlessRefused(() => reader.openIdentity(way, secret, seed));
        if (identity) unwrapped++;
        if (identity) identities.set(identity.id, identity);
      }
    };
    await unwrapAll("recovery", reader.parseRecoveryKey(dan.login.recoveryKey).entropy);
    for (const { notes } of identities.values()) await unwrapAll("note", notes);

    const read = {};
    for (const { role, account, links, keys } of places) {
      // Also under Dan's present name, in case something for him was sealed to his old key.
      const holders = [...identities.values()].flatMap((held) => [held, { ...held, id: dan.user.id }]);
      const loot = await thiefOf(account, copy)
        .overhear(stage.proxy.exchanges)
        .steal({
          holders: [...holders, ...links.map(({ token }) => tokenKeys(token))],
          keys: [...keys, ...copy.secrets],
        });
      read[role] = written(loot.plaintexts);
    }
    return { read, unwrapped };
  }

  const inEachRole = (ids) => ({ owner: ids, admin: ids, member: ids, viewer: ids });

  test("opens nothing that was written after secureIdentity", async () => {
    const loot = await theft((dan) => dan.secureIdentity(dan.login));
    assert.deepEqual(loot, { read: inEachRole(["before-theft"]), unwrapped: 0 });
  });

  test("opens everything if the person only changes their password, whatever is rotated", async () => {
    const loot = await theft((dan) =>
      dan.changePassword({ currentPassword: dan.login.password, newPassword: "chosen after the theft" }),
    );
    assert.deepEqual(loot.read, inEachRole(["after-ann", "after-dan", "after-rotating", "before-theft"]));
    assert.ok(loot.unwrapped > 0);
  });
});

describe("with no secret of a member's", () => {
  /** An account with an invitation of every kind and in every state. */
  async function busyAccount() {
    const account = await ann.createAccount({ name: "Quince Cottage" });
    await account.put("before-theft", "Grimsby Lettings");
    const invites = {
      link: await account.invite({ message: "Bring the marmalade" }),
      code: await account.invite({ format: "code", email: "dan@example.com" }),
      used: await account.invite(),
      approval: await account.invite({ approval: true }),
      revoked: await account.invite(),
    };
    const mailed = await account.invite({ email: "eve@example.com", sendEmail: true });
    await bob.acceptInvite(invites.used.link);
    await cat.acceptInvite(invites.approval.link);
    await account.revokeInvite(invites.revoked.id);
    await join(account, mal);
    await account.rotateKey();
    return { account, invites, mailed, copy: await breakIn() };
  }

  test("no value in the database, nor the server's keys, nor a mailed token opens an account key", async () => {
    const { account, invites, mailed, copy } = await busyAccount();
    assert.ok(["Ann", ann.login.email, "dan@example.com"].every((text) => copy.opened.includes(text)));

    const isOurs = (row) => !row.account_id || row.account_id.equals(hex(account.id));
    const stored = Object.values(copy.tables).flat().filter(isOurs).flatMap(Object.values);
    const lookups = stage.proxy.exchanges.flatMap(
      ({ request }) => request.body.toString().match(/(?<="lookup":")[^"]+/) ?? [],
    );
    const values = [
      ...copy.secrets,
      ...stored.filter((value) => Buffer.isBuffer(value) && value.length === 32),
      ...lookups.map(unbase64),
    ];
    const guesses = [...new Set(values.map(base64))].map(unbase64);

    /** Tries each guess as an account key, a seed, a token, and a way of unlocking every wrapped seed. */
    async function tryAll(guesses, tokens = []) {
      const seeds = [...guesses];
      const wrapped = copy.tables.credentials.map((row) => row.wrapped_seed);
      for (const guess of guesses) {
        const ways = ["password", "recovery", "passkey", "device"].map((way) =>
          reader.derive(guess, `${way}-seed`),
        );
        for (const key of [guess, ...ways].filter(({ length }) => length === 32)) {
          const opened = await Promise.all(
            wrapped.map((box) => reader.unlessRefused(() => reader.openBox(key, box))),
          );
          seeds.push(...opened.filter(Boolean));
        }
      }
      const secrets = [
        ...seeds.flatMap((seed) => [seed, reader.derive(seed, "identity-sealing")]),
        ...[...guesses.map(base64), ...tokens].map((token) =>
          reader.derive(reader.utf8(token), "token-sealing"),
        ),
      ];
      // Only a published key can have been sealed to, which spares most of the work.
      const holders = secrets
        .filter((secret) => secret.length === 32)
        .map((secret) => ({ sealing: reader.sealingKeys(secret) }))
        .filter(({ sealing }) => copy.raw.includes(sealing.publicKey.subarray(-32)));
      const thief = thiefOf(account, copy).overhear(stage.proxy.exchanges);
      return written((await thief.steal({ holders, keys: guesses })).plaintexts);
    }

    assert.ok(guesses.length > 50);
    assert.deepEqual(await tryAll(guesses, [mailed.token, invites.approval.token]), []);
    const mailedLoot = await thiefOf(account, copy)
      .overhear(stage.proxy.exchanges)
      .steal({ holders: [tokenKeys(mailed.token)] });
    assert.deepEqual(mailedLoot.epochs, []);

    // The controls: each kind of true secret, had it been among the guesses, would have worked.
    const { keys } = await Chains.of(ann, account.id);
    const { entropy } = reader.parseRecoveryKey(bob.login.recoveryKey);
    for (const secret of [keys.get(1), bob.keys.seed, entropy, unbase64(invites.link.token)]) {
      assert.deepEqual(await tryAll([secret]), ["before-theft"]);
    }
  });

  test("no secret and no plaintext is in any request, in the database's files or in the log", async () => {
    const { account, invites, mailed, copy } = await busyAccount();
    const requests = stage.proxy.exchanges.flatMap(({ request }) => [
      request.path,
      JSON.stringify(request.headers),
      request.body,
    ]);
    // What is inside base64url would not show at every alignment.
    const decoded = requests
      .flatMap((part) => part.toString("latin1").match(/[\w-]{22,}/g) ?? [])
      .map(unbase64);
    const seen = concat(...requests, ...decoded, copy.raw, ...copy.opened, stage.server.log());
    const isSeen = (secret) => {
      const bytes = Buffer.from(secret);
      const forms = ["hex", "base64url", "base64"].map((form) => bytes.toString(form).replace(/=+$/, ""));
      return [bytes, ...forms].some((form) => seen.includes(form));
    };

    const { keys } = await Chains.of(ann, account.id);
    const privateKeys = ({ signing, sealing }) => [signing.secretKey, sealing.secretKey];
    const tokens = Object.values(invites).map(({ token }) => token);
    const secrets = {
      "an account key": [...keys.values()],
      "a records key": [...keys].map(([epoch, key]) =>
        reader.subkeyOf(key, "key-records", account.id, epoch),
      ),
      "a token": [...tokens, ...tokens.map(unbase64), ...tokens.map(tokenKeys).flatMap(privateKeys)],
      "a record": ["before-theft", "Grimsby Lettings"],
      "an unmailed message": ["Bring the marmalade"],
    };
    for (const { keys, login } of [ann, bob, cat, mal]) {
      const { password, recoveryKey, name } = login;
      secrets[`${name}'s identity`] = [keys.seed, keys.notes, ...privateKeys(keys)];
      secrets[`${name}'s password or recovery key`] = [
        password,
        recoveryKey,
        reader.parseRecoveryKey(recoveryKey).entropy,
      ];
    }
    for (const [what, list] of Object.entries(secrets))
      assert.ok(!list.some(isSeen), `${what} reached the server`);

    // The controls: what does reach the server is found.
    for (const known of [
      mailed.token,
      "Quince Cottage",
      tokenKeys(invites.used.token).lookup,
      ann.keys.signingKey,
    ]) {
      assert.ok(isSeen(known));
    }
  });
});
