// `keyfold user`, beside a running server.

import assert from "node:assert/strict";
import { before, test } from "node:test";
import { join, newDevice, people, person, resetIdentity, visitor } from "../support/people.mjs";
import { startServer, TEST_SECRET } from "../support/server.mjs";
import { startSmtp } from "../support/smtp.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, count, keyfold, sql, tap } from "./requests.mjs";
import "../support/quick-passwords.mjs";

let server;
before(async () => {
  server = await startServer();
});

async function user(args, status = 0, home = server) {
  const storage = home.databaseUrl ? ["--database-url", home.databaseUrl] : ["--data-dir", home.dataDir];
  const ran = await keyfold(
    ["user", ...args, ...storage],
    home.databaseUrl ? { INVITE_SECRET: TEST_SECRET } : {},
  );
  assert.equal(ran.status, status, ran.output);
  return ran.output;
}

test("show finds a user however the address is written, and gives sizes but no contents", async () => {
  const ann = await person(server, "Ann");
  const account = await ann.createAccount({ name: "Household" });
  await account.put("groceries", "x".repeat(5000));
  const shown = await user(["show", `Ann <${ann.login.email.toUpperCase()}>`]);
  assert.match(shown, /verified\n +Name +Ann\n +State +active.*Sign-ins +1, last used/s);
  assert.ok(Number(shown.match(new RegExp(`${account.id} +owner +members: 1 +bytes: (\\d+)`))[1]) > 5000);
  assert.doesNotMatch(shown, /Household|groceries/);
  assert.equal(await user(["show", shown.match(/^User (\w+)/)[1]]), shown);
  assert.match(await user(["show", "nobody@example.com"], 1), /no user has or had/);
  assert.match(await user(["disable", "ann"], 1), /expected a mail address, or an id/);
});

test("sign-out ends every sign-in, also one that its device could take up again", async () => {
  const wire = tap();
  const bob = await person(server, "Bob", wire);
  const other = await newDevice(server, bob);
  await bob.refreshUser();
  const { authorization } = wire.last("GET /me").headers;
  const { sessionId } = await call(server, "GET /me", undefined, { authorization });
  const { items } = await call(server, "GET /me/sessions", undefined, { authorization });
  await call(server, `DELETE /me/sessions/${items.find(({ id }) => id !== sessionId).id}`, undefined, {
    authorization,
  });

  assert.match(await user(["sign-out", bob.login.email]), /Sign-ins ended: 1/);
  for (const device of [bob, other]) await assert.rejects(device.refreshUser(), { code: "unauthenticated" });
  await newDevice(server, bob);
});

test("a disabled user gets in by no way, loses nothing, and is back once enabled", async () => {
  const cat = await person(server, "Cat");
  const { email, password, recoveryKey } = cat.login;
  const account = await cat.createAccount({ name: "Home" });
  await account.put("t1", 1);
  await cat.requestReset(email);
  const [link] = (await server.outbox.next(email)).links;

  await user(["disable", email]);
  assert.match(await user(["show", email]), /State +disabled/);
  await assert.rejects(account.put("t2", 2), { code: "unauthenticated" });
  const [device, disabled] = [await visitor(server), { code: "forbidden", message: /disabled/ }];
  await assert.rejects(device.signIn({ email, password }), disabled);
  await assert.rejects(device.recover({ recoveryKey, newPassword: "a new password" }), disabled);
  await assert.rejects(device.resetIdentity({ link, newPassword: "a new password" }), disabled);
  await assert.rejects(device.signUp(cat.login), { code: "email_taken" });

  await user(["enable", email]);
  assert.equal((await (await newDevice(server, cat)).openAccount(account.id)).get("t1"), 1);
});

test("a disabled user does not come back under another login, by a link that they made or came by", async () => {
  const [owner, eve, again] = await Promise.all(["Ann", "Eve", "Evelyn"].map((name) => person(server, name)));
  const account = await owner.createAccount({ name: "Household" });
  const [group, other] = [await account.invite({ role: "admin", maxUses: 5 }), await account.invite()];
  const own = await (await eve.acceptInvite(group.link)).account.invite();
  await user(["disable", eve.login.email]);
  for (const { link } of [group, own])
    await assert.rejects(again.acceptInvite(link), { code: "invite_unconfirmed" });
  await again.previewInvite(other.link);
  await account.confirmInvite(own.id);
  await account.put("t1", 1);
  assert.equal((await again.acceptInvite(own.link)).account.get("t1"), 1);
});

test("disabling stops the invitation mail that still waits", async () => {
  const smtp = Object.assign(await startSmtp(), { refuse: () => 451 });
  const home = await startServer({ args: [...smtp.args, "--verify-email", "off"] });
  const eve = await person(home, "Eve", { verified: false });
  await (await eve.createAccount({ name: "Offers" })).invite({ email: "bob@example.com", sendEmail: true });
  assert.equal(await count(home, "mail"), 1);
  await user(["disable", eve.login.email], 0, home);
  assert.equal(await count(home, "mail"), 0);
});

test("erase asks first, takes the accounts that nobody else is in, and leaves the shared ones working", async () => {
  const [dan, fay] = await people(server, "Dan", "Fay");
  const [alone, shared] = [
    await dan.createAccount({ name: "Alone" }),
    await dan.createAccount({ name: "Shared" }),
  ];
  await shared.put("t1", 1);
  const hers = await join(shared, fay, { role: "admin" });
  const exists = ({ id }) => count(server, `accounts WHERE id = ${server.databaseUrl ? "'\\x" : "x'"}${id}'`);

  assert.match(await user(["erase", dan.login.email], 1), /--yes.*go with them: 1.*stay: 1, of which 1/s);
  await dan.refreshUser();
  await user(["erase", dan.login.email, "--yes"]);
  assert.deepEqual([await exists(alone), await exists(shared)], [0, 1]);
  await assert.rejects(dan.refreshUser(), { code: "unauthenticated" });
  await assert.rejects(newDevice(server, dan), { code: "invalid_credentials" });
  await hers.put("t2", hers.get("t1"));
  assert.ok(!JSON.stringify(await hers.members()).includes(dan.login.email));
  await user(["show", dan.login.email], 1);
});

test("of several users who have had an address, only the one that is named by id is erased", async () => {
  const gil = await person(server, "Gil");
  const { email, recoveryKey } = gil.login;
  await gil.createAccount({ name: "From before the reset" });
  await resetIdentity(server, gil);
  await gil.deleteUser();
  await sql(server, "UPDATE changes SET settles_at = 1");
  await server.restart();
  await waitFor(async () => (await count(server, "changes")) === 0, "the deletion to settle");
  const newcomer = await person(server, "Another Gil", { email, verified: false });
  const accounts = await count(server, "accounts");

  const refusal = await user(["erase", email, "--yes"], 1);
  assert.match(refusal, /several users/);
  await user(["erase", refusal.match(/User (\w+)\n.*\n.*\n +State +deleted/)[1], "--yes"]);
  assert.equal(await count(server, "accounts"), accounts - 1);
  await assert.rejects((await visitor(server)).recover({ recoveryKey, newPassword: "a third password" }), {
    code: "invalid_credentials",
  });
  await newcomer.refreshUser();
});
