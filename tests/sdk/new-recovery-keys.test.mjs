// A call that fails after it has made a recovery key hands that key over with its error.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { credentials, person, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { household, matches, neighbourhood, once, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann } = await neighbourhood();
const [account] = await household(ann);

async function assertOpensLogin(recoveryKey, { email }) {
  const client = await visitor(server);
  await client.recover({ recoveryKey, newPassword: "quince oboe lighthouse" });
  assert.equal(client.user.email, email);
  client.close();
}

test("a join that fails after the sign-up gives the key, which no log of the error shows", async () => {
  const { id, link } = await account.invite();
  const proxy = await startProxy(server, {
    onReply: once("POST /users", () => account.revokeInvite(id).then(() => {})),
  });
  const [client, login] = [await visitor(proxy), credentials("Eve")];
  const error = await refused(client.signUpAndJoin({ ...login, invite: link }), "invite_revoked");
  assert.deepEqual([client.user.email, error.inDoubt, error.status > 0], [login.email, false, true]);
  await assertOpensLogin(error.recoveryKey, login);

  const inherited = [];
  for (const name in error) inherited.push(error[name]);
  const own = JSON.stringify(error, Object.getOwnPropertyNames(error));
  const logged = inspect([error, { ...error }, structuredClone(error), inherited], {
    showHidden: true,
    depth: 9,
  });
  for (const text of [logged, own, JSON.stringify(error), error.stack])
    assert.ok(!text.includes(error.recoveryKey));
  assert.match(logged, /invite_revoked/);
});

test("a call that made no user gives no key", async () => {
  const [dead, live] = [await account.invite(), await account.invite()];
  await account.revokeInvite(dead.id);
  const client = await visitor(server);
  for (const [options, code] of [
    [{ ...credentials("Fay"), invite: dead.link }, "invite_revoked"],
    [{ ...ann.login, invite: live.link }, "email_taken"],
  ])
    assert.equal((await refused(client.signUpAndJoin(options), code)).recoveryKey, undefined);
});

test("a client that is closed during the join gives the key to that call alone", async () => {
  const proxy = await startProxy(server);
  const [client, login] = [await visitor(proxy), credentials("Gus")];
  proxy.onRequest = once("POST /invitations/accept", () => client.close());
  const { link } = await account.invite();
  await assertOpensLogin(
    (await refused(client.signUpAndJoin({ ...login, invite: link }), "closed")).recoveryKey,
    login,
  );
  assert.equal((await refused(client.listAccounts(), "closed")).recoveryKey, undefined);
});

/** Each readies a client, and gives the call. */
const CALLS = {
  "POST /users": async (proxy, login) => {
    const client = await visitor(proxy);
    return [client, () => client.signUp(login)];
  },
  "PUT /me/recovery-key": async (proxy, login) => {
    const client = await person(server, login.name, { ...login, url: proxy.url });
    return [client, () => client.replaceRecoveryKey()];
  },
  "POST /me/identity": async (proxy, login) => {
    const client = await person(server, login.name, { ...login, url: proxy.url });
    return [client, () => client.secureIdentity({ password: login.password })];
  },
  "POST /resets/finish": async (proxy, login) => {
    await (await person(server, login.name, login)).requestReset(login.email);
    const link = await server.outbox.link(login.email, "/reset#");
    const client = await visitor(proxy);
    return [client, () => client.resetIdentity({ link, newPassword: login.password })];
  },
};

for (const [route, prepare] of Object.entries(CALLS)) {
  test(`${route} is stored, and the call ends without its answer: the error is in doubt, and has the key`, async () => {
    const [proxy, login] = [await startProxy(server), credentials("Hal")];
    const [client, call] = await prepare(proxy, login);
    proxy.onReply = (_, request) => {
      if (!matches(request, route)) return undefined;
      client.close();
      return DROP;
    };
    const error = await refused(call(), "closed");
    assert.equal(error.inDoubt, true);
    await assertOpensLogin(error.recoveryKey, login);
  });
}
