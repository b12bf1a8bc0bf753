import assert from "node:assert/strict";
import { before, test } from "node:test";
import { SignJWT, UnsecuredJWT } from "jose";
import { visitor } from "../support/people.mjs";
import { signingKey, startJwtIssuer } from "../support/provider.mjs";
import { startServer } from "../support/server.mjs";
import { call } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const ann = { sub: "user-1", email: "ann@example.com", email_verified: true, name: "Ann" };
const passphrase = "a passphrase of my own";

let issuer;
let server;

before(async () => {
  issuer = await startJwtIssuer();
  server = await startServer({ args: issuer.args });
});

const present = async (jwt) => call(server, "POST /sso/jwt", { jwt: await jwt });

async function refused(jwt, why) {
  const { code, detail } = await present(jwt);
  assert.equal(code, "provider_failed");
  assert.match(detail, why);
}

test("a host app's user signs up and in with its JWT and a passphrase", async () => {
  const [first, second] = [await visitor(server), await visitor(server)];
  assert.equal((await first.presentJwt(await issuer.sign(ann))).isNew, true);
  await first.unlock({ passphrase });
  assert.deepEqual([first.user.name, first.user.provider, first.user.emailVerified], ["Ann", "jwt", true]);

  assert.equal((await second.presentJwt(await issuer.sign(ann))).isNew, false);
  await second.unlock({ passphrase });
  assert.equal(second.user.id, first.user.id);
  assert.equal((await present(issuer.sign({ ...ann, sub: "user-2" }))).registered, false);
});

for (const [fault, claims, why] of [
  ["another issuer", { iss: "another-app" }, /issuer/],
  ["another audience", { aud: "another-service" }, /audience/],
  ["no audience", { aud: undefined }, /`aud`.*JWT template, or the ID token/],
  ["no expiry", { exp: undefined }, /`exp`/],
  ["a past expiry", { exp: 1_000_000 }, /expired/],
  ["a start in the future", { nbf: 9_000_000_000 }, /not valid yet/],
  ["no subject", { sub: undefined }, /`sub`/],
  ["an empty subject", { sub: "" }, /`sub`/],
  ["no address", { email: undefined }, /`email`/],
]) {
  test(`a JWT with ${fault} is refused`, () => refused(issuer.sign({ ...ann, ...claims }), why));
}

// The claims that each service's token has when it is set up as the manual says, and whether they prove the address.
for (const [service, claims, emailVerified] of [
  [
    "Clerk",
    {
      iss: "https://clerk.example",
      aud: "keyfold",
      azp: "https://app.example",
      email_verified: true,
      name: null,
    },
    true,
  ],
  [
    "Auth0",
    { iss: "https://tenant.example/", aud: "client-id", email_verified: true, nickname: "pat" },
    true,
  ],
  [
    "Supabase",
    { iss: "https://project.example/auth/v1", aud: "authenticated", user_metadata: { email_verified: true } },
    false,
  ],
  [
    "Firebase",
    { iss: "https://securetoken.example/project", aud: "project", email_verified: true, firebase: {} },
    true,
  ],
  [
    "Cognito",
    { iss: "https://cognito.example/pool", aud: "client-id", token_use: "id", email_verified: "true" },
    true,
  ],
]) {
  test(`a token of ${service}'s shape signs someone up`, async () => {
    const home = await startServer({
      args: ["--jwt-jwks-url", issuer.url, "--jwt-issuer", claims.iss, "--jwt-audience", claims.aud],
    });
    const client = await visitor(home);
    await client.presentJwt(await issuer.sign({ sub: "user-1", email: "pat@example.com", ...claims }));
    await client.unlock({ passphrase });
    assert.equal(client.user.emailVerified, emailVerified);
    await home.stop();
  });
}

test("only the pinned algorithms pass, even with a published key", async () => {
  const keys = await Promise.all(["ES256", "EdDSA", "PS256"].map(signingKey));
  issuer.keys.push(...keys);
  assert.equal((await present(issuer.sign(ann, keys[0]))).status, 200);
  assert.equal((await present(issuer.sign(ann, keys[1]))).status, 200);
  await refused(issuer.sign(ann, keys[2]), /--jwt-algorithms/);

  const claims = { ...ann, iss: "host-app", aud: "keyfold", exp: 9_000_000_000 };
  await refused(new UnsecuredJWT(claims).encode(), /not a signed JWT/);
  const { n, kid } = issuer.keys[0].publicJwk;
  const shared = new SignJWT(claims).setProtectedHeader({ alg: "HS256", kid });
  await refused(shared.sign(Buffer.from(n, "base64url")), /--jwt-algorithms/);
});

test("claims that were changed after signing are refused", async () => {
  const [header, , signature] = (await issuer.sign(ann)).split(".");
  const [, claims] = (await issuer.sign({ ...ann, sub: "user-3" })).split(".");
  await refused([header, claims, signature].join("."), /not signed by any key/);
});

test("a new key works at once, and the withdrawn one no longer does", async () => {
  const [old, next] = [issuer.keys[0], await signingKey("ES256")];
  const fetches = issuer.fetches;
  assert.equal((await present(issuer.sign(ann, old))).status, 200);
  assert.equal(issuer.fetches, fetches, "a known key needs no fetch");
  issuer.keys = [{ publicJwk: { kty: "unheard-of" } }, next];
  assert.equal((await present(issuer.sign(ann, next))).status, 200);
  await refused(issuer.sign(ann, old), /not signed by any key/);
  issuer.keys = [next];
});

test("tokens with unknown keys share their fetches, and known keys outlast an outage", async () => {
  const jwt = await issuer.sign(ann, await signingKey("ES256"));
  const [fetches, began] = [issuer.fetches, Date.now()];
  await Promise.all(Array.from({ length: 30 }, () => refused(jwt, /not signed by any key/)));
  assert.ok(issuer.fetches - fetches <= 1 + (Date.now() - began) / 1000);

  issuer.stop();
  await refused(jwt, /not signed by any key/);
  assert.equal((await present(issuer.sign(ann))).status, 200);
});
