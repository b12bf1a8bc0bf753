// Membership tokens, from the SDK through the server to `keyfold/server` and to stock libraries.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join as joinPath } from "node:path";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import {
  createRemoteJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  exportJWK,
  generateKeyPair,
  jwtVerify,
  SignJWT,
  UnsecuredJWT,
} from "jose";
import { epochOf, verifyMembership } from "keyfold/server";
import { household, matches, once, refused } from "../sdk/household.mjs";
import { sql } from "../security/kit/database.mjs";
import { resetByMail, tokenTap } from "../support/logins.mjs";
import { person } from "../support/people.mjs";
import { runProgram } from "../support/program.mjs";
import { startProxy } from "../support/proxy.mjs";
import { BINARY, startServer, VERSION } from "../support/server.mjs";
import { ROOT, reservePort } from "../support/system.mjs";
import { call } from "./requests.mjs";
import { audience, tokenOf, verifierFor } from "./tokens.mjs";
import "../support/quick-passwords.mjs";

const port = await reservePort();
const url = `http://127.0.0.1:${port}`;
const jwks = `${url}/api/v1/jwks.json`;
// An operator's worst mistake: the server takes its own keys for those of a host app's login.
const args = ["--jwt-jwks-url", jwks, "--jwt-issuer", url, "--jwt-audience", audience];
const server = await startServer({ port, args, database: "sqlite" });
const [proxy, tap] = [await startProxy(server), tokenTap(server)];
const [ann, bob] = await Promise.all([
  person(server, "Ann", { url: proxy.url, fetch: tap.fetch }),
  person(server, "Bob"),
]);
after(() => server.stop());

const verify = verifierFor(url);
const issued = () => proxy.exchanges.filter(({ request }) => matches(request, "POST /membership-tokens"));

test("a token says who is in which account, as what, and nothing else", async () => {
  const [account, viewer] = await household(ann, [bob, "viewer"]);
  const token = await tokenOf(account);
  const { sub, sid, iat, exp, ...claims } = decodeJwt(token);
  assert.deepEqual(claims, {
    iss: url,
    aud: audience,
    account: account.id,
    member: ann.user.id,
    role: "owner",
    epoch: 0,
  });
  assert.equal(exp - iat, 300);
  assert.deepEqual(
    (await ann.signIns()).map(({ id }) => id),
    [sid],
  );
  assert.deepEqual(await verify(`Bearer ${token}`, { accountId: account.id }), {
    ...{ userId: sub, externalId: null, memberId: ann.user.id, accountId: account.id },
    ...{ role: "owner", epoch: 0, minEpoch: 0, expiresAt: new Date(exp * 1000) },
  });
  const bobs = await verify(tokenOf(viewer));
  assert.deepEqual([bobs.role, bobs.userId === sub], ["viewer", false]);
  assert.equal((await verify(tokenOf((await household(ann))[0]))).userId, sub);
  for (const options of [undefined, { audience: " " }, { audience: "a\nb" }, { audience: "é".repeat(200) }])
    await refused(account.membershipToken(options), "invalid_request", /audience/);
});

test("jose checks one from the published keys alone", async () => {
  const [account] = await household(ann);
  const token = await tokenOf(account);
  const { payload } = await jwtVerify(token, createRemoteJWKSet(new URL(jwks)), { issuer: url, audience });
  assert.equal(payload.account, account.id);
});

test("the SDK keeps a token, and renews it near its end and after a rotation or a new role", async () => {
  const [account, anns] = await household(bob, ann);
  const before = issued().length;
  const [first, ...same] = await Promise.all([tokenOf(anns), tokenOf(anns), tokenOf(anns)]);
  assert.deepEqual([...same, await tokenOf(anns), issued().length], [first, first, first, before + 1]);

  proxy.onReply = once("POST /membership-tokens", (reply) => {
    reply.json = { ...reply.json, expiresAt: Date.now() + 60_000 };
  });
  for (let calls = 0; calls < 3; calls++) await anns.membershipToken({ audience: "nearly over" });
  assert.equal(issued().length, before + 3);

  await anns.rotateKey();
  assert.equal((await verify(tokenOf(anns))).epoch, 1);
  await account.changeRole(ann.user.id, "viewer");
  await anns.sync();
  assert.equal((await verify(tokenOf(anns))).role, "viewer");
  await account.removeMember(ann.user.id);
  await refused(anns.membershipToken({ audience: "another" }), "forbidden");
  await refused(tokenOf(anns), "forbidden");
});

test("a writer's token comes after a rotation that is due", async () => {
  const [account, bobs] = await household(ann, bob);
  await bobs.leave();
  assert.equal((await verify(tokenOf(account))).epoch, 1);
});

test("a bearer token alone gets none, and a membership token signs nobody in", async () => {
  const [account] = await household(ann);
  const token = await tokenOf(account);
  const [route, { json }] = [`POST /accounts/${account.id}/membership-tokens`, issued().at(-1).request];
  for (const change of [{ audience: "another" }, { time: json.time + 1 }])
    assert.equal((await tap.send(route, { ...json, ...change })).status, 403);

  assert.equal(
    (await fetch(`${url}/api/v1/me`, { headers: { ...VERSION, authorization: `Bearer ${token}` } })).status,
    401,
  );
  assert.match((await call(server, "POST /sso/jwt", { jwt: token })).detail, /signs nobody in/);
});

test("the subject stays after securing, and after a vouched return", async () => {
  const [account, bobs] = await household(ann, bob);
  const first = await verify(tokenOf(bobs));
  await bob.secureIdentity({ password: bob.login.password });
  const secured = await verify(tokenOf(bobs));
  const again = await resetByMail(server, bob, "starting all over");
  await again.askToReturn();
  await account.members();
  await account.approve(again.user.id);
  const returned = await verify(tokenOf(await again.openAccount(account.id)));
  const distinct = (claim) => new Set([first, secured, returned].map((each) => each[claim])).size;
  assert.deepEqual([distinct("userId"), distinct("memberId")], [1, 3]);
});

test("`verifyMembership` names each fault, and repeats nothing of the token", async (t) => {
  const [account] = await household(ann);
  const token = await tokenOf(account);
  const [claims, header, [front, , signature]] = [
    decodeJwt(token),
    decodeProtectedHeader(token),
    token.split("."),
  ];
  const { privateKey, publicKey } = await generateKeyPair("ES256");
  const sign = (more, typ = header.typ) =>
    new SignJWT({ ...claims, ...more }).setProtectedHeader({ ...header, typ }).sign(privateKey);
  const keys = [{ ...(await exportJWK(publicKey)), kid: header.kid }];
  const trusting = { fetch: async () => Response.json({ keys, accountId: account.id, minEpoch: 0 }) };
  const promoted = Buffer.from(JSON.stringify({ ...claims, epoch: 9 })).toString("base64url");
  const symmetric = new SignJWT(claims)
    .setProtectedHeader({ ...header, alg: "HS256" })
    .sign(new Uint8Array(32));
  const fails = (given, options, code, message) =>
    assert.rejects(verify(given, options), (error) => {
      assert.deepEqual([error.name, error.code], ["KeyfoldError", code]);
      assert.match(error.message, message);
      return !JSON.stringify([error.message, error.cause]).includes(claims.sub);
    });

  assert.equal((await verify(sign(), trusting)).role, "owner");
  for (const none of [undefined, null, " ", 7]) await fails(none, {}, "token_invalid", /No membership token/);
  for (const forged of [
    "a.b.c",
    `${front}.${promoted}.${signature}`,
    sign(),
    symmetric,
    new UnsecuredJWT(claims).encode(),
  ])
    await fails(forged, {}, "token_invalid", /not one that this Keyfold server has signed/);
  await fails(sign({}, "JWT"), trusting, "token_invalid", /not one/);
  await fails(sign({ exp: undefined }), trusting, "token_invalid", /not one/);
  await fails(sign({ role: "god" }), trusting, "token_invalid", /lacks a claim/);
  await fails(token, { audience: "another" }, "token_invalid", /`audience`/);
  await fails(token, { accountId: "0".repeat(64) }, "token_invalid", /another account/);
  await fails(token, { url: proxy.url }, "token_invalid", /`issuer`/);
  assert.equal((await verify(token, { url: proxy.url, issuer: `${url}/` })).accountId, account.id);
  await fails(token, { audience: undefined }, "invalid_request", /`audience`/);
  for (const accountId of [undefined, null, "", " ", "ANY", "undefined", 0, false, [account.id]])
    await fails(token, { accountId }, "invalid_request", /`accountId`.*"any"/);
  await assert.rejects(verifyMembership(token, { url, audience }), { code: "invalid_request" });
  await fails(token, { role: "admin" }, "invalid_request", /no option `role`/);
  await fails(token, { url: "keyfold" }, "invalid_request", /`url`/);
  for (const fetch of [() => Promise.reject(new TypeError()), async () => new Response("<html>")])
    await fails(token, { fetch }, "network", /jwks.json/);
  t.mock.timers.enable({ apis: ["Date"], now: (claims.exp + 6) * 1000 });
  await fails(token, {}, "token_expired", /expired/);
});

test("`epochOf` reads the front of rows and files, and refuses the rest", async () => {
  const [account] = await household(ann);
  await account.rotateKey();
  const [row, file] = [
    await account.encrypt("rent", "row"),
    await buffer(await account.encryptFile(new Blob([]), "file")),
  ];
  const shifted = Buffer.concat([Buffer.alloc(3), row]).subarray(3);
  assert.deepEqual(
    [row, file.subarray(0, 8), shifted, Uint8Array.from(row).buffer].map(epochOf),
    [1, 1, 1, 1],
  );
  for (const other of [row.subarray(0, 7), Buffer.from("plain text"), "kfr", undefined])
    assert.throws(() => epochOf(other), { code: "invalid_request" });
  assert.throws(() => epochOf(Buffer.from("kfr\x02\0\0\0\0")), { code: "unsupported_version" });
});

test("each build verifies where there is no WebAssembly", async () => {
  const token = await tokenOf((await household(ann))[0]);
  const standalone = joinPath(ROOT, "web/sdk/dist/server/index.js");
  assert.doesNotMatch(
    readFileSync(standalone, "utf8"),
    /^import |node:|WebAssembly\.(compile|instantiate|Module)/m,
  );
  assert.match(createRequire(import.meta.url).resolve("keyfold/server"), /commonjs/);
  // Node's own `fetch` and `Headers` need WebAssembly.
  const program = `Object.defineProperty(globalThis, "Headers", { value: Map });
    delete globalThis.WebAssembly;
    const [token, keys] = process.argv.slice(1);
    const options = { ...${JSON.stringify({ url, audience, accountId: "any" })}, fetch: async () => ({ status: 200, json: async () => JSON.parse(keys) }) };
    for (const build of [require("keyfold/server"), import("keyfold/server"), import(${JSON.stringify(standalone)})])
      Promise.resolve(build).then((it) => it.verifyMembership(token, options)).then(({ role }) => console.log(role));`;
  const answer = { ...(await (await fetch(jwks)).json()), ...(await verify(token)) };
  const command = [process.execPath, "-e", program, token, JSON.stringify(answer)];
  assert.equal(await runProgram(command, { cwd: joinPath(ROOT, "tests") }), "owner\n".repeat(3));
});

test("the key rolls over: published first and withdrawn later, or at once", async () => {
  const [account] = await household(ann);
  const rotate = (...flags) =>
    runProgram([BINARY, "rotate-token-key", "--data-dir", server.dataDir, ...flags]);
  const pass = (minutes) =>
    sql(server, `UPDATE token_keys SET signs_from = signs_from - ${minutes * 60_000}`);
  const published = async () => (await (await fetch(jwks)).json()).keys.map(({ kid }) => kid);
  const fresh = () => account.rotateKey().then(() => tokenOf(account));
  const kidOf = async (token) => decodeProtectedHeader(await token).kid;

  const first = await fresh();
  await rotate();
  const [oldKid, newKid] = await published();
  assert.deepEqual([await kidOf(first), await kidOf(fresh())], [oldKid, oldKid]);
  await pass(15);
  const second = await fresh();
  assert.equal(await kidOf(second), newKid);
  await Promise.all([verify(first), verify(second)]);
  await pass(10);
  assert.deepEqual(await published(), [newKid]);

  await rotate("--now");
  await assert.rejects(verify(second), { code: "token_invalid" });
  assert.equal((await verify(tokenOf(account))).accountId, account.id);
});

test("replicas share the key", async (t) => {
  const one = await startServer({ database: "postgres" });
  const two = await startServer({ databaseUrl: one.databaseUrl });
  t.after(() => Promise.all([one.stop(), two.stop()]));
  const keys = await Promise.all(
    [one, two].map(async ({ url }) => (await fetch(`${url}/api/v1/jwks.json`)).json()),
  );
  assert.deepEqual([keys[0].keys.length, keys[1]], [1, keys[0]]);
  const [account] = await household(await person(one, "Cat", { verified: false }));
  assert.equal((await verify(tokenOf(account), { url: two.url, issuer: one.url })).accountId, account.id);
});
