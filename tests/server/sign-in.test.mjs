import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { before, test } from "node:test";
import { credentials, join, newDevice, person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { call, count, sql, tap } from "./requests.mjs";

const random = (length) => randomBytes(length).toString("base64url");
const bearer = (wire) => ({
  authorization: wire.sent.findLast((each) => each.headers.authorization).headers.authorization,
});

let server;
let ann;
let annsWire;

before(async () => {
  server = await startServer();
  annsWire = tap();
  ann = await person(server, "Ann", annsWire);
});

/** The last message of a login with the right password, kept back. */
async function unfinishedLogin({ login }) {
  let held;
  const wire = tap(({ route, body }) => {
    if (route !== "POST /sessions") return;
    held = body;
    throw new Error("held back");
  });
  await assert.rejects((await visitor(server, wire)).signIn(login));
  return { start: wire.last("POST /logins").body, finish: held };
}

test("an unknown address gets a steady lookalike, and a login is finished once, by its own message", async () => {
  const { start, finish } = await unfinishedLogin(ann);
  const begin = (email) => call(server, "POST /logins", { ...start, email });
  const answers = await Promise.all(
    [ann.login.email, "no@example.com", "No@example.com", "yes@example.com"].map(begin),
  );
  const [real, unknown, again, other] = answers.map(({ response }) => Buffer.from(response, "base64url"));
  assert.equal(unknown.length, real.length);
  assert.deepEqual(unknown.subarray(0, 32), again.subarray(0, 32));
  assert.notDeepEqual(unknown.subarray(0, 32), other.subarray(0, 32));

  for (const { loginId } of answers) {
    assert.equal((await call(server, "POST /sessions", { ...finish, loginId })).code, "invalid_credentials");
  }
  assert.equal((await call(server, "POST /sessions", finish)).status, 200);
  assert.equal((await call(server, "POST /sessions", finish)).code, "invalid_credentials");
});

test("sign-up needs the identity's own proof, and takes no one else's keys", async () => {
  const { body } = annsWire.last("POST /users");
  const attempt = (changes, identity) =>
    call(server, "POST /users", {
      ...body,
      email: "new@example.com",
      ...changes,
      identity: { ...body.identity, ...identity },
    });
  const users = await count(server, "users");
  assert.match((await attempt()).detail, /^identity: .*in use/);
  const password = { ...body.identity.password, credentialId: "00".repeat(32) };
  assert.match((await attempt({}, { password })).detail, /^identity\.proof/);
  assert.match((await attempt({}, { sealingKey: random(1216) })).detail, /^identity: /);
  assert.match((await attempt({ name: " \t" })).detail, /^name: /);
  assert.match((await attempt({ name: "😀".repeat(201) })).detail, /^name: the limit is 200/);
  assert.match((await attempt({ email: "ann" })).detail, /^email: /);
  assert.equal(await count(server, "users"), users);
});

test("a bearer token alone changes no way of signing in", async () => {
  const { password, recovery, proof } = annsWire.last("POST /users").body.identity;
  for (const [route, body] of [
    ["DELETE /me", { proof }],
    ["PUT /me/recovery-key", { proof, recovery }],
    ["POST /me/passkeys", { proof, label: "Key", unlock: { ...recovery, lookupHash: "00".repeat(32) } }],
  ]) {
    assert.match((await call(server, route, body, bearer(annsWire))).detail ?? "", /proof/, route);
  }
  const { finish } = await unfinishedLogin(ann);
  // The present password sent again would pass for a repeat of a change whose answer was lost.
  const body = { login: finish, password: { ...password, credentialId: "00".repeat(32) } };
  const change = await call(server, "PUT /me/password", body, bearer(annsWire));
  assert.equal(change.code, "invalid_credentials", "a login counts only if this sign-in began it");
  const undone = await call(server, "DELETE /me/changes", undefined, bearer(annsWire));
  assert.match(undone.detail, /^Confirm your password.* keyfold-fresh header/);
});

test("a new password ends other sign-ins and the logins under way; nobody ends another's sign-in", async () => {
  const bob = await person(server, "Bob");
  const [phone, { finish }] = [await newDevice(server, bob), await unfinishedLogin(bob)];
  const signIns = await bob.signIns();
  assert.equal(signIns.length, 2);
  const foreign = await call(server, `DELETE /me/sessions/${signIns[0].id}`, undefined, bearer(annsWire));
  assert.equal(foreign.code, "not_found");

  await bob.changePassword({ currentPassword: bob.login.password, newPassword: "another password" });
  await assert.rejects(phone.refreshUser(), { code: "unauthenticated" });
  assert.equal((await call(server, "POST /sessions", finish)).code, "invalid_credentials");
  assert.equal((await bob.signIns()).length, 1);
});

test("sign-ins come in pages, and end when they go unused", async () => {
  const { finish } = await unfinishedLogin(ann);
  const { token, me } = await call(server, "POST /sessions", finish);
  const ids = [];
  for (let after = ""; after !== undefined; ) {
    const page = await call(server, `GET /me/sessions?limit=1${after}`, undefined, bearer(annsWire));
    ids.push(...page.items.map(({ id }) => id));
    after = page.next ? `&after=${page.next}` : undefined;
  }
  assert.deepEqual(
    ids,
    (await ann.signIns()).map(({ id }) => id),
  );
  assert.equal(ids[0], me.sessionId);

  await sql(server, `UPDATE sessions SET last_used_at = 1 WHERE id = '${me.sessionId}'`);
  assert.equal((await call(server, "GET /me", undefined, { authorization: `Bearer ${token}` })).status, 401);
  assert.equal((await ann.signIns()).length, ids.length - 1);
});

test("a reset sets an identity aside, and its recovery key brings it back with its passkeys", async () => {
  const account = await ann.createAccount({ name: "Home" });
  await account.put("t1", 450);
  const lookup = randomBytes(32);
  const unlock = { lookupHash: createHash("sha256").update(lookup).digest("hex"), wrappedSeed: random(61) };
  const cat = await person(server, "Cat");
  const { email, recoveryKey } = cat.login;
  const earlier = cat.user.id;
  await join(account, cat);
  // Node has no authenticator, so the passkey goes straight into its table.
  const [hex, seed] = [unlock.lookupHash, Buffer.from(unlock.wrappedSeed, "base64url").toString("hex")];
  const bytes = (digits) => (server.databaseUrl ? `'\\x${digits}'` : `x'${digits}'`);
  await sql(
    server,
    `INSERT INTO credentials (kind, name, user_id, identity_id, lookup, created_at, label, wrapped_seed)
     SELECT 'passkey', 'key', id, identity_id, ${bytes(hex)}, 1, name, ${bytes(seed)}
     FROM users WHERE identity_id = ${bytes(earlier)}`,
  );
  const byPasskey = () => call(server, "POST /sessions/passkey", { lookup: lookup.toString("base64url") });
  assert.equal((await byPasskey()).wrappedSeed, unlock.wrappedSeed);
  await assert.rejects((await newDevice(server, ann)).removePasskey("key"), { code: "not_found" });

  const fresh = await visitor(server);
  await fresh.requestReset("nobody@example.com");
  await fresh.requestReset(email);
  const [link] = (await server.outbox.next(email)).links;
  await assert.rejects(fresh.verifyEmailLink(link), { code: "invalid_code" });
  await fresh.resetIdentity({ link, newPassword: "a new password" });
  assert.notEqual(fresh.user.id, earlier);
  assert.deepEqual([fresh.user.hasEarlierIdentity, await fresh.listAccounts()], [true, []]);
  await assert.rejects(cat.refreshUser(), { code: "unauthenticated" });
  await assert.rejects(cat.resetIdentity({ link, newPassword: "a third password" }), {
    code: "invalid_code",
  });

  await assert.rejects(fresh.restoreIdentity(ann.login.recoveryKey), { code: "invalid_credentials" });
  await fresh.restoreIdentity(recoveryKey);
  assert.equal((await fresh.openAccount(account.id)).get("t1"), 450);
  assert.equal(fresh.user.hasEarlierIdentity, false);
  assert.equal((await byPasskey()).code, "invalid_credentials", "the key has settled the reset");

  await cat.recover({ recoveryKey, newPassword: "a third password" });
  assert.deepEqual([cat.user.id, cat.user.hasEarlierIdentity], [earlier, true]);
  await assert.rejects(fresh.refreshUser(), { code: "unauthenticated" });
  assert.equal((await byPasskey()).me.id, earlier);
  assert.deepEqual(await server.outbox.all("nobody@example.com"), []);
});

test("a replaced recovery key is dead, and a deleted user leaves no row", async () => {
  const tables = ["users", "sessions", "credentials", "changes", "former_logins", "mailed_tokens"];
  const counts = () => Promise.all(tables.map((table) => count(server, table)));
  const [before, login, dan] = [await counts(), credentials("Dan"), await visitor(server)];
  const { recoveryKey } = await dan.signUp(login);
  await dan.replaceRecoveryKey();
  const stale = (await visitor(server)).recover({ recoveryKey, newPassword: "a new password" });
  await assert.rejects(stale, { code: "invalid_credentials" });

  await dan.createAccount({ name: "Alone" });
  await dan.deleteUser();
  assert.deepEqual(await counts(), before);
});
