// `keyfold/testing`, as an app's tests use it.

import "../support/quick-passwords.mjs";
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { Keyfold, KeyfoldError } from "keyfold";
import { Outbox, startServer } from "keyfold/testing";
import { BINARY } from "../support/server.mjs";
import { ROOT, reservePort, tempDir } from "../support/system.mjs";
import { isRunning } from "./leftovers.mjs";

const APP = "http://localhost:5173";
const temporary = tempDir("kit");
// A developer's own settings, each of which would stop the server or lead it astray.
const theirs = { KEYFOLD_DATABASE_URL: "theirs", KEYFOLD_SIGN_UP: "invited", INVITE_SECRET: "theirs" };
Object.assign(process.env, theirs, { KEYFOLD_BIN: BINARY, TMPDIR: temporary });

const server = await startServer({
  appUrl: `${APP}/app`,
  allowOrigins: ["https://other.example"],
  args: ["--product-name", "Notes"],
  env: { KEYFOLD_HISTORY_DAYS: 7 },
});
after(server.stop);

test("a user is signed in and verified, and their login works elsewhere", async () => {
  const ann = await server.user(" Ann@Example.com");
  assert.ok(ann instanceof Keyfold);
  assert.deepEqual([ann.user.name, ann.user.emailVerified], ["Ann", true]);
  const elsewhere = await Keyfold.connect({ url: server.url });
  await elsewhere.signIn(ann.login);
  assert.equal(elsewhere.user.id, ann.user.id);
});

test("one address, asked for twice at once, is one person on two devices", async () => {
  const chosen = { name: "Bob B.", password: "plum violin harbour" };
  const [one, two] = await Promise.all([0, 1].map(() => server.user("bob@example.com", chosen)));
  assert.deepEqual([two.user.id, two.user.name, two.login.password], [one.user.id, ...Object.values(chosen)]);
  assert.equal((await one.signIns()).length, 2);
});

test("a sign-up that failed can be tried again", async () => {
  await assert.rejects(server.user("cat@example.com", { password: "password" }), { code: "weak_password" });
  assert.ok((await server.user("cat@example.com")).user.emailVerified);
});

test("mail is taken once, its links lead to the app, and a number in a message is no code", async () => {
  const account = await (await server.user("dan@example.com")).createAccount({ name: "Home" });
  const waiting = server.outbox.link("eve@example.com", "/invite");
  const { token } = await account.invite({ email: "eve@example.com", sendEmail: true, message: "123456" });
  assert.equal(await waiting, `${APP}/app/invite#${token}`);

  const eve = await Keyfold.connect({ url: server.url });
  await eve.signUp({ email: "eve@example.com", name: "Eve", password: "plum violin harbour" });
  await eve.verifyEmail(await server.outbox.code("EVE@example.com"));
  const [invitation, verification] = await server.outbox.all("eve@example.com");
  assert.ok(invitation.text.includes("123456") && invitation.code === undefined);
  assert.ok(verification.html.includes(verification.code) && verification.subject.includes("Notes"));

  const impatient = new Outbox(server.dataDir, { timeout: 50 });
  assert.notEqual(await impatient.next("eve@example.com"), await impatient.next("eve@example.com"));
  await assert.rejects(
    impatient.next("eve@example.com"),
    /came to eve@example.com in 50 ms. The outbox has 2/,
  );
});

test("the options reach the server, and the developer's settings do not", async () => {
  const { historyDays, openSignUp } = await (await Keyfold.connect({ url: server.url })).serverInfo();
  assert.deepEqual([historyDays, openSignUp], [7, true]);
  for (const origin of [APP, "https://other.example", "https://stranger.example"]) {
    const headers = { origin, "access-control-request-method": "GET" };
    const answer = await fetch(`${server.url}/api/v1/me`, { method: "OPTIONS", headers });
    assert.equal(
      answer.headers.get("access-control-allow-origin"),
      origin.includes("stranger") ? null : origin,
    );
  }
});

test("stop closes the clients and leaves nothing, however often it is called", async () => {
  const own = await startServer({ args: ["--verify-email", "off"] });
  assert.notEqual(own.url, server.url);
  const fay = await own.user("fay@example.com");
  (await fay.createAccount({ name: "Home" })).subscribe(() => {});
  assert.ok(isRunning(own.pid) && existsSync(own.dataDir));

  const waiting = assert.rejects(own.outbox.next("fay@example.com"), /The server ended before/);
  await Promise.all([own.stop(), own.stop(), waiting]);
  await own.stop();
  assert.deepEqual([isRunning(own.pid), existsSync(own.dataDir), await own.ended()], [false, false, 0]);
  await assert.rejects(fay.listAccounts(), { code: "closed" });
  await assert.rejects(own.user("gus@example.com"), { code: "closed" });
});

test("with a port and a folder of the caller's, a client outlasts a crash", async (t) => {
  const place = { port: await reservePort(), dataDir: tempDir("kept") };
  const first = await startServer(place);
  const hal = await first.user("hal@example.com");
  assert.equal(await first.kill(), null);
  t.after(first.stop);
  t.after((await startServer(place)).stop);
  assert.equal((await hal.refreshUser()).email, "hal@example.com");
});

test("a server that does not start says why, and leaves no folder", async () => {
  const before = readdirSync(temporary);
  await assert.rejects(startServer({ args: ["--sign-up", "sometimes"] }), {
    exitCode: 2,
    message: /--sign-up/,
  });
  await assert.rejects(startServer({ command: [join(temporary, "absent")] }), /absent ENOENT/);
  const silent = { command: ["sh", "-c", "exec sleep 60"], timeout: 50 };
  await assert.rejects(startServer(silent), /did not start in 50 ms/);
  assert.deepEqual(readdirSync(temporary), before);
});

test("without a binary, the error says how to get one", async (t) => {
  t.after(() => Object.assign(process.env, { KEYFOLD_BIN: BINARY }));
  process.env.KEYFOLD_BIN = join(temporary, "absent");
  await assert.rejects(startServer(), /KEYFOLD_BIN names .*absent, which is not an executable file/);
  delete process.env.KEYFOLD_BIN;
  await assert.rejects(startServer(), /Install the keyfold-server package, or set KEYFOLD_BIN/);
});

test("bad input is refused by its name", async () => {
  for (const [call, message] of [
    [() => startServer({ origin: APP }), /no option `origin`.*allowOrigins/],
    [() => startServer({ args: "--verify-email off" }), /`args` must be a list/],
    [() => startServer({ appUrl: "localhost:5173" }), /`appUrl` must be/],
    [() => startServer({ port: 70_000 }), /`port` must be/],
    [() => startServer({ args: ["--data-dir=here"] }), /`dataDir`/],
    [() => startServer({ env: { KEYFOLD_PUBLIC_URL: APP } }), /give `port` too/],
    [() => server.user("ann"), /email address/],
    [() => server.user("ann@example.com", { verified: false }), /no option `verified`/],
    [() => server.outbox.next(), /email address/],
    [() => server.outbox.next("ann@example.com", /Welcome/), /`matches` must be a function/],
  ]) {
    await assert.rejects(call, (error) => error instanceof KeyfoldError && message.test(error.message));
  }
});

test("no other script of the package holds any of it", () => {
  const dist = join(ROOT, "web/sdk/dist");
  const holds = (name) => /node:child_process|PostalMime/.test(readFileSync(join(dist, name), "utf8"));
  const scripts = readdirSync(dist, { recursive: true }).filter((name) => name.endsWith(".js"));
  assert.deepEqual(scripts.filter(holds).sort(), ["commonjs/testing.js", "node/testing.js"]);
});
