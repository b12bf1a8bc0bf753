import assert from "node:assert/strict";
import { test } from "node:test";
import { credentials, join, newDevice, person, visitor } from "../support/people.mjs";
import { household, ids, neighbourhood, refused } from "./household.mjs";

const { server, ann } = await neighbourhood();

async function signIn(email, password) {
  const client = await visitor(server);
  await client.signIn({ email, password });
  return client;
}

test("a wrong password and an unknown address look the same", async () => {
  const wrong = await refused(signIn(ann.user.email, "not the password"), "invalid_credentials");
  const unknown = await refused(signIn("nobody@example.com", "not the password"), "invalid_credentials");
  assert.deepEqual([wrong.message, wrong.status], [unknown.message, unknown.status]);
});

test("a password is the same however its accents were typed, and an address however it is cased", async () => {
  const { user } = await person(server, "Zoë", { password: "crème brûlée".normalize("NFC") });
  assert.deepEqual(
    (await signIn(` ${user.email.toUpperCase()} `, "crème brûlée".normalize("NFD"))).user,
    user,
  );
});

test("bad sign-up details name the field", async () => {
  const client = await visitor(server);
  for (const [details, code, cause] of [
    [{ password: "short" }, "invalid_request", /8 characters/],
    [{ name: "  " }, "invalid_request", /name/],
    [{ email: undefined }, "invalid_request", /email/],
    [{ email: "ann at example" }, "invalid_request", /email/],
    [{ email: ann.user.email }, "email_taken", /./],
  ]) {
    await refused(client.signUp({ ...credentials("Dan"), ...details }), code, cause);
  }
  assert.equal(client.user, null);
});

test("changing the password keeps the data and ends other sign-ins", async () => {
  const dan = await person(server, "Dan");
  const [account] = await household(dan);
  const other = await newDevice(server, dan);
  const heard = [];
  other.onUserChange((user) => heard.push(user));
  const newPassword = "a different phrase";
  await refused(
    dan.changePassword({ currentPassword: "a bad guess", newPassword }),
    "invalid_credentials",
    /current/,
  );
  await dan.changePassword({ currentPassword: dan.login.password, newPassword });

  await account.put("t2", 1);
  await refused(other.listAccounts(), "unauthenticated");
  assert.deepEqual(heard, [null]);
  await refused(signIn(dan.user.email, dan.login.password), "invalid_credentials");
  assert.deepEqual(ids(await (await signIn(dan.user.email, newPassword)).openAccount(account.id)), [
    "t1",
    "t2",
  ]);
});

test("the recovery key works as people type it, and not once it is replaced", async () => {
  const dan = await person(server, "Dan");
  const [account] = await household(dan);
  const [{ recoveryKey }, client, newPassword] = [dan.login, await visitor(server), "remembered this time"];
  const slip = recoveryKey.replace(/\w/, (first) => (first === "7" ? "8" : "7"));
  await refused(client.recover({ recoveryKey: slip, newPassword }), "recovery_key_malformed");

  const typed = ` ${recoveryKey.toLowerCase().replaceAll("-", "  ").replaceAll("0", "O").replaceAll("1", "l")}\n`;
  await client.recover({ recoveryKey: typed, newPassword });
  assert.deepEqual(ids(await client.openAccount(account.id)), ["t1"]);
  await refused(account.sync(), "unauthenticated");

  assert.equal((await client.updateUser({ recoveryKeySaved: true })).recoveryKeySaved, true);
  const replaced = await client.replaceRecoveryKey();
  assert.equal(client.user.recoveryKeySaved, false);
  await refused(dan.recover({ recoveryKey, newPassword }), "invalid_credentials");
  await dan.recover({ ...replaced, newPassword });
  assert.equal(dan.user.id, account.list()[0].author);
});

test("a reset gives a new identity with no access, and a recovery key found later brings the old one back", async () => {
  const dan = await person(server, "Dan");
  const [{ id: oldId, email }, [own], [shared]] = [dan.user, await household(dan), await household(ann, dan)];
  const client = await visitor(server);
  await client.requestReset("nobody@example.com");
  await client.requestReset(email);
  const mail = await server.outbox.next(email, ({ text }) => text.includes("/reset#"));
  const reset = {
    link: mail.links.find((link) => link.includes("/reset#")),
    newPassword: "starting all over",
  };
  const { recoveryKey } = await client.resetIdentity(reset);
  await refused((await visitor(server)).resetIdentity(reset), "invalid_code");

  assert.notEqual(client.user.id, oldId);
  assert.equal(client.user.hasEarlierIdentity, true);
  assert.deepEqual(await client.listAccounts(), []);
  await refused(client.openAccount(own.id), "forbidden");
  await refused(dan.listAccounts(), "unauthenticated");
  assert.deepEqual(ids(await join(shared, client, { email })), ["t1"]);

  const laptop = await signIn(email, reset.newPassword);
  await refused(client.restoreIdentity(recoveryKey), "invalid_request", /present/);
  await client.restoreIdentity(dan.login.recoveryKey);
  const regained = await laptop.openAccount(own.id);
  await regained.put("t2", 1);
  assert.deepEqual([regained.role, ids(regained)], ["owner", ["t1", "t2"]]);
  assert.deepEqual((await client.listAccounts()).map(({ id }) => id).sort(), [own.id, shared.id].sort());
});

test("sign-ins are listed and ended", async () => {
  const dan = await person(server, "Dan");
  const [lost, third] = [await newDevice(server, dan), await newDevice(server, dan)];
  await third.signOut();
  assert.equal(third.user, null);
  const signIns = await dan.signIns();
  assert.deepEqual(signIns.map(({ current }) => current).sort(), [false, true]);
  const { id } = signIns.find(({ current }) => !current);
  await refused(ann.endSignIn(id), "not_found");
  await dan.endSignIn(id);
  await refused(lost.refreshUser(), "unauthenticated");
});

test("deleting a user leaves their accounts, but strands nobody", async () => {
  const dan = await person(server, "Dan");
  const [[theirs], [shared, annsView]] = [await household(ann, dan), await household(dan, ann)];
  await household(dan);
  await refused(dan.deleteUser(), "accounts_remain", /Household/);
  assert.equal((await dan.listAccounts()).length, 3);

  await shared.transferOwnership(ann.user.id);
  const { id } = dan.user;
  await dan.deleteUser();
  assert.equal(dan.user, null);
  await refused(signIn(dan.login.email, dan.login.password), "invalid_credentials");
  await annsView.put("t2", 1);
  assert.equal((await theirs.members()).length, 1);
  assert.deepEqual((await annsView.people()).at(-1), { id, name: null });
  await dan.signUp(dan.login);
});

test("a new name reaches the member list", async () => {
  const dan = await person(server, "Dan");
  const [account] = await household(ann, dan);
  const name = `<b>"Dan"</b> & 🙂 דן`;
  assert.equal((await dan.updateUser({ name: ` ${name} ` })).name, name);
  assert.equal((await account.members())[1].name, name);
});
