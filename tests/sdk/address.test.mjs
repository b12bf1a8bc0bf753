// Changing one's address, and what becomes of invitations that are bound to either.

import assert from "node:assert/strict";
import { test } from "node:test";
import { copyOf, remembering, tokenTap, told } from "../support/logins.mjs";
import { credentials, join, newDevice, person, visitor } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { household, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob } = await neighbourhood();

async function addressIn(account, client) {
  const { email, emailVerified } = (await account.members()).find(({ id }) => id === client.user.id);
  return [email, emailVerified];
}

async function signIn(on, email, { login }) {
  const client = await visitor(on);
  await client.signIn({ email, password: login.password });
  return client;
}

test("updateUser refuses an address or a password, and names the call for it", async () => {
  const tap = tokenTap(server);
  const ines = await newDevice(server, bob, { fetch: tap.fetch });
  const before = ines.user;
  await refused(
    ines.updateUser({ email: "ines@example.com", name: "Ines" }),
    "invalid_request",
    /changeEmail/,
  );
  await refused(ines.updateUser({ password: "another password" }), "invalid_request", /changePassword/);
  assert.deepEqual(await ines.refreshUser(), before);
  assert.equal((await tap.send("PATCH /me", { email: "ines@example.com" })).status, 400);
  assert.equal((await ines.updateUser({ ...before, name: "Bobby" })).name, "Bobby");
});

test("a mistyped address is corrected without a password, and its code is then of no use", async () => {
  const [account] = await household(ann);
  const phone = remembering();
  const first = await person(server, "Ines", { email: "ines@exmaple.com", verified: false, ...phone });
  await join(account, first);
  const strangers = await server.outbox.next("ines@exmaple.com");
  const ines = await copyOf(server, phone);
  assert.equal(ines.user.emailVerified, false);

  await refused(ines.changeEmail({ email: "ines at example" }), "invalid_request");
  await ines.changeEmail({ email: "ines@example.con" });
  await ines.changeEmail({ email: " Ines@Example.com " });
  assert.deepEqual(await addressIn(account, ines), ["ines@example.com", false]);
  await refused(ines.verifyEmailLink(strangers.links[0]), "invalid_code");
  await ines.verifyEmail(await server.outbox.code("ines@example.com"));
  assert.deepEqual([ines.user.email, ines.user.emailVerified], ["ines@example.com", true]);
  assert.deepEqual(await addressIn(account, ines), ["ines@example.com", true]);

  // Signing in with the right address leaves the correction alone.
  assert.equal((await signIn(server, "ines@example.com", first)).user.email, "ines@example.com");
  await person(server, "Stranger", { email: "ines@exmaple.com" });
});

test("a verified address stays until the new one is proved, and is told", async () => {
  const phone = remembering();
  const dan = await person(server, "Dan", phone);
  const [{ email: old, password }, { email }] = [dan.login, credentials("Moved")];
  const later = await copyOf(server, phone);
  await refused(later.changeEmail({ email }), "forbidden", /password/);
  await refused(later.changeEmail({ email, password: "a bad guess" }), "invalid_credentials");
  await later.changeEmail({ email, password });
  await told(server, old, /about to change/);
  assert.deepEqual([later.user.email, (await later.security()).pendingEmail], [old, email]);
  await refused(signIn(server, email, dan), "invalid_credentials");

  const code = await server.outbox.code(email);
  await refused(later.verifyEmail(code === "000000" ? "000001" : "000000"), "invalid_code");
  await later.verifyEmail(code);
  await told(server, old, /address was changed/);
  assert.deepEqual([later.user.email, later.user.emailVerified], [email, true]);
  const { pendingEmail, pendingChanges } = await later.security();
  assert.deepEqual([pendingEmail, pendingChanges], [null, []]);
  assert.equal((await signIn(server, email, dan)).user.id, dan.user.id);
  await refused(signIn(server, old, dan), "invalid_credentials");
});

test("a move is finished by the mailed link, and called off by the present address or a new password", async () => {
  const dan = await person(server, "Dan");
  const { email: old, password } = dan.login;
  const ask = async () => {
    const { email } = credentials("Moved");
    await dan.changeEmail({ email, password: dan.login.password });
    return { email, link: (await server.outbox.next(email)).links[0] };
  };
  for (const callOff of [
    () => dan.changeEmail({ email: old }),
    () => dan.changePassword({ currentPassword: password, newPassword: password }),
  ]) {
    const { link } = await ask();
    await callOff();
    await refused(dan.verifyEmailLink(link), "invalid_code");
    assert.equal((await dan.security()).pendingEmail, null);
  }
  const { email, link } = await ask();
  await (await visitor(server)).verifyEmailLink(link);
  assert.equal((await dan.refreshUser()).email, email);
});

test("an address that another has proved is refused, also if they prove it first; one that they have not is won", async () => {
  const dan = await person(server, "Dan");
  const { email: old, password } = dan.login;
  await refused(dan.changeEmail({ email: ann.user.email.toUpperCase(), password }), "email_taken");

  const wanted = credentials("Wanted").email;
  await dan.changeEmail({ email: wanted });
  const code = await server.outbox.code(wanted);
  await person(server, "Quick", { email: wanted });
  await refused(dan.verifyEmail(code), "email_taken");
  assert.equal((await dan.refreshUser()).email, old);

  const { email } = (await person(server, "Squatter", { verified: false })).user;
  await server.outbox.code(email);
  await dan.changeEmail({ email });
  await dan.verifyEmail(await server.outbox.code(email));
  assert.equal((await signIn(server, email, dan)).user.id, dan.user.id);
});

test("a bound invitation goes by the address that its holder has proved when they accept", async () => {
  const dan = await person(server, "Dan");
  const [{ email: old, password }, { email }] = [dan.login, credentials("Moved")];
  const bound = async (email) => {
    const [account] = await household(ann);
    return { account, link: (await account.invite({ email })).link };
  };
  const [early, toOld, toNew] = [await bound(old), await bound(old), await bound(email)];
  await dan.changeEmail({ email, password });
  await refused(dan.acceptInvite(toNew.link), "invite_email_mismatch");
  await dan.acceptInvite(early.link);

  await dan.verifyEmail(await server.outbox.code(email));
  await refused(dan.acceptInvite(toOld.link), "invite_email_mismatch");
  assert.equal((await dan.acceptInvite(toNew.link)).status, "joined");
  assert.deepEqual(await addressIn(early.account, dan), [email, true]);
  // It still takes the link, but whoever proves the old address next is who it is for.
  assert.equal(
    (await (await person(server, "Heir", { email: old })).acceptInvite(toOld.link)).status,
    "joined",
  );
});

test("where the server verifies no address, the password changes it at once", async (t) => {
  const lax = await startServer({ args: ["--verify-email", "off"] });
  t.after(() => lax.stop());
  const phone = remembering();
  const [dan, eve] = await Promise.all([
    person(lax, "Dan", { verified: false, ...phone }),
    person(lax, "Eve", { verified: false }),
  ]);
  const [{ email: old, password }, { email }] = [dan.login, credentials("Moved")];
  const later = await copyOf(lax, phone);
  await refused(later.changeEmail({ email }), "forbidden", /password/);
  await refused(later.changeEmail({ email: eve.user.email, password }), "email_taken");
  assert.deepEqual(await later.changeEmail({ email, password }), { settlesAt: null });
  assert.equal(later.user.email, email);
  await told(lax, old, /address was changed/);
  assert.equal((await signIn(lax, email, dan)).user.id, dan.user.id);
  await refused(signIn(lax, old, dan), "invalid_credentials");
});
