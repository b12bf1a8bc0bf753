// Passwords that a keyboard has respelt, and authenticators that say little.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { after, test } from "node:test";
import { AccountKey, unwrapWithPassword, wrapWithPassword } from "keyfold/crypto";
import { person, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { matches, refused } from "./household.mjs";

const PLAIN = `nan's "plum" orchard - 1`;
const CURLY = "nan\u2019s \u201cplum\u201d orchard \u2013 1";
const PASTED = "nan\u2019s\u00a0\u201eplum\u201c\u202forchard \u2212 1\u200b";

const server = await startServer({ rateLimit: true });
const proxy = await startProxy(server);
const [ann, bob] = await Promise.all(
  [PLAIN, CURLY].map((password) => person(server, "Ann", { password, url: proxy.url })),
);
after(() => server.stop());

/** Gives how many guesses the server was asked to count. */
async function guesses(call) {
  const start = proxy.exchanges.length;
  await call();
  return proxy.exchanges.slice(start).filter(({ request }) => matches(request, "POST /logins")).length;
}
const signIn = async ({ login }, password) =>
  (await visitor(server, { url: proxy.url })).signIn({ email: login.email, password });

test("a password signs in under its other spellings, and as stored at the first guess", async () => {
  assert.equal(await guesses(() => signIn(ann, PASTED)), 2);
  assert.equal(await guesses(() => signIn(bob, PLAIN)), 2);
  assert.equal(await guesses(() => signIn(bob, CURLY)), 1);
});

test("so does one with a space that a paste or a phone has added, or in full-width letters", async () => {
  assert.equal(await guesses(() => signIn(ann, `${PLAIN} `)), 2);
  assert.equal(await guesses(() => signIn(bob, ` ${CURLY}\n`)), 2);
  assert.equal(await guesses(() => signIn(ann, PLAIN.replace("orchard - 1", "ｏｒｃｈａｒｄ　－　１"))), 2);
});

test("a wrong one costs at most three guesses, and one if it has no other spelling", async () => {
  const wrong = (password, words) =>
    guesses(() => refused(signIn(ann, password), "invalid_credentials", words));
  assert.equal(await wrong(`${PASTED}\u2014`, /Quotes, dashes and spaces/), 3);
  assert.equal(await wrong("just the wrong-one", /^(?!.*Quotes)/), 1);
});

test("calls that ask for the present password take them too, and securing keeps the stored spelling", async () => {
  await bob.secureIdentity({ password: PLAIN });
  assert.equal(await guesses(() => signIn(bob, CURLY)), 1);
  await ann.changePassword({ currentPassword: CURLY, newPassword: "another password" });
});

test("so does a key under a password", async () => {
  const key = AccountKey.generate();
  const blob = await wrapWithPassword(key, "well--perhaps...", "backup");
  assert.deepEqual(
    (await unwrapWithPassword(blob, "well\u2014perhaps\u2026", "backup")).export(),
    key.export(),
  );
});

/** Stands in for an authenticator with these extension results. Gives what it was asked to do. */
function authenticator(atCreation, atSignIn) {
  const asked = [];
  const credential = (results) => ({ id: "bmV3", getClientExtensionResults: results });
  const credentials = {
    create: async () => credential(() => atCreation),
    async get() {
      asked.push("sign in");
      if (!atSignIn) throw new DOMException("Cancelled", "NotAllowedError");
      return credential(atSignIn);
    },
  };
  const signalUnknownCredential = async ({ rpId, credentialId }) =>
    asked.push(`drop ${rpId} ${credentialId}`);
  globalThis.navigator ??= {};
  Object.assign(globalThis.navigator, { credentials });
  Object.assign(globalThis, {
    PublicKeyCredential: { signalUnknownCredential },
    location: new URL("http://localhost"),
  });
  return asked;
}
const output =
  (secret = randomBytes(32)) =>
  () => ({ prf: { results: { first: [...secret] } } });
const DROPPED = "drop localhost bmV3";

test("a passkey that shows its PRF only at sign-in is added, and signs in", async () => {
  for (const atCreation of [{ prf: {} }, {}, { prf: { enabled: true, results: {} } }]) {
    const asked = authenticator(atCreation, output());
    await ann.addPasskey();
    assert.deepEqual(asked, ["sign in"]);
    const again = await visitor(server);
    await again.signInWithPasskey();
    assert.equal(again.user.id, ann.user.id);
  }
});

test("one that is refused is signalled as unknown, unless the server may have it", async () => {
  const serverSays = (answer) => (request) => (matches(request, "POST /passkeys") ? answer : undefined);
  const tooMany = { status: 429, json: { code: "rate_limited", detail: "Wait." } };
  for (const [atCreation, atSignIn, answer, code, expected] of [
    [{ prf: { enabled: false } }, output(), undefined, "passkey_unsupported", [DROPPED]],
    [{ prf: {} }, () => ({ prf: {} }), undefined, "passkey_unsupported", ["sign in", DROPPED]],
    [{ prf: {} }, undefined, undefined, "passkey_cancelled", ["sign in", DROPPED]],
    [{ prf: {} }, output(), tooMany, "rate_limited", ["sign in", DROPPED]],
    [{ prf: {} }, output(), DROP, "network", ["sign in"]],
  ]) {
    const asked = authenticator(atCreation, atSignIn);
    proxy.onRequest = serverSays(answer);
    await refused(ann.addPasskey(), code);
    assert.deepEqual(asked, expected);
  }
  proxy.behave();
  const asked = authenticator({}, output());
  await refused((await visitor(server)).signInWithPasskey(), "invalid_credentials");
  assert.deepEqual(asked, ["sign in"], "it may be the host app's own");
});
