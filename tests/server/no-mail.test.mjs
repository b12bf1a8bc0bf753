// A server that others reach, and that has no mail server.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join as joinPath } from "node:path";
import { after, test } from "node:test";
import { join, newDevice, person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { count } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const PUBLIC = ["--public-url", "https://keyfold.example.com"];
const noMail = (so) => ({ code: "mail_unavailable", message: new RegExp(`not set up to send mail.*${so}`) });

// Ann and Vera verify their addresses while the server still has an outbox.
const server = await startServer();
const [ann, vera] = await Promise.all([person(server, "Ann"), person(server, "Vera")]);
await server.restart({ args: PUBLIC });
const mailsBefore = (await server.outbox.all()).length;
const account = await ann.createAccount({ name: "Household" });
const bob = await person(server, "Bob", { verified: false });
after(() => server.stop());

test("it says that it sends none, at its start and to apps", async () => {
  assert.match(server.log(), /without --smtp-url no mail is sent/);
  const { sendsMail, verifiesEmail, requiresVerifiedEmail } = await bob.serverInfo();
  assert.deepEqual([sendsMail, verifiesEmail, requiresVerifiedEmail], [false, false, true]);
});

test("what needs mail is refused with the cause, and changes nothing", async () => {
  for (const email of [ann.login.email, "nobody@example.com"])
    await assert.rejects(bob.requestReset(email), noMail("recovery key"));
  await assert.rejects(bob.resendVerification(), noMail("confirm an address"));
  await assert.rejects(
    ann.changeEmail({ email: "new@example.com", password: ann.login.password }),
    noMail("confirm an address"),
  );
  assert.equal((await ann.security()).pendingEmail, null);

  await assert.rejects(
    account.invite({ email: "cat@example.com", sendEmail: true }),
    noMail("Pass the link"),
  );
  assert.deepEqual(await account.invitations(), []);
  const { id } = await account.invite({ email: "cat@example.com", approval: true });
  await assert.rejects(account.resendInvite(id), noMail("Pass the link"));
  assert.equal((await account.invitations())[0].delivery, null);
});

test("links work, and one that is bound to an address still needs that verified", async () => {
  const { link } = await account.invite({ email: bob.login.email });
  await assert.rejects(bob.acceptInvite(link), noMail("a link that names no address"));
  assert.equal((await join(account, bob)).role, "member");
  assert.equal((await join(account, vera, { email: vera.login.email })).role, "member");
});

test("nobody gets a login under an address that they could never take over", async () => {
  await assert.rejects((await visitor(server)).signUp(bob.login), { code: "email_taken" });
  const dan = await person(server, "Dan", { verified: false });
  const { password } = dan.login;
  await assert.rejects(dan.changeEmail({ email: bob.login.email, password }), { code: "email_taken" });
  await dan.changeEmail({ email: "daniel@example.com", password });
  await newDevice(server, { login: { email: "daniel@example.com", password } });
});

test("a login changes without a notice, and no mail was queued or written", async () => {
  const newPassword = "quince and a trombone";
  await ann.changePassword({ currentPassword: ann.login.password, newPassword });
  await newDevice(server, { login: { ...ann.login, password: newPassword } });
  await server.stop();
  assert.deepEqual([await count(server, "mail"), (await server.outbox.all()).length], [0, mailsBefore]);
});

test("the outbox follows its setting, whatever the URL", async () => {
  const [on, off] = await Promise.all([
    startServer({ args: [...PUBLIC, "--mail-outbox", "on"] }),
    startServer({ env: { KEYFOLD_MAIL_OUTBOX: "off" } }),
  ]);
  assert.equal((await person(on, "Eve")).user.emailVerified, true);
  assert.match(on.log(), /whoever can read the outbox/);
  assert.equal((await (await person(off, "Fay", { verified: false })).serverInfo()).sendsMail, false);
  await Promise.all([on.stop(), off.stop()]);
  assert.ok(!existsSync(joinPath(off.dataDir, "outbox")));
});
