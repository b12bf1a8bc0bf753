import assert from "node:assert/strict";
import { before, test } from "node:test";
import { credentials, newDevice, person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, count, sql } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const invalid = (message) => ({ code: "invalid_code", message });
const wrong = (code) => String((Number(code) + 1) % 1e6).padStart(6, "0");

let server;

before(async () => {
  server = await startServer({ args: ["--sweep-interval", "0.2"] });
});

test("a code allows five guesses and half an hour, and a new mail replaces it", async () => {
  const ann = await person(server, "Ann", { verified: false });
  const resent = async () => {
    await ann.resendVerification();
    return server.outbox.next(ann.login.email);
  };
  const first = await server.outbox.next(ann.login.email);
  assert.match(first.text, /^\d{6}$/m);
  const guesses = Array.from({ length: 12 }, () =>
    ann.verifyEmail(wrong(first.code)).catch((error) => error),
  );
  const judged = (await Promise.all(guesses)).filter(({ message }) => /is wrong/.test(message));
  assert.equal(judged.length, 5);
  await assert.rejects(ann.verifyEmail(first.code), invalid(/too often/));

  const second = await resent();
  await assert.rejects(ann.verifyEmailLink(first.links[0]), invalid(/replaced/));
  await server.restart({ args: ["--sweep-interval", "3600"] });
  await ann.refreshUser();
  await sql(server, "UPDATE mailed_tokens SET expires_at = expires_at - 30 * 60 * 1000");
  await assert.rejects(ann.verifyEmail(second.code), invalid(/expired/));
  await assert.rejects(ann.verifyEmailLink(second.links[0]), invalid(/expired/));
  await server.restart({ args: ["--sweep-interval", "0.2"] });
  await waitFor(async () => (await count(server, "mailed_tokens")) === 0, "the sweep");

  const { code } = await resent();
  await assert.rejects(ann.verifyEmail(code.slice(1)), invalid(/6 digits/));
  await ann.verifyEmail(` ${code.slice(0, 3)} ${code.slice(3)}\n`);
  assert.equal(ann.user.emailVerified, true);
});

test("an unverified holder does not keep the real owner out, whose link works from another device", async () => {
  const squatter = await person(server, "Squatter", { verified: false });
  const { email } = squatter.login;
  const squattersMail = await server.outbox.next(email);
  await (await visitor(server)).requestReset(email);

  const owner = await person(server, "Owner", { email: ` ${email.toUpperCase()}`, verified: false });
  const { links } = await server.outbox.next(email, (mail) => mail.code);
  assert.match(links[0], new RegExp(`^${server.url}/verify#[\\w-]{43}$`));
  const phone = await visitor(server);
  await phone.verifyEmailLink(links[0]);
  await assert.rejects(phone.verifyEmailLink(links[0]), invalid(/used/));
  assert.equal((await owner.refreshUser()).emailVerified, true);
  assert.equal((await newDevice(server, owner)).user.id, owner.user.id);

  await assert.rejects(squatter.verifyEmail(squattersMail.code), { code: "email_taken" });
  await assert.rejects(phone.signUp({ ...credentials("Third"), email }), { code: "email_taken" });
  assert.equal((await server.outbox.all(email)).length, 2, "no reset is mailed for an unverified address");
});

test("switching verification off gives a second, waiting sign-up no claim to an address", async () => {
  const strict = await startServer();
  const [ann, first] = [await person(strict, "Ann"), await person(strict, "First", { verified: false })];
  const { email } = first.login;
  const second = await person(strict, "Second", { email, verified: false });
  const { link } = await (await ann.createAccount({ name: "Household" })).invite({ email });

  await strict.restart({ args: ["--verify-email", "off"] });
  await assert.rejects(second.acceptInvite(link), { code: "email_unverified" });
  assert.equal((await first.acceptInvite(link)).status, "joined");
  await strict.stop();
});

test("a link that is no token of the server's is refused", async () => {
  for (const token of ["", "x".repeat(43), "\0"]) {
    assert.equal((await call(server, "POST /verifications", { token })).code, "invalid_code");
  }
});

test("with verification off nothing is mailed, and an address goes to the first who names it", async () => {
  const lax = await startServer({ args: ["--verify-email", "off"] });
  const [ann, bob] = [await person(lax, "Ann", { verified: false }), await visitor(lax)];
  assert.equal((await ann.serverInfo()).verifiesEmail, false);
  const login = credentials("Bob");
  await assert.rejects(bob.signUp({ ...login, email: ann.login.email }), { code: "email_taken" });

  const { link } = await (await ann.createAccount({ name: "Home" })).invite({ email: login.email });
  assert.equal((await bob.signUpAndJoin({ ...login, invite: link })).status, "joined");
  assert.equal(bob.user.emailVerified, false);
  assert.deepEqual([await count(lax, "mail"), await lax.outbox.all()], [0, []]);
});

test("a server for invitees lets in its first user, and then only a few for each invitation", async () => {
  const closed = await startServer({ args: ["--sign-up", "invited", "--first-user", "First@Example.com"] });
  const signUp = async (more) => (await visitor(closed)).signUp({ ...credentials("Guest"), ...more });
  await assert.rejects(signUp(), { code: "sign_up_closed" });

  const first = await person(closed, "First", { email: "first@example.com" });
  assert.equal((await first.serverInfo()).openSignUp, false);
  const account = await first.createAccount({ name: "Home" });
  const [open, bound] = [await account.invite(), await account.invite({ email: "bound@example.com" })];
  await assert.rejects(signUp({ invite: bound.link }), { code: "invite_email_mismatch" });
  assert.equal(await count(closed, "users"), 1);

  await signUp({ invite: open.link });
  await sql(closed, "UPDATE invited_sign_ups SET users = users + 2");
  await signUp({ invite: open.link });
  await assert.rejects(signUp({ invite: open.link }), { code: "sign_up_closed" });
});
