import assert from "node:assert/strict";
import { before, test } from "node:test";
import { newDevice, person } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { at, call, from, sql } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const PROXIED = { rateLimit: true, args: ["--trusted-proxy", "127.0.0.1"] };
const HOME = "198.51.100.1";

let server;
let ann;
let wire;

before(async () => {
  server = await startServer(PROXIED);
  wire = at(HOME);
  ann = await person(server, "Ann", wire);
});

/** How many of these attempts get through before the first refusal, and that refusal. */
async function untilRefused(attempt, most = 300) {
  for (let passed = 0; passed < most; passed++) {
    const answer = await attempt(passed).catch((error) => error);
    if (answer?.code === "rate_limited") return { passed, refusal: answer };
  }
  assert.fail("nothing was refused");
}

/** The first message of a login, which is a guess at the password. */
async function loginStart(target, client) {
  const own = at("198.51.100.2");
  await newDevice(target, client, own);
  return own.last("POST /logins").body;
}

test("guesses are limited for each network and for all together, but not at the user's own", async () => {
  const body = await loginStart(server, ann);
  const guess = (address) => call(server, "POST /logins", body, from(address));
  const { passed, refusal } = await untilRefused(() => guess("203.0.113.1"));
  assert.equal(passed, 10);
  assert.equal(refusal.status, 429);
  assert.match(refusal.detail, /wrong passwords from your network. Try again in \d+ minutes/);
  assert.ok(Number(refusal.headers.get("retry-after")) > 0);
  assert.equal((await guess("203.0.113.2")).status, 200, "one network cannot lock the others out");

  const spread = await untilRefused((index) => guess(`203.0.113.${10 + index}`));
  assert.match(spread.refusal.detail, /for this login/);
  assert.equal((await newDevice(server, ann, at(HOME))).user.id, ann.user.id);

  const unknown = { ...body, email: "nobody@example.com" };
  assert.equal(
    (await untilRefused(() => call(server, "POST /logins", unknown, from("203.0.113.3")))).passed,
    10,
  );

  await sql(server, "UPDATE attempts SET expires_at = expires_at - 5 * 60 * 1000");
  assert.equal((await guess("203.0.113.1")).status, 200, "time lifts every limit");
});

test("sign-up, previews and mailed links are limited by network", async () => {
  const lookup = "A".repeat(43);
  for (const [route, body, burst] of [
    ["POST /users", wire.last("POST /users").body, 20],
    ["POST /registrations", wire.last("POST /registrations").body, 60],
    ["POST /invitations/preview", { lookup }, 120],
    ["POST /verifications", { token: lookup }, 30],
    ["POST /recoveries", { lookup }, 60],
  ]) {
    const { passed } = await untilRefused(() => call(server, route, body, from("192.0.2.1")));
    assert.ok(passed >= burst, `${route}: ${passed}`);
    assert.notEqual((await call(server, route, body, from("192.0.2.2"))).status, 429);
  }
});

test("one inbox gets few mails, however its address is tagged", async () => {
  const reset = (tag, address) =>
    call(server, "POST /resets", { email: `vic.tim+${tag}@example.com` }, from(address));
  assert.equal((await untilRefused((tag) => reset(tag, "192.0.2.3"))).passed, 6);
  assert.equal((await untilRefused((tag) => reset(tag, `192.0.2.${100 + tag}`))).passed, 14);
});

test("new mails bring no endless guesses at a code, and the link still works", async () => {
  const bob = await person(server, "Bob", { verified: false, ...at("198.51.100.3") });
  const { refusal, passed } = await untilRefused(() => bob.verifyEmail("000000"));
  assert.deepEqual([passed, /link in the mail/.test(refusal.message)], [20, true]);
  await bob.verifyEmailLink((await server.outbox.next(bob.login.email)).links[0]);
  assert.equal(bob.user.emailVerified, true);
});

test("an inviter can resend twice, and mail a hundred; a refused invitation is not made", async () => {
  const account = await ann.createAccount({ name: "Home" });
  const mail = (name) => account.invite({ email: `guest${name}@example.com`, sendEmail: true, reuse: false });
  const { id } = await mail("");
  assert.equal((await untilRefused(() => account.resendInvite(id))).passed, 2);
  const { passed, refusal } = await untilRefused(mail);
  assert.deepEqual([passed, /invitation mails from you/.test(refusal.message)], [97, true]);
  assert.equal((await account.invitations()).length, 98);
  await account.invite({ email: "by-hand@example.com" });
});

test("replicas share their counts, and believe no forwarded address without --trusted-proxy", async () => {
  const first = await startServer({ rateLimit: true, database: "postgres" });
  const replicas = [first, await startServer({ rateLimit: true, databaseUrl: first.databaseUrl })];
  const body = await loginStart(server, ann);
  const guess = (_, index) => call(replicas[index % 2], "POST /logins", body, from(`203.0.113.${index}`));
  const answers = await Promise.all(Array.from({ length: 30 }, guess));
  assert.equal(answers.filter(({ status }) => status === 200).length, 10);
  assert.equal(answers.filter(({ status }) => status === 429).length, 20);
});

test("a proxy on the same host is trusted unasked where nothing else can reach the server", async () => {
  const body = await loginStart(server, ann);
  const site = ["--public-url", "https://keyfold.example.com"];
  for (const [args, admitted, said] of [
    [site, 12, /must append each client's address.*a trusted proxy sent no X-Forwarded-For/s],
    [[...site, "--trusted-proxy", "none"], 10, /X-Forwarded-For was ignored/],
    [[], 10, /no proxy is trusted.*X-Forwarded-For was ignored/s],
  ]) {
    const own = await startServer({ rateLimit: true, args });
    const guess = (_, index) => call(own, "POST /logins", body, from(`198.51.100.1, 203.0.113.${index}`));
    const answers = await Promise.all(Array.from({ length: 12 }, guess));
    assert.equal(answers.filter(({ status }) => status === 200).length, admitted, args.join(" "));
    await call(own, "POST /logins", body);
    await own.stop();
    assert.match(own.log(), said);
  }
});
