import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { before, test } from "node:test";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { startPostgres } from "../support/postgres.mjs";
import { startServer, VERSION } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, tap } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const HOST_APP = "https://app.example";

let server;

before(async () => {
  const args = ["--allow-origin", HOST_APP, "--invite-url", `${HOST_APP}/join`];
  server = await startServer({ args: [...args, "--metrics-listen", "127.0.0.1:0", "--log-level", "trace"] });
});

test("pages come under a strict policy, and assets precompressed and immutable", async () => {
  const page = await fetch(`${server.url}/invite`);
  const policy = page.headers.get("content-security-policy");
  assert.match(policy, /default-src 'none'; script-src 'self' 'wasm-unsafe-eval';.*frame-ancestors 'none'/);
  assert.doesNotMatch(policy, /'unsafe-|\*/);
  assert.equal(page.headers.get("referrer-policy"), "no-referrer");
  assert.equal(page.headers.get("cache-control"), "no-cache");

  const script = new URL((await page.text()).match(/<script[^>]* src="([^"]+)"/)[1], `${server.url}/`);
  const bodies = new Set();
  for (const coding of ["br", "gzip", "identity"]) {
    const asset = await fetch(script, { headers: { "accept-encoding": coding } });
    assert.equal(asset.headers.get("content-encoding") ?? "identity", coding);
    assert.match(asset.headers.get("cache-control"), /immutable/);
    bodies.add(await asset.text());
  }
  assert.equal(bodies.size, 1);
  assert.equal((await fetch(`${server.url}/assets/gone.js`)).status, 404);
  assert.equal((await call(server, "GET /nothing")).code, "not_found");
  assert.equal((await call(server, "GET /config")).headers.get("cache-control"), "no-store");
});

test("only a listed origin may call the API, refusals included", async () => {
  const asking = {
    "access-control-request-method": "PATCH",
    "access-control-request-headers": "authorization",
  };
  for (const [origin, allowed] of [
    [HOST_APP, HOST_APP],
    [`${HOST_APP}.other.example`, null],
    ["null", null],
  ]) {
    const preflight = await call(server, "OPTIONS /me", undefined, { origin, ...asking });
    const refusal = await call(server, "GET /me", undefined, { origin });
    for (const { headers } of [preflight, refusal]) {
      assert.equal(headers.get("access-control-allow-origin"), allowed);
      assert.equal(headers.get("access-control-allow-credentials"), null);
    }
    assert.match(refusal.headers.get("access-control-expose-headers"), /retry-after/);
  }
});

test("a page on another origin is told which flag would let it in, and so is the log, but not for ever", async () => {
  const bare = await startServer();
  const ask = (origin) =>
    call(bare, "OPTIONS /me", undefined, { origin, "access-control-request-method": "GET" });
  for (let round = 0; round < 3; round++) {
    const { status, detail } = await ask("http://localhost:5173");
    assert.deepEqual([status, detail.includes("--allow-origin")], [403, true]);
  }
  for (let index = 0; index < 40; index++) await ask(`https://made-up-${index}.example`);
  await bare.stop();
  const warnings = bare.log().match(/.*WARN.*--allow-origin.*/g);
  assert.equal(warnings.length, 16);
  assert.equal(warnings.filter((line) => line.includes('"http://localhost:5173"')).length, 1);
});

test("an app with a scheme of its own is named in the log, and can be allowed", async (t) => {
  const wrapped = await startServer({ args: ["--allow-origin", "capacitor://localhost/"] });
  t.after(() => wrapped.stop());
  const ask = (origin) =>
    fetch(`${wrapped.url}/api/v1/me`, {
      method: "OPTIONS",
      headers: { origin, "access-control-request-method": "GET" },
    });
  const { headers } = await ask("capacitor://localhost");
  assert.equal(headers.get("access-control-allow-origin"), "capacitor://localhost");
  for (const other of ["tauri://localhost", "null"]) assert.equal((await ask(other)).status, 403);
  await wrapped.stop();
  assert.match(wrapped.log(), /WARN.*--allow-origin.*"tauri:..localhost"/);
});

test("a day's work shows in the metrics and the log, and none of its secrets or addresses do", async () => {
  const wire = tap();
  const [ann, bob] = [await person(server, "Annabel", wire), await person(server, "Roberto", wire)];
  const account = await ann.createAccount({ name: "Household" });
  await join(account, bob);
  const mailed = await account.invite({ email: "cat@example.com", sendEmail: true });
  assert.equal((await server.outbox.next("cat@example.com")).links[0], `${HOST_APP}/join#${mailed.token}`);
  await account.revokeInvite(mailed.id);
  await assert.rejects((await visitor(server, wire)).previewInvite(mailed.token), { code: "invite_revoked" });
  await newDevice(server, ann, wire);
  await ann.requestReset(ann.login.email);
  await server.outbox.next(ann.login.email);
  await fetch(`${server.url}/${ann.login.email}?token=${mailed.token}`, { method: "PROPFIND" });
  assert.equal((await fetch(`${server.url}/invite%23${mailed.token}`)).status, 200);
  const refused = await call(server, "POST /resets", { email: `${bob.login.email} ${ann.login.email}` });

  assert.equal((await fetch(`${server.url}/metrics`)).status, 404);
  const metrics = await (await fetch(server.log().match(/http:[^"]+\/metrics/)[0])).text();
  for (const line of [
    'keyfold_invitations_total{outcome="created"} 2',
    'keyfold_invitations_total{outcome="accepted"} 1',
    'keyfold_invitations_total{outcome="revoked"} 1',
    'keyfold_refusals_total{code="invite_revoked"} 1',
    'keyfold_requests_total{method="POST",route="/api/v1/accounts/{id}/invitations",status="204"} 2',
    'keyfold_requests_total{method="other",route="app",status="405"} 1',
    'keyfold_mail_total{result="sent"}',
    "keyfold_mail_waiting",
  ]) {
    assert.ok(metrics.includes(line), line);
  }

  const id = refused.headers.get("x-request-id");
  await waitFor(() => server.log().includes(id), "the last line");
  const lines = server
    .log()
    .split("\n")
    .filter((line) => line && !line.startsWith("Keyfold is at"));
  const { route, status, code } = lines.map((line) => JSON.parse(line)).find(({ span }) => span?.id === id);
  assert.deepEqual([route, status, code], ["/api/v1/resets", 400, "invalid_request"]);

  const strings = (value) =>
    typeof value === "string" ? [value] : Object.values(value ?? {}).flatMap(strings);
  const sent = wire.sent.flatMap(({ body, headers }) => strings([body, headers.authorization?.slice(7)]));
  const links = (await server.outbox.all()).map(({ links }) => links[0].split("#")[1]);
  assert.ok(sent.includes("Annabel") && sent.includes("cat@example.com") && links.length === 4);
  // Six digits alone would turn up in times and counts.
  for (const secret of [...sent, ...links].filter((value) => value.length > 6)) {
    assert.ok(!(server.log() + metrics).includes(secret), secret);
  }
});

test("told to stop, it finishes the request in hand, ends event streams and exits with 0", async () => {
  const own = await startServer();
  const wire = tap();
  await (await person(own, "Ann", wire)).createAccount({ name: "Home" });
  const { authorization } = wire.last("POST /accounts").headers;
  const events = await fetch(`${own.url}/api/v1/me/events`, {
    headers: { ...VERSION, authorization },
  });
  const pending = request(`${own.url}/api/v1/me`, {
    method: "PATCH",
    headers: { ...VERSION, authorization, expect: "100-continue" },
  });
  await once(pending, "continue");

  const stopped = own.stop();
  assert.match(await events.text(), /^data: /);
  await waitFor(() => fetch(`${own.url}/healthz`).then(() => false, Boolean), "the port to close");
  const [answer] = await once(pending.end(JSON.stringify({ name: "Anna" })), "response");
  assert.equal(JSON.parse(await text(answer)).name, "Anna");
  assert.equal(await stopped, 0);
  assert.doesNotMatch(own.log(), /without waiting/);
});

test("it is ready only while its database answers, and alive all along", async () => {
  const cluster = await startPostgres();
  const own = await startServer({ databaseUrl: await cluster.createDatabase() });
  const statuses = () =>
    Promise.all(["healthz", "readyz"].map(async (path) => (await fetch(`${own.url}/${path}`)).status));
  await waitFor(async () => String(await statuses()) === "200,200");
  await cluster.stop();
  assert.deepEqual(await statuses(), [200, 503]);
  await cluster.start();
  await waitFor(async () => String(await statuses()) === "200,200");
});
