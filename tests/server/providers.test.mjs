import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, beforeEach, describe, test } from "node:test";
import { person, visitor } from "../support/people.mjs";
import { signingKey, startIntuit, startProvider, visitProvider } from "../support/provider.mjs";
import { startServer } from "../support/server.mjs";
import { tempDir } from "../support/system.mjs";
import { call, sql, tap } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const passphrase = "a passphrase of my own";
const failed = (message) => ({ code: "provider_failed", message });

let server;
let oidc;
let intuit;

before(async () => {
  [oidc, intuit] = await Promise.all([startProvider(), startIntuit()]);
  const like = (id, settings) => ({
    id,
    preset: "intuit",
    "discovery-url": intuit.args.at(-1),
    "client-id": intuit.client.id,
    "client-secret": intuit.client.secret,
    ...settings,
  });
  const further = [
    like("intuit"),
    like("lenient", { "require-verified": false }),
    like("with-nonce", { nonce: true }),
    like("wrong-secret", { "client-secret": "stale" }),
    like("wrong-issuer", { issuer: "https://issuer.example" }),
  ];
  const file = join(tempDir(), "providers.json");
  writeFileSync(file, JSON.stringify(further));
  server = await startServer({ args: [...oidc.args, "--oidc-file", file] });
  oidc.register(server);
});

beforeEach(() => {
  Object.assign(intuit, { idToken: undefined, userinfo: undefined, signer: undefined }).register(server);
});

const start = (client, provider) =>
  client.startProviderSignIn({ provider, returnTo: `${server.url}/provider` });

/** A new device that has been to the provider and back. */
async function arrive(provider, login, options) {
  const client = await visitor(server, options);
  const returned = await visitProvider(await start(client, provider), login);
  return Object.assign(client, { returned, vouched: await client.finishProviderSignIn(returned) });
}

describe("a standard provider", () => {
  test("signs a newcomer up, and from then on is the only way to their passphrase", async () => {
    const email = "pat@example.com";
    const first = await arrive("oidc", "Pat@Example.com");
    assert.deepEqual(first.vouched, {
      email,
      name: "Pat Provided",
      isNew: true,
      hasPassword: false,
      hasPasskey: false,
    });
    const { recoveryKey } = await first.unlock({ passphrase });
    assert.deepEqual([first.user.provider, first.user.emailVerified], ["oidc", true]);

    const alone = await visitor(server);
    await assert.rejects(alone.signIn({ email, password: passphrase }), { code: "provider_required" });
    await assert.rejects(alone.recover({ recoveryKey, newPassword: passphrase }), {
      code: "provider_required",
    });
    await alone.requestReset(email);
    const reset = { link: (await server.outbox.next(email)).links[0], newPassword: passphrase };
    await assert.rejects(alone.resetIdentity(reset), { code: "provider_required" });
    const other = await arrive("oidc", "someone.else@example.com");
    await assert.rejects(other.recover({ recoveryKey, newPassword: passphrase }), {
      code: "provider_required",
    });

    oidc.people.set("Pat@Example.com", { email: "pat.moved@example.com" });
    const wire = tap();
    const second = await arrive("oidc", "Pat@Example.com", wire);
    await assert.rejects(second.unlock({ passphrase: "a wrong guess" }), { code: "invalid_credentials" });
    await second.unlock({ passphrase });
    assert.equal(second.user.id, first.user.id);
    const again = await call(server, "POST /logins", wire.last("POST /logins").body);
    assert.match(again.detail, /used or too old/);
  });

  test("gets state, PKCE and a nonce, and its code comes back in a fragment", async () => {
    const address = new URL(await start(await visitor(server), "oidc"));
    assert.equal(address.searchParams.get("code_challenge_method"), "S256");
    assert.ok(address.searchParams.get("nonce").length >= 22);
    const returned = new URL(await visitProvider(address, "fragment@example.com"));
    assert.equal(returned.origin + returned.pathname + returned.search, `${server.url}/provider`);
    const fragment = new URLSearchParams(returned.hash.slice(1));
    assert.equal(fragment.get("state"), address.searchParams.get("state"));
    assert.ok(!server.log().includes(fragment.get("code")));
  });

  test("a return address works once, in the browser that began, and not for long", async () => {
    const [mine, theirs] = [await visitor(server), await visitor(server)];
    await start(theirs, "oidc");
    const returned = await visitProvider(await start(mine, "oidc"), "bound@example.com");
    await assert.rejects(theirs.finishProviderSignIn(returned), failed(/another browser/));

    const wire = tap();
    await arrive("oidc", "once@example.com", wire);
    const again = await call(server, "POST /sso/finish", wire.last("POST /sso/finish").body);
    assert.match(again.detail, /used or too old/);

    const late = await visitProvider(await start(mine, "oidc"), "late@example.com");
    await sql(server, "UPDATE steps SET expires_at = 1");
    await assert.rejects(mine.finishProviderSignIn(late), failed(/too old/));
  });

  test("cancelling is reported, and no foreign page is returned to", async () => {
    await assert.rejects(arrive("oidc", null), failed(/access_denied/));
    const foreign = { provider: "oidc", returnTo: "https://elsewhere.example/provider" };
    await assert.rejects((await visitor(server)).startProviderSignIn(foreign), { message: /returnTo/ });
  });

  test("a code at one provider's callback is not passed on for another's sign-in", async () => {
    const state = new URL(await start(await visitor(server), "oidc")).searchParams.get("state");
    const response = await fetch(`${intuit.callback}?code=1&state=${state}`, { redirect: "manual" });
    assert.equal(response.headers.get("location"), `${server.url}/provider#error=expired`);
  });
});

describe("linking to an existing user", () => {
  test("takes an address that is verified on both sides, and then the user's password", async () => {
    const ann = await person(server, "Ann");
    const { email, password } = ann.login;
    oidc.people.set("unchecked", { email, verified: false });
    const unchecked = await arrive("oidc", "unchecked");
    assert.equal(unchecked.vouched.isNew, true);
    await assert.rejects(unchecked.unlock({ passphrase }), { code: "email_taken" });

    const checked = await arrive("oidc", email);
    await checked.unlock({ passphrase: password });
    assert.deepEqual([checked.user.id, checked.user.provider], [ann.user.id, null]);
  });

  test("never leads to an unverified holder, who loses the address instead", async () => {
    const squatter = await person(server, "Squatter", { verified: false });
    const owner = await arrive("oidc", squatter.login.email);
    assert.equal(owner.vouched.isNew, true);
    await owner.unlock({ passphrase });
    assert.notEqual(owner.user.id, squatter.user.id);
    await assert.rejects((await visitor(server)).signIn(squatter.login), { code: "invalid_credentials" });

    assert.equal((await arrive("intuit", squatter.login.email)).vouched.isNew, true, "nor to another's user");
  });
});

describe("a provider with Intuit's traits", () => {
  test("brings a newcomer into the inviting account, and never sees the token", async () => {
    const account = await (await person(server, "Owner")).createAccount({ name: "Books" });
    await account.put("t1", 450);
    const invite = await account.invite({ email: "quinn@example.com" });
    const quinn = await arrive("intuit", "quinn@example.com");
    assert.equal(quinn.vouched.name, "Pat Provided");
    await quinn.unlock({ passphrase, invite: invite.link });
    assert.equal((await quinn.acceptInvite(invite.link)).account.get("t1"), 450);

    const asked = [...intuit.authorizations.at(-1).keys()].sort();
    assert.deepEqual(asked, ["client_id", "redirect_uri", "response_type", "scope", "state"]);
    const { providers } = await quinn.serverInfo();
    assert.equal(providers.find(({ id }) => id === "intuit").label, "Connect with QuickBooks");
  });

  test("an address that it has not verified gets no ticket, or is proved by mail if the operator prefers", async () => {
    intuit.people.set("new", { email: "new@example.com", verified: false });
    await assert.rejects(arrive("intuit", "new"), failed(/has not verified your address/));

    intuit.callback = intuit.callback.replace(/intuit$/, "lenient");
    const client = await arrive("lenient", "new");
    await client.unlock({ passphrase });
    assert.equal(client.user.emailVerified, false);
    await client.verifyEmail(await server.outbox.code("new@example.com"));
    assert.equal(client.user.emailVerified, true);
  });

  for (const [fault, change, message] of [
    ["another audience", { idToken: { aud: ["another-app"] } }, /audience/],
    ["another issuer", { idToken: { iss: "https://issuer.example" } }, /issuer/],
    ["an expired token", { idToken: { exp: 1_000_000 } }, /expiry/],
    ["user info about someone else", { userinfo: { sub: "other" } }, /someone else/],
    ["no address", { userinfo: { email: null } }, /no usable address/],
  ]) {
    test(`refuses ${fault}`, async () => {
      Object.assign(intuit, change);
      await assert.rejects(arrive("intuit", "x@example.com"), failed(message));
    });
  }

  test("refuses an unpublished key, and takes it once it is published", async () => {
    intuit.signer = await signingKey();
    await assert.rejects(arrive("intuit", "x@example.com"), failed(/signature/));
    intuit.key = intuit.signer;
    assert.equal((await arrive("intuit", "x@example.com")).vouched.email, "x@example.com");
  });

  for (const [id, message] of [
    ["with-nonce", /nonce/],
    ["wrong-secret", /client id and secret/],
    ["wrong-issuer", /another issuer/],
  ]) {
    test(`the setting ${id} ends in an error that names it`, async () => {
      intuit.callback = intuit.callback.replace(/intuit$/, id);
      await assert.rejects(arrive(id, "x@example.com"), failed(message));
    });
  }
});
