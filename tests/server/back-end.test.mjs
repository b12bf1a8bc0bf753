// What the app's back end can do with the admin token, and taking over from an owner whom it has shut out.

import assert from "node:assert/strict";
import { before, test } from "node:test";
import { KeyfoldAdmin, verifyMembership } from "keyfold/server";
import { downloadAccount, recoverIdentity } from "../interop/api.mjs";
import { readAccount } from "../interop/reader/index.mjs";
import { ADMIN_TOKEN, PASSPHRASE as passphrase, startHostApp } from "../support/host-app.mjs";
import { tokenTap } from "../support/logins.mjs";
import { join, person } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { count, sql } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const DAY = 86_400_000;

let app;
let admin;
before(async () => {
  app = await startHostApp({ args: ["--sweep-interval", "0.1"] });
  ({ admin } = app);
});

const pass = async (days) => {
  await sql(app.server, `UPDATE identities SET gone_at = gone_at - ${days * DAY}`);
  await sql(app.server, `UPDATE users SET erasure_asked_at = erasure_asked_at - ${days * DAY}`);
};

test("it is off without a token, and takes no other", async () => {
  const who = { email: "ann@example.com" };
  const wrong = new KeyfoldAdmin({ url: app.server.url, token: `${ADMIN_TOKEN}x` });
  await assert.rejects(wrong.disableUser(who), { code: "unauthenticated", message: /KEYFOLD_ADMIN_TOKEN/ });
  const off = new KeyfoldAdmin({ url: (await startServer()).url, token: ADMIN_TOKEN });
  await assert.rejects(off.disableUser(who), { code: "not_found", message: /KEYFOLD_ADMIN_TOKEN/ });
  await assert.rejects(
    startServer({ env: { KEYFOLD_ADMIN_TOKEN: "hunter2" } }),
    ({ log }) => /at least 16/.test(log) && !/hunter2/.test(log),
  );

  await assert.rejects(admin.disableUser({ externalId: "nobody" }), { code: "not_found" });
  await assert.rejects(admin.members("0".repeat(64)), { code: "not_found" });
  for (const bad of [{}, { externalId: "a", ...who }, { id: "a" }, { externalId: 7 }])
    await assert.rejects(admin.disableUser(bad), { code: "invalid_request" });
  assert.doesNotMatch(app.server.log(), new RegExp(ADMIN_TOKEN));
});

test("it lists seats and accounts by the app's ids, page by page", async () => {
  const [ann, bob, cat] = await Promise.all([app.user("Ann"), app.user("Bob"), person(app.server, "Cat")]);
  const accounts = await Promise.all(["a", "b", "c"].map((name) => ann.createAccount({ name })));
  const [shared] = accounts;
  const token = await (await join(shared, bob, { role: "admin" })).membershipToken({ audience: "api" });
  await join(shared, cat, { role: "viewer" });
  await shared.invite();
  await admin.disableUser({ email: ` ${cat.login.email.toUpperCase()}` });

  let requests = 0;
  const oneByOne = (url, init) => {
    requests++;
    return fetch(`${url}${url.includes("?") ? "&" : "?"}limit=1`, init);
  };
  const paging = new KeyfoldAdmin({ url: app.server.url, token: ADMIN_TOKEN, fetch: oneByOne });
  const members = await paging.members(shared.id);
  assert.deepEqual(
    members.map(({ externalId, role, disabled }) => [externalId, role, disabled]),
    [
      [ann.id.externalId, "owner", false],
      [bob.id.externalId, "admin", false],
      [null, "viewer", true],
    ],
  );
  const wanted = { url: app.server.url, audience: "api", accountId: shared.id };
  assert.equal(members[1].userId, (await verifyMembership(token, wanted)).userId);
  assert.deepEqual(
    await paging.accountsOf(ann.id),
    accounts
      .map(({ id }) => id)
      .sort()
      .map((accountId) => ({ accountId, role: "owner" })),
  );
  assert.equal(requests, 6);
  await bob.secureIdentity({ password: passphrase });
  assert.deepEqual(
    (await admin.members(shared.id)).map(({ userId }) => userId).sort(),
    members.map(({ userId }) => userId).sort(),
  );
});

test("disabling and signing out end access at once, though the app still vouches", async () => {
  const ann = await app.user("Ann");
  const account = await ann.createAccount({ name: "Books" });
  await admin.disableUser(ann.id);
  await assert.rejects(account.sync(), { code: "unauthenticated" });
  assert.equal(ann.user, null);
  await assert.rejects(ann.unlock({ passphrase }), { code: "forbidden", message: /disabled/ });

  await admin.enableUser(ann.id);
  assert.equal(await ann.refreshUser(), null, "enabling signs nobody in");
  await ann.unlock({ passphrase });
  await admin.signOutUser(ann.id);
  assert.equal(await ann.refreshUser(), null);
  await ann.unlock({ passphrase });
  await ann.openAccount(account.id);
});

test("erasing disables now, erases after the waiting period, and can be called off", async () => {
  const [ann, bob] = await Promise.all([app.user("Ann"), app.user("Bob")]);
  await Promise.all([ann, bob].map((each) => each.createAccount({ name: "Own" })));
  const { erasesAt } = await admin.eraseUser(ann.id);
  assert.ok(Math.abs(erasesAt - Date.now() - 14 * DAY) < 60_000);
  assert.deepEqual(await admin.eraseUser(ann.id), { erasesAt });
  await admin.eraseUser(bob.id);
  await assert.rejects(bob.listAccounts(), { code: "unauthenticated" });
  await pass(13);
  await admin.enableUser(bob.id);
  assert.equal((await admin.accountsOf(ann.id)).length, 1);

  await pass(1);
  await waitFor(async () => (await count(app.server, "users WHERE erasure_asked_at IS NOT NULL")) === 0);
  await assert.rejects(admin.accountsOf(ann.id), { code: "not_found" });
  await bob.unlock({ passphrase });
  assert.equal((await bob.listAccounts()).length, 1);
});

for (const way of ["disableUser", "eraseUser"]) {
  test(`after ${way} and the waiting period, an admin with a fresh sign-in takes over`, async () => {
    const [ann, bob, cat] = await Promise.all(["Ann", "Bob", "Cat"].map((name) => app.user(name)));
    const owned = await ann.createAccount({ name: "Books" });
    const [bobs, cats] = [await join(owned, bob, { role: "admin" }), await join(owned, cat)];
    await owned.put("a", 1);
    const [{ link }, annId] = [await bobs.invite(), ann.user.id];
    await assert.rejects(owned.takeOver(), { code: "forbidden", message: /Only an admin/ });
    await assert.rejects(bobs.takeOver(), { code: "forbidden", message: /neither disabled nor erased/ });

    // Coming back begins the wait anew.
    await admin.disableUser(ann.id);
    await pass(13);
    await admin.enableUser(ann.id);
    await admin[way](ann.id);
    await pass(13);
    await assert.rejects(bobs.takeOver(), { code: "forbidden", message: /can take over after/ });
    assert.ok(Math.abs((await cats.members())[0].takeOverAt - Date.now() - DAY) < 60_000);
    await pass(1);
    await waitFor(async () => (await count(app.server, "users WHERE erasure_asked_at IS NOT NULL")) === 0);
    await assert.rejects(cats.takeOver(), { code: "forbidden", message: /Only an admin/ });
    const remembered = await (await bob.browser.open()).openAccount(owned.id);
    await assert.rejects(remembered.takeOver(), { code: "confirmation_required" });

    const { epoch } = bobs;
    await bobs.takeOver();
    assert.deepEqual([bobs.role, bobs.epoch > epoch, bobs.get("a")], ["owner", true, 1]);
    await cats.sync();
    const tap = tokenTap(app.server);
    await (await cat.browser.open({ fetch: tap.fetch })).listAccounts();
    const { kind, actor, subject } = (await cats.activity()).events.find(({ kind }) => kind === "take_over");
    assert.deepEqual([kind, actor.id, subject.id], ["take_over", bob.user.id, annId]);
    assert.deepEqual(
      (await admin.members(owned.id)).map(({ role }) => role),
      ["owner", "member"],
    );
    await assert.rejects(cat.previewInvite(link), { code: "invite_revoked" });

    const download = await downloadAccount(app.server, tap.token(), owned.id);
    const { log, records } = await readAccount(
      await recoverIdentity(app.server, cat.recoveryKey),
      owned.id,
      download,
    );
    assert.deepEqual(
      [[...log.members.values()].map(({ role }) => role), records.get("a").value],
      [["owner", "member"], 1],
    );
  });
}
