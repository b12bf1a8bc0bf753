// The presets and the settings behind them, against local providers with each service's traits.

import assert from "node:assert/strict";
import { before, beforeEach, describe, test } from "node:test";
import { newDevice, person, visitor } from "../support/people.mjs";
import { startProvider, visitProvider } from "../support/provider.mjs";
import { startServer } from "../support/server.mjs";
import { startApple, startGoogle, startMicrosoft, TENANTS } from "../support/services.mjs";
import { fileOf } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const passphrase = "a passphrase of my own";
const failed = (message) => ({ code: "provider_failed", message });

const [google, microsoft, apple, standard] = await Promise.all([
  startGoogle(),
  startMicrosoft(),
  startApple(),
  startProvider(),
]);
let server;
let ann;

before(async () => {
  const file = fileOf(
    JSON.stringify([
      google.settings,
      { ...google.settings, id: "workspace", tenants: "Example.com" },
      { ...google.settings, id: "shared", audiences: ["project-1"], scopes: "openid email groups" },
      { ...google.settings, id: "upn", "address-claim": "upn" },
      { ...google.settings, id: "upn-checked", "address-claim": "upn", "verified-claim": "upn_checked" },
      { ...microsoft.settings, tenants: TENANTS },
      { ...google.settings, id: "by-issuer", preset: null, issuer: "accounts.google.com" },
      apple.settings,
    ]),
  );
  server = await startServer({
    args: [...standard.args, "--oidc-response-mode", "form_post", "--oidc-file", file],
  });
  standard.register(server);
  ann = await person(server, "Ann");
});

beforeEach(() => {
  for (const provider of [google, microsoft])
    Object.assign(provider, { idToken: undefined, signer: undefined });
});

/** A new device that has been to the provider and back. */
async function arrive(provider, login = "x@example.com") {
  const client = await visitor(server);
  const address = await client.startProviderSignIn({ provider, returnTo: `${server.url}/provider` });
  return Object.assign(client, {
    vouched: await client.finishProviderSignIn(await visitProvider(address, login)),
  });
}

const leadsToAnn = async (provider) => !(await arrive(provider, ann.login.email)).vouched.isNew;

for (const [provider, emailVerified] of [
  ["google", true],
  ["microsoft", false],
  ["apple", true],
]) {
  test(`someone signs up through ${provider}, and in again`, async () => {
    const email = `${provider}@example.com`;
    const first = await arrive(provider, email);
    await first.unlock({ passphrase });
    assert.deepEqual(
      [first.user.email, first.user.provider, first.user.emailVerified],
      [email, provider, emailVerified],
    );
    assert.equal((await arrive(provider, email)).vouched.isNew, false);
  });
}

describe("Microsoft", () => {
  test("a tenant that is not listed is refused, and so is one that the issuer does not name", async () => {
    microsoft.idToken = microsoft.tenant("cccccccc-0000-4000-8000-000000000003");
    await assert.rejects(arrive("microsoft"), failed(/--oidc-tenants/));
    for (const tid of [TENANTS[0], undefined]) {
      microsoft.idToken.tid = tid;
      await assert.rejects(arrive("microsoft"), failed(/issuer/));
    }
  });

  test("one tenant's key signs for no other, and one tenant's subject is not another's", async () => {
    await (await arrive("microsoft", "twin@example.com")).unlock({ passphrase });
    microsoft.signer = microsoft.keyOfOne;
    await assert.rejects(arrive("microsoft", "twin@example.com"), failed(/signature/));
    microsoft.idToken = microsoft.tenant(TENANTS[1]);
    assert.equal((await arrive("microsoft", "twin@example.com")).vouched.isNew, true);
  });

  test("an address links to a user only if it is the `email` of a tenant that owns its domain", async () => {
    const { email } = ann.login;
    for (const [claims, links] of [
      [{}, false],
      [{ email }, false],
      [{ email, email_verified: true }, false],
      [{ email, xms_edov: false }, false],
      [{ xms_edov: true }, false],
      [{ email, xms_edov: true }, true],
    ]) {
      microsoft.idToken = claims;
      assert.equal(await leadsToAnn("microsoft"), links, JSON.stringify(claims));
    }
  });
});

test("Google's people can be limited to a Workspace domain", async () => {
  await arrive("workspace", "pat@example.com");
  await assert.rejects(arrive("workspace", "pat@other.example"), failed(/--oidc-tenants/));
  google.idToken = { hd: undefined };
  await assert.rejects(arrive("workspace", "pat@example.com"), failed(/--oidc-tenants/));
});

test("Google's `verified` counts only for an address whose mail it hosts", async () => {
  for (const [provider, email, claims, verified] of [
    ["google", "a@gmail.com", { hd: undefined }, true],
    ["google", "b@GoogleMail.com", { hd: undefined }, true],
    ["google", "c@work.example", { hd: "Work.example" }, true],
    ["google", "d@work.example", { email_verified: false }, false],
    ["google", "e@work.example", { hd: undefined }, false],
    ["google", "f@work.example", { hd: "" }, false],
    ["google", "g@work.example", { hd: "other.example" }, false],
    ["google", "h@notgmail.com", { hd: undefined }, false],
    ["google", "i@gmail.com.example", { hd: undefined }, false],
    ["by-issuer", "j@work.example", { hd: undefined }, false],
  ]) {
    google.idToken = { ...claims, email };
    const client = await arrive(provider, email);
    await client.unlock({ passphrase });
    assert.equal(client.user.emailVerified, verified, email);
    if (!verified) await client.verifyEmail(await server.outbox.code(email));
  }
});

test("a former holder of an address at Google neither blocks the present one nor leads to them", async () => {
  google.idToken = { hd: undefined };
  assert.equal(await leadsToAnn("google"), false);
  const email = "handed-on@example.com";
  await (await arrive("google", email)).unlock({ passphrase });
  await server.outbox.code(email);
  const present = await newDevice(server, await person(server, "Pat", { email }));
  assert.equal(present.user.emailVerified, true);
});

test("Google's issuer is the same without its scheme, and nobody else's is", async () => {
  await (await arrive("google", "both@example.com")).unlock({ passphrase });
  google.idToken = { iss: "accounts.google.com" };
  assert.equal((await arrive("google", "both@example.com")).vouched.isNew, false);
  for (const iss of ["http://accounts.google.com", "accounts.google.com.example", "", undefined]) {
    google.idToken = { iss };
    await assert.rejects(arrive("google"), failed(/issuer/));
  }
  microsoft.idToken = { iss: microsoft.tenant(TENANTS[0]).iss.replace("https://", "") };
  await assert.rejects(arrive("microsoft"), failed(/issuer/));
});

test("an ID token needs an expiry, and this sign-in's nonce", async () => {
  for (const [claims, check] of [
    [{ exp: undefined }, /expiry/],
    [{ nonce: undefined }, /nonce/],
    [{ nonce: "another" }, /nonce/],
    [{ aud: undefined }, /audience/],
  ]) {
    google.idToken = claims;
    await assert.rejects(arrive("google"), failed(check));
  }
});

test("a code or a refusal can come back by a form", async () => {
  assert.equal((await arrive("oidc", "posted@example.com")).vouched.email, "posted@example.com");
  await assert.rejects(arrive("apple", null), failed(/user_cancelled_authorize/));
});

test("a second audience needs our `azp`, or no `azp` and the operator's word", async () => {
  const { id } = google.client;
  for (const [provider, aud, azp, accepted] of [
    ["google", [id, "project-1"], id, true],
    ["google", [id, "project-1"], "project-1", false],
    ["google", [id, "project-1"], undefined, false],
    ["google", ["project-1"], id, false],
    ["shared", [id, "project-1"], undefined, true],
    ["shared", [id, "project-2"], undefined, false],
    ["shared", [id, "project-1"], "project-1", false],
  ]) {
    google.idToken = { aud, azp };
    await (accepted ? arrive(provider) : assert.rejects(arrive(provider), failed(/audience/)));
  }
  assert.equal(google.authorizations.at(-1).get("scope"), "openid email groups");
});

test("an address from another claim is verified only by a claim that the operator names", async () => {
  google.idToken = { email: "someone@example.com", upn: ann.login.email, upn_checked: true };
  assert.equal((await arrive("upn")).vouched.email, ann.login.email);
  assert.deepEqual([await leadsToAnn("upn"), await leadsToAnn("upn-checked")], [false, true]);
});
