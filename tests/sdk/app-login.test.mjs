// `getJwt`: the app's own login is the only one.

import assert from "node:assert/strict";
import { before, test } from "node:test";
import { verifyMembership } from "keyfold/server";
import { call, count, sql } from "../server/requests.mjs";
import { claimsOf, PASSPHRASE as passphrase, startHostApp } from "../support/host-app.mjs";
import { installPasskeys } from "../support/passkeys.mjs";
import { join, person, visitor } from "../support/people.mjs";
import { waitFor } from "../support/wait.mjs";
import "../support/quick-passwords.mjs";

let app;
before(async () => {
  app = await startHostApp();
});

/** As if every sign-in had shown no token for this long. */
const pass = (minutes) =>
  sql(app.server, `UPDATE sessions SET vouched_at = vouched_at - ${minutes * 60_000}`);

/** A `fetch` that notes the bearer token. */
function tapped() {
  const seen = (url, init) => {
    seen.token = init.headers.authorization?.slice(7) ?? seen.token;
    return fetch(url, init);
  };
  return seen;
}
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const outcome = async (token) => (await call(app.server, "GET /me", undefined, bearer(token))).code ?? "ok";

test("a person of the app unlocks with no other login, and has the app's id everywhere", async () => {
  const [ann, bob] = await Promise.all([app.user("Ann"), app.user("Bob")]);
  assert.deepEqual([ann.user.externalId, ann.user.name], [ann.id.externalId, "Ann"]);
  const account = await join(await ann.createAccount({ name: "Books" }), bob);
  assert.deepEqual(
    (await account.members()).map(({ externalId }) => externalId),
    [ann.id.externalId, bob.id.externalId],
  );
  const wanted = { url: app.server.url, audience: "api", accountId: account.id };
  const token = await account.membershipToken({ audience: "api" });
  assert.equal((await verifyMembership(token, wanted)).externalId, bob.id.externalId);

  const login = { name: "Ann", email: "second@example.com", password: passphrase };
  for (const call of ["signUp", "signIn"])
    await assert.rejects(ann[call](login), { code: "invalid_request" });
  const nobody = await app.browser(null).open();
  await assert.rejects(nobody.unlock({ passphrase }), { code: "unauthenticated" });
  assert.equal(await nobody.appLogin.user(), null);
  const confused = await visitor(app.server, { getJwt: async () => ({ jwt: "x" }) });
  await assert.rejects(confused.unlock({ passphrase }), { code: "invalid_request", message: /getJwt/ });
});

test("another subject or none locks the client, and the store waits for its person's passphrase", async () => {
  let online = true;
  const [claims, noted] = [claimsOf("Ann"), tapped()];
  const browser = app.browser(claims, {
    fetch: (...request) => (online ? noted(...request) : Promise.reject(new TypeError("offline"))),
  });
  const client = await browser.open();
  await client.unlock({ passphrase });
  const { id } = await client.createAccount({ name: "Books" });
  const account = await client.openAccount(id, { offline: true });
  online = false;
  await account.put("unsent", 1);

  browser.claims = claimsOf("Bob");
  assert.equal(await client.refreshUser(), null);
  assert.deepEqual(account.list(), []);
  assert.deepEqual(await client.unsentWrites(), []);
  assert.deepEqual(
    [...browser.storage.values.keys()].filter((key) => /device/.test(key)),
    [],
  );
  online = true;
  await client.unlock({ passphrase: "another person's words" });
  assert.deepEqual(await client.localAccounts(), []);
  await client.listAccounts();
  const bobsToken = noted.token;

  browser.claims = null;
  assert.equal(await client.refreshUser(), null);
  await waitFor(async () => (await outcome(bobsToken)) === "unauthenticated");
  browser.claims = claims;
  assert.equal(await client.refreshUser(), null);
  await client.unlock({ passphrase });
  assert.equal((await client.openAccount(id, { offline: true })).get("unsent"), 1);
});

test("a reload shows nothing of the last person, and offline it shows the same one", async () => {
  const ann = await app.user("Ann");
  const [{ id }, { browser }] = [await ann.createAccount({ name: "Books" }), ann];
  await (await ann.openAccount(id, { offline: true })).put("a", 1);
  ann.close();

  browser.claims = new Error("offline");
  const offline = await browser.open({ fetch: () => Promise.reject(new TypeError("offline")) });
  assert.equal((await offline.openAccount(id, { offline: true })).get("a"), 1);
  await assert.rejects(offline.refreshUser(), { code: "network" });
  assert.ok(offline.user);
  offline.close();

  browser.claims = claimsOf("Bob");
  assert.equal((await browser.open()).user, null);
});

test("the SDK notices by itself, and an unlock that the app overtakes signs nobody in", async () => {
  const now = Math.floor(Date.now() / 1000);
  const claims = { ...claimsOf("Ann"), iat: now, exp: now + 2 };
  const ann = await app.user("Ann", claims);
  ann.browser.claims = null;
  await waitFor(() => ann.user === null);

  const overtaking = async (url, init) => {
    if (/\/sessions(\?|$)/.test(url)) {
      browser.claims = null;
      await client.refreshUser();
    }
    return fetch(url, init);
  };
  const browser = app.browser(claims, { fetch: overtaking });
  const client = await browser.open();
  client.onUserChange(() => assert.fail("the person was shown"));
  await assert.rejects(client.unlock({ passphrase }), { code: "unauthenticated" });
  assert.equal(client.user, null);
});

test("a sign-in rests within the hour, and only its own subject's token wakes it", async () => {
  const [claims, noted] = [claimsOf("Ann"), tapped()];
  const browser = app.browser(claims, { fetch: noted });
  const ann = await browser.open();
  await ann.unlock({ passphrase });
  const account = await ann.createAccount({ name: "Books" });
  const membership = await account.membershipToken({ audience: "api" });
  await ann.refreshUser();
  await pass(45);
  assert.equal(await outcome(noted.token), "ok");
  await pass(14);
  assert.equal(await outcome(noted.token), "unauthenticated");
  const wanted = { url: app.server.url, audience: "api", accountId: account.id };
  await assert.rejects(verifyMembership(membership, wanted), { code: "token_invalid" });

  const vouch = async (own) =>
    (await call(app.server, "POST /sessions/vouch", { jwt: await app.issuer.sign(own) }, bearer(noted.token)))
      .code;
  assert.equal(await vouch({ ...claims, sub: "someone-else" }), "provider_required");
  assert.equal(await vouch({ ...claims, exp: 1_000_000 }), "provider_failed");
  // Being suspended and taken up again is no way round it.
  const session = `/me/sessions/${(await ann.signIns())[0].id}`;
  await call(app.server, `DELETE ${session}`, undefined, bearer(noted.token));
  await sql(app.server, "UPDATE suspended_sessions SET vouched_at = 0");

  browser.claims = { ...claims, exp: 1_000_000 };
  await assert.rejects(ann.updateUser({ recoveryKeySaved: true }), { code: "network", message: /expired/ });
  assert.equal(await outcome(noted.token), "unauthenticated");
  browser.claims = claims;
  await account.put("a", 1);
  assert.equal((await ann.security()).fresh, false, "a token makes nothing fresh");
});

test("presentJwt's sign-in lasts, until its user comes by getJwt", async () => {
  const [claims, noted] = [claimsOf("Ann"), tapped()];
  const old = await visitor(app.server, { fetch: noted });
  await old.presentJwt(await app.issuer.sign(claims));
  await old.unlock({ passphrase });
  await old.listAccounts();
  await pass(24 * 60);
  assert.equal(await outcome(noted.token), "ok");
  const ann = await app.user("Ann", claims);
  assert.equal(await outcome(noted.token), "unauthenticated");

  const again = await ann.secureIdentity({ password: passphrase });
  assert.ok(again.recoveryKey);
  assert.equal(
    await count(
      app.server,
      "sessions WHERE vouched_at IS NULL AND user_id IN (SELECT id FROM users WHERE renews = 1)",
    ),
    0,
  );
});

test("the address and name follow a newer token, provisionally and with notice to the old address", async () => {
  const ann = await app.user("Ann");
  const first = { ...ann.browser.claims, iat: Math.floor(Date.now() / 1000) - 60 };
  const moved = { ...ann.browser.claims, name: "Ann Lee", email: `new-${first.email}` };
  ann.browser.claims = { ...moved, email_verified: false };
  assert.deepEqual(await shown(ann), [first.email, "Ann Lee", true]);
  ann.browser.claims = moved;
  assert.deepEqual(await shown(ann), [moved.email, "Ann Lee", true]);
  assert.deepEqual(
    (await ann.security()).pendingChanges.map(({ kind }) => kind),
    ["email_changed"],
  );
  await app.server.outbox.next(first.email, ({ subject }) => /address/i.test(subject));
  ann.browser.claims = first;
  assert.deepEqual(await shown(ann), [moved.email, "Ann Lee", true]);

  const outsider = await person(app.server, "Cat");
  ann.browser.claims = { ...moved, email: outsider.login.email };
  assert.deepEqual(await shown(ann), [moved.email, "Ann Lee", true]);
});

async function shown(client) {
  const { email, name, emailVerified } = await client.refreshUser();
  return [email, name, emailVerified];
}

test("the next holder of an address is a new person, even before the last one has been back", async () => {
  const cat = await person(app.server, "Cat");
  const linked = await app.browser({ ...claimsOf("Cat"), email: cat.login.email }).open();
  await linked.unlock({ passphrase: cat.login.password });
  assert.equal(linked.user.id, cat.user.id);

  for (const last of [await app.user("Ann"), linked]) {
    const { email } = last.user;
    const { link } = await (await (await app.user("Dan")).createAccount({ name: "Books" })).invite({ email });
    const unproved = await app.user("Eve", { ...claimsOf("Eve"), email, email_verified: false });
    await assert.rejects(unproved.acceptInvite(link), { code: "email_unverified" });
    const bob = await app.user("Bob", { ...claimsOf("Bob"), email });
    assert.notEqual(bob.user.id, last.user.id);
    assert.deepEqual([bob.user.emailVerified, await bob.listAccounts()], [true, []]);
    await assert.rejects(last.acceptInvite(link), { code: "email_unverified" });
    await bob.acceptInvite(link);
  }
});

test("recovering and starting over need no presentJwt", async () => {
  const ann = await app.user("Ann");
  const elsewhere = await app.browser(ann.browser.claims).open();
  await elsewhere.recover({ recoveryKey: ann.recoveryKey, newPassword: "another long passphrase" });
  assert.equal(elsewhere.user.id, ann.user.id);
  assert.equal(await ann.refreshUser(), null);

  await ann.requestReset(elsewhere.user.email);
  const link = await app.server.outbox.link(elsewhere.user.email, "/reset#");
  assert.equal((await ann.resetIdentity({ link, newPassword: passphrase })).restored, true);
});

test("with --password-sign-up off, only the app's people sign up", async () => {
  const closed = await startHostApp({ args: ["--password-sign-up", "off"] });
  await assert.rejects(person(closed.server, "Ann"), { code: "sign_up_closed" });
  assert.equal((await (await closed.user("Bob")).serverInfo()).passwordSignUp, false);
});

test("a passkey alone signs up and unlocks, and the recovery key adds a passphrase", async () => {
  installPasskeys();
  const claims = claimsOf("Ann");
  const [first, second] = await Promise.all([app.browser(claims).open(), app.browser(claims).open()]);
  const { recoveryKey } = await first.unlock({ passkey: true });
  assert.deepEqual([first.user.hasPassword, (await first.passkeys()).length], [false, 1]);
  const { isNew, hasPassword, hasPasskey } = await second.appLogin.user();
  assert.deepEqual([isNew, hasPassword, hasPasskey], [false, false, true]);
  await assert.rejects(second.unlock({ passphrase }), { code: "invalid_credentials" });
  assert.deepEqual(await second.unlock({ passkey: true }), {});
  assert.equal(second.user.id, first.user.id);
  await assert.rejects((await visitor(app.server)).signInWithPasskey(), { code: "provider_required" });

  await first.recover({ recoveryKey, newPassword: passphrase });
  assert.equal((await app.user("Ann", claims)).user.hasPassword, true);
});
