// A membership token ends with the sign-in, the membership or the role that it stands for.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { after, test } from "node:test";
import { decodeJwt, decodeProtectedHeader, generateKeyPair, SignJWT } from "jose";
import { epochOf, verifyMembership } from "keyfold/server";
import { household, refused } from "../sdk/household.mjs";
import { join, newDevice, people, person } from "../support/people.mjs";
import { runProgram } from "../support/program.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { findProgram, ROOT } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, keyfold, sql } from "./requests.mjs";
import { audience, tokenOf, verifierFor } from "./tokens.mjs";
import "../support/quick-passwords.mjs";

const server = await startServer({ rateLimit: true, args: ["--log-level", "debug"] });
const { url } = server;
const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
after(() => server.stop());

const verify = verifierFor(url);
const ended = (token) => refused(verify(token), "token_invalid", /no longer holds/);
const ask = (token, query) =>
  call(server, `GET /membership?${new URLSearchParams(query)}`, undefined, {
    authorization: `Bearer ${token}`,
  });

test("a back end that has just accepted an admin refuses them within five seconds of their demotion", async () => {
  const [account, bobs] = await household(ann, [bob, "admin"]);
  const token = await tokenOf(bobs);
  const again = () => verifyMembership(token, { url, audience, accountId: account.id });
  assert.equal((await again()).role, "admin");
  await account.changeRole(bob.user.id, "member");
  const isRefused = () =>
    again().then(
      () => false,
      ({ code }) => code === "token_invalid",
    );
  await waitFor(isRefused, "the refusal", 5_000);
});

test("after a new role either way, the old token is refused and the SDK gives another unasked", async () => {
  const [account, bobs] = await household(ann, bob);
  for (const role of ["admin", "viewer", "member"]) {
    const before = await tokenOf(bobs);
    await account.changeRole(bob.user.id, role);
    await ended(before);
    assert.equal((await verify(tokenOf(bobs))).role, role);
  }
});

test("a removal, a leaving and the account's deletion each end a token", async () => {
  const [account, bobs, cats] = await household(ann, bob, cat);
  const tokens = await Promise.all([bobs, cats, account].map(tokenOf));
  await account.removeMember(bob.user.id);
  await ended(tokens[0]);
  await refused(tokenOf(bobs), "forbidden");
  await verify(tokens[1]);
  await cats.leave();
  await ended(tokens[1]);
  await verify(tokens[2]);
  await account.destroy();
  await ended(tokens[2]);
});

test("a token ends with its own sign-in, however that ends", async () => {
  const dan = await person(server, "Dan");
  const [account] = await household(dan);
  const where = server.databaseUrl ? ["--database-url", server.databaseUrl] : ["--data-dir", server.dataDir];
  const env = server.databaseUrl ? { INVITE_SECRET: "5e".repeat(32) } : {};
  const own = await tokenOf(account);
  for (const end of [
    (device) => device.signOut(),
    (_, sid) => sql(server, `UPDATE sessions SET last_used_at = 0 WHERE id = '${sid}'`),
    () => dan.changePassword({ currentPassword: dan.login.password, newPassword: dan.login.password }),
  ]) {
    const device = await newDevice(server, dan);
    const token = await tokenOf(await device.openAccount(account.id));
    await verify(token);
    await end(device, decodeJwt(token).sid);
    await ended(token);
    await verify(own);
  }
  await dan.secureIdentity({ password: dan.login.password });
  await ended(own);
  const secured = await tokenOf(account);
  await verify(secured);
  assert.equal((await keyfold(["user", "disable", dan.login.email, ...where], env)).status, 0);
  await ended(secured);
});

test("`minEpoch` rises when someone goes, and not for a join or a plain rotation", async () => {
  const [account] = await household(ann);
  const [row, token] = [await account.encrypt("on its way", "row"), await tokenOf(account)];
  const minEpoch = async () => (await verify(token)).minEpoch;
  const bobs = await join(account, bob);
  assert.equal((await verify(account.membershipToken({ audience: "new" }), { audience: "new" })).epoch, 0);
  await account.put("after the join", 1);
  await account.rotateKey();
  assert.deepEqual([epochOf(row), await minEpoch()], [0, 0]);

  await join(account, cat);
  await account.removeMember(cat.user.id);
  const removed = account.epoch;
  await account.rotateKey();
  assert.equal(await minEpoch(), removed);

  await tokenOf(account);
  await bobs.leave();
  assert.equal(await minEpoch(), account.epoch + 1);
  assert.equal((await verify(tokenOf(account))).epoch, await minEpoch());
  assert.equal(epochOf(await account.encrypt("anew", "row")), await minEpoch());

  const eve = await person(server, "Eve");
  await join(account, eve, { role: "viewer" });
  await account.sync();
  await eve.secureIdentity({ password: eve.login.password });
  assert.equal(await minEpoch(), account.epoch + 1);
});

test("without the server's yes nobody gets in, and a failure is not kept", async () => {
  const token = await tokenOf((await household(ann))[0]);
  const proxy = await startProxy(server);
  const options = { url: proxy.url, issuer: url, audience, accountId: "any" };
  for (const reply of [
    DROP,
    { status: 503, json: { code: "unavailable" } },
    { status: 404, json: {} },
    { status: 401, body: Buffer.from("A login in front of the server") },
    { status: 302, headers: { location: `${url}/api/v1/config` } },
    { status: 200, body: Buffer.from("<html>") },
    { status: 200, json: { accountId: "0".repeat(64), minEpoch: 0 } },
  ]) {
    proxy.onRequest = ({ path }) => (path.includes("/membership?") ? reply : undefined);
    await refused(verifyMembership(token, options), "network", /could not be checked/);
  }
  proxy.behave();
  const before = proxy.exchanges.length;
  await Promise.all(Array.from({ length: 50 }, () => verifyMembership(token, options)));
  assert.equal(proxy.exchanges.length, before + 1);
  const signature = token.split(".")[2];
  assert.ok(
    !JSON.stringify([proxy.exchanges.map(({ request }) => request.path), server.log()]).includes(signature),
  );
});

test("the route checks all of a token by itself, and limits no back end", async () => {
  const [account] = await household(ann);
  const [token, wanted] = [await tokenOf(account), { audience, account: account.id }];
  const forged = await new SignJWT(decodeJwt(token))
    .setProtectedHeader(decodeProtectedHeader(token))
    .sign((await generateKeyPair("ES256")).privateKey);
  for (const [given, query, status] of [
    [token, { audience, account: "any" }, 200],
    [forged, wanted, 401],
    ["", wanted, 401],
    [token, { ...wanted, audience: "another" }, 401],
    [token, { ...wanted, account: "0".repeat(64) }, 401],
    [token, { ...wanted, account: "" }, 400],
    [token, { audience }, 400],
    [token, { account: account.id }, 400],
  ])
    assert.equal((await ask(given, query)).status, status, JSON.stringify(query));

  const attempts = () => sql(server, "SELECT max(expires_at), count(*) FROM attempts");
  const before = await attempts();
  const answers = await Promise.all(Array.from({ length: 150 }, () => ask(token, wanted)));
  assert.deepEqual([...new Set(answers.map(({ status }) => status))], [200]);
  assert.deepEqual(await attempts(), before);
});

test("the manual's Python refuses a stranger, an old key and a demoted member", async () => {
  const [account, bobs, cats] = await household(ann, [bob, "admin"], cat);
  const [, manual] = readFileSync(joinPath(ROOT, "docs/app-data.md"), "utf8").match(/```python\n([^`]*)```/);
  const main = 'import sys\nprint(check_write(*sys.argv[1:3], bytes.fromhex(sys.argv[3]))["role"])';
  const python = (token, row) =>
    runProgram(
      [findProgram("python3"), "-c", `${manual.replace(/http:[^"]*/, url)}\n${main}`, token, account.id, row],
      { env: { no_proxy: "*" } },
    );
  const seal = async () => Buffer.from(await bobs.encrypt("rent", "row")).toString("hex");
  const [old, token] = [await seal(), await tokenOf(bobs)];
  assert.equal(await python(token, old), "admin\n");
  await assert.rejects(
    python(await tokenOf((await household(cat))[0]), old),
    /PermissionError: .*another account/,
  );
  await cats.leave();
  await assert.rejects(python(token, old), /PermissionError: Someone who has gone/);
  const fresh = await seal();
  assert.equal(await python(token, fresh), "admin\n");
  await account.changeRole(bob.user.id, "member");
  await assert.rejects(python(token, fresh), /PermissionError: .*has ended/);
});
