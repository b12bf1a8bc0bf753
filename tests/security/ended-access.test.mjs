// Promise 12: no spare link, second seat or restored backup brings access back.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join as joinPath } from "node:path";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import * as reader from "../interop/reader/index.mjs";
import { resetByMail } from "../support/logins.mjs";
import { join } from "../support/people.mjs";
import { BINARY } from "../support/server.mjs";
import { tempDir } from "../support/system.mjs";
import { base64, hex } from "./kit/bytes.mjs";
import { copyDatabase } from "./kit/database.mjs";
import { encrypt, tokenKeys } from "./kit/keys.mjs";
import { alterSyncs } from "./kit/liar.mjs";
import { fails, startStage } from "./kit/stage.mjs";
import { Thief } from "./kit/thief.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage({ database: "sqlite" });
const { server } = stage;
const [ann, cat, eve, mal] = await stage.people("Ann", "Cat", "Eve", "Mal");

const home = () => ann.createAccount({ name: "Household" });
const sorted = (...invites) => invites.map(({ id }) => id).sort();
const memberIds = async (account) =>
  (await account.members()).flatMap(({ kind, id }) => (kind === "member" ? id : [])).sort();

/** The ids of the records that these identities or links open, given the present database and `earlier` ones. */
async function readBy(holders, { id }, ...earlier) {
  const copy = await copyDatabase(server);
  const rows = copy.tables.entries.filter((row) => row.account_id.equals(hex(id)));
  const thief = new Thief(
    id,
    rows.sort((a, b) => a.position - b.position).map(({ bytes }) => bytes),
  );
  for (const each of [copy, ...earlier]) thief.search(each);
  const { plaintexts } = await thief.steal({ holders });
  return [...new Set(plaintexts.join().match(/before|after/g))];
}

describe("a spare link", () => {
  test("is closed by a removal, whoever it was for, and the removal says so beforehand", async () => {
    const [bob] = await stage.people("Bob");
    const account = await home();
    const [first, bound, kept] = [
      await account.invite(),
      await account.invite({ email: bob.login.email }),
      await account.invite(),
    ];
    const [asking, group] = [await account.invite({ approval: true }), await account.invite({ maxUses: 9 })];
    await bob.acceptInvite(group.link);
    await account.put("before", 1);
    const backup = await copyDatabase(server);

    const [epoch, keep] = [account.epoch, [kept.id, group.id]];
    const expected = { revoked: sorted(first, bound, group), stillOpen: [] };
    assert.deepEqual(await account.previewRemoval(bob.id, { keep }), expected);
    assert.deepEqual(await account.removeMember(bob.id, { keep }), expected);
    assert.equal(account.epoch, epoch + 1);
    await account.put("after", 2);

    await bob.secureIdentity({ password: bob.login.password });
    await fails(bob.acceptInvite(bound.link), "invite_revoked");
    await fails(mal.acceptInvite(first.link), "invite_revoked");
    const spare = [first, bound, group].map(({ token }) => tokenKeys(token));
    assert.deepEqual(await readBy(spare, account, backup), ["before"]);
    assert.equal((await cat.acceptInvite(kept.link)).account.get("after"), 2);
    assert.equal((await eve.acceptInvite(asking.link)).status, "awaiting_approval");
  });

  test("that only the owner may close is named to an admin, and a wrong `keep` changes nothing", async () => {
    const account = await home();
    const admin = await join(account, cat, { role: "admin" });
    await join(account, mal);
    const [high, low] = [await account.invite({ role: "admin" }), await account.invite()];
    await fails(admin.removeMember(mal.id, { keep: [mal.id] }), "invite_not_found");
    for (const keep of [low.id, [7], true])
      await fails(admin.removeMember(mal.id, { keep }), "invalid_request");
    assert.deepEqual(await admin.removeMember(mal.id), { revoked: [low.id], stillOpen: [high.id] });
  });

  test("that is made while the removal is on its way is closed too", async () => {
    const account = await home();
    const admin = await join(account, cat, { role: "admin" });
    await join(account, mal);
    let late;
    stage.alter("GET /recipients", async () => {
      late ??= await admin.invite();
    });
    assert.deepEqual((await account.removeMember(mal.id)).revoked, [late.id]);
  });

  for (const [how, renew] of [
    ["secured", (bob) => bob.secureIdentity({ password: bob.login.password }).then(() => bob)],
    ["reset", (bob) => resetByMail(server, bob, "starting all over")],
  ]) {
    test(`does not bring back someone who left and has ${how} their login, but a new one does`, async () => {
      const [bob] = await stage.people("Bob");
      const account = await home();
      const spares = [
        await account.invite({ email: bob.login.email }),
        await account.invite({ approval: true }),
      ];
      await (await join(account, bob)).leave();
      const again = await renew(bob);
      for (const { link } of spares) await fails(again.acceptInvite(link), "invite_revoked");
      assert.equal((await join(account, again)).role, "member");
    });
  }
});

describe("a closed link, with a backup from when it was open,", () => {
  const endings = {
    used: (_, { link }) => eve.acceptInvite(link),
    revoked: (account, { id }) => account.revokeInvite(id),
    expired: (_, { expiresAt }) => sleep(expiresAt - Date.now() + 300),
    "closed by its author's demotion": (account) => account.changeRole(cat.id, "member"),
  };
  for (const [ending, close] of Object.entries(endings)) {
    test(`opens nothing that is written once it is ${ending}`, async () => {
      const account = await home();
      const [admin, writer] = [await join(account, cat, { role: "admin" }), await join(account, mal)];
      await writer.put("before", 1);
      const invite = await admin.invite({ expiresIn: ending === "expired" ? 2 : 60 });
      const backup = await copyDatabase(server);
      await writer.sync();
      const { epoch } = writer;
      await close(account, invite);
      await writer.put("after", 2);
      await writer.put("after", 3);
      assert.equal(writer.epoch, epoch + 1);
      assert.deepEqual(await readBy([tokenKeys(invite.token)], account, backup), ["before"]);
    });
  }

  test("opens no later row, file, name, snapshot or token of a mailable invitation either", async () => {
    const account = await home();
    for (const write of [
      () => account.encrypt("text", "row"),
      () => account.encryptFile(new Blob(["text"]), "file"),
      () => account.rename("Home"),
      () => account.compact(),
      () => account.invite({ approval: true, email: "someone@example.com" }),
    ]) {
      await account.revokeInvite((await account.invite()).id);
      const { epoch } = account;
      await write();
      assert.equal(account.epoch, epoch + 1, String(write));
    }
  });

  test("costs no rotation while people only join", async () => {
    const account = await home();
    for (const client of [cat, eve, mal]) await join(account, client);
    await account.membershipToken({ audience: "app" });
    assert.equal(account.epoch, 0);
  });
});

describe("a second seat", () => {
  /** Bob has reset his login and been invited again. A link for many leaves no rotation due. */
  async function twoSeats(role = "member") {
    const [bob] = await stage.people("Bob");
    const account = await home();
    const [writer] = [await join(account, cat), await join(account, bob, { role })];
    await account.put("before", 1);
    const again = await resetByMail(server, bob, "starting all over");
    const second = await join(account, again, { maxUses: 5 });
    const isShutOut = async () => {
      await writer.put("after", 2);
      assert.deepEqual(await readBy([bob.keys], account, backup), ["before"]);
      await again.restoreIdentity(bob.login.recoveryKey);
      await fails(
        again.openAccount(account.id).then((view) => view.sync()),
        "forbidden",
      );
      assert.deepEqual(await again.lostAccounts(), []);
    };
    const backup = await copyDatabase(server);
    return { account, writer, bob, again, second, isShutOut };
  }

  test("goes when an admin next looks at the members", async () => {
    const { account, again, second } = await twoSeats();
    const open = await account.invite();
    assert.deepEqual(await memberIds(account), [ann.id, cat.id, again.user.id].sort());
    await second.put("still", "here");
    await eve.acceptInvite(open.link);
  });

  test("goes with a removal of the first", async () => {
    const { account, writer, again, isShutOut } = await twoSeats();
    await account.removeMember(again.user.id);
    assert.deepEqual(await memberIds(writer), [ann.id, cat.id].sort());
    await isShutOut();
  });

  test("gets no new key once its person has left, even from a writer who cannot remove it", async () => {
    const { account, second, isShutOut } = await twoSeats("admin");
    await second.leave();
    await isShutOut();
    assert.deepEqual(await memberIds(account), [ann.id, cat.id].sort());
  });

  test("gets no new key from an admin who may remove only the other", async () => {
    const { account, again, isShutOut } = await twoSeats("admin");
    await (await join(account, eve, { role: "admin" })).removeMember(again.user.id);
    await isShutOut();
  });

  test("can be removed by hand, which leaves the newer one", async () => {
    const { account, bob, second } = await twoSeats();
    await account.removeMember(bob.id);
    await second.put("still", "here");
  });

  test("is never the owner's, whatever the server says", async () => {
    const account = await home();
    const admin = await join(account, cat, { role: "admin" });
    stage.alter("GET /recipients", ({ items }) => {
      for (const row of items) row.vacancy = "withheld";
    });
    await admin.rotateKey();
    await admin.put("after", 1);
    stage.proxy.behave();
    await account.sync();
    assert.deepEqual([account.get("after"), account.problems, admin.problems], [1, [], []]);
  });
});

describe("handing an account over", () => {
  test("needs a fresh sign-in, as does erasing its history", async () => {
    const account = await home();
    await join(account, mal);
    const device = await ann.device();
    const remembered = await device.openAccount(account.id);
    await fails(remembered.transferOwnership(mal.id), "confirmation_required");
    const { body } = stage.proxy.exchanges.findLast(({ request }) => request.path.endsWith("/owner")).request;
    await assert.rejects(ann.ask(`POST /accounts/${account.id}/entries`, JSON.parse(body)), {
      code: "invalid_request",
    });
    await fails(remembered.compact(), "confirmation_required");

    await device.confirmIdentity({ password: ann.login.password });
    await remembered.compact();
    await remembered.transferOwnership(mal.id);
    assert.equal(remembered.role, "admin");
    await ann.confirmIdentity({ password: ann.login.password });
  });

  test("is refused to a member whose keys are lost", async () => {
    const [bob] = await stage.people("Bob");
    const account = await home();
    await join(account, bob);
    await resetByMail(server, bob, "starting all over");
    await assert.rejects(account.transferOwnership(bob.id), {
      code: "forbidden",
      message: /lost their keys/,
    });
    await account.sync();
    assert.equal(account.role, "owner");
  });
});

test("an erased user's address goes from every invitation that was made for it", async () => {
  const [bob] = await stage.people("Bob");
  const [account, { email }] = [await home(), bob.login];
  const [revoked, other] = [
    await account.invite({ email }),
    await account.invite({ email: cat.login.email }),
  ];
  await account.revokeInvite(revoked.id);
  const spare = await account.invite({ email, role: "viewer" });
  await (await join(account, bob, { email })).leave();
  assert.equal((await account.invitations()).filter((each) => each.email === email).length, 3);
  await bob.deleteUser();
  const listed = [await account.invitations(), await account.members()];
  assert.ok(!JSON.stringify(listed).includes(email));
  await fails(mal.acceptInvite(spare.link), "invite_email_mismatch");
  assert.equal(listed[0].find(({ id }) => id === other.id).email, cat.login.email);
});

test("a past member and the server cannot change an account's first name", async () => {
  const account = await home();
  await join(account, mal);
  const { tables } = await copyDatabase(server);
  const { sealed } = tables.grants.find(
    (row) => row.account_id.equals(hex(account.id)) && row.identity_id.equals(hex(mal.id)),
  );
  const key = await reader.unseal(mal.keys.sealing, sealed, reader.grantInfo(account.id, 0, mal.id));
  await account.removeMember(mal.id);
  for (const name of ["Household", "Pay Mal"]) {
    const box = base64(encrypt(reader.subkeyOf(key, "key-name", account.id, 0), Buffer.from(name)));
    alterSyncs(stage, (meta) => Object.assign(meta, { name: box }));
    const opening = (await ann.device()).openAccount(account.id);
    if (name === "Household") assert.equal((await opening).name, name);
    else await fails(opening, "tampered");
  }
});

describe("after a restore", () => {
  const keyfold = (...words) => execFileSync(BINARY, [...words, "--data-dir", server.dataDir]);

  function backUp() {
    const file = joinPath(tempDir("backup"), "keyfold.backup");
    keyfold("backup", file);
    return async () => {
      await server.stop();
      rmSync(server.dataDir, { recursive: true });
      keyfold("restore", file);
      await server.start();
    };
  }

  test("used and revoked links admit nobody, and merging confirms those that were still pending", async () => {
    const account = await home();
    const links = [];
    for (const terms of [{}, {}, { approval: true }, {}, { approval: true }])
      links.push(await account.invite(terms));
    const [used, revoked, asking, pending, pendingAsk] = links;
    const restore = backUp();
    await cat.acceptInvite(used.link);
    for (const { id } of [revoked, asking]) await account.revokeInvite(id);
    await restore();

    for (const { link } of links) {
      await fails(mal.previewInvite(link), "invite_unconfirmed");
      await fails(mal.acceptInvite(link), "invite_unconfirmed");
    }
    await ann.acceptRewrite(account.id);
    for (const { link } of [used, revoked, asking]) await fails(mal.acceptInvite(link), "invite_revoked");
    await account.put("after", 1);
    assert.equal((await eve.acceptInvite(pending.link)).account.get("after"), 1);
    assert.equal((await mal.acceptInvite(pendingAsk.link)).status, "awaiting_approval");
  });

  test("an admin who saw less than its author confirms no link by merging", async () => {
    const account = await home();
    const [admin, invite] = [await join(account, cat, { role: "admin" }), await account.invite()];
    const restore = backUp();
    await admin.put("t1", 1);
    await account.revokeInvite(invite.id);
    await restore();
    await cat.acceptRewrite(account.id);
    await fails(mal.acceptInvite(invite.link), "invite_unconfirmed");
  });

  test("a link whose use no device remembers opens nothing new, until an admin confirms it by name", async () => {
    const account = await home();
    const writer = await join(account, cat);
    const [used, bound] = [await account.invite(), await account.invite({ email: eve.login.email })];
    await writer.put("before", 1);
    const [restore, backup] = [backUp(), await copyDatabase(server)];
    await mal.acceptInvite(used.link);
    await restore();

    await writer.put("after", 2);
    assert.deepEqual(await readBy([tokenKeys(used.token)], account, backup), ["before"]);
    const waiting = (list) => sorted(...list.filter(({ needsConfirming }) => needsConfirming));
    assert.deepEqual(waiting(await account.invitations()), sorted(used, bound));
    assert.deepEqual(waiting(await account.members()), sorted(used, bound));
    assert.equal((await account.invite({ email: eve.login.email })).reused, false);
    await fails(account.repairInvite(used.id), "invite_unconfirmed");
    await fails(writer.confirmInvite(bound.id), "forbidden");

    await account.confirmInvite(bound.id);
    const { json } = stage.proxy.exchanges.findLast(({ request }) =>
      request.path.endsWith("/confirm"),
    ).request;
    await assert.rejects(ann.ask(`POST /accounts/${account.id}/invitations/${used.id}/confirm`, json), {
      code: "forbidden",
    });
    assert.equal((await eve.acceptInvite(bound.link)).account.get("after"), 2);
    await fails(eve.previewInvite(used.link), "invite_unconfirmed");
  });
});
