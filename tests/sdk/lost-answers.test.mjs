// The server makes a change to how someone signs in, and its answer is lost. The call finds out, or says that the
// change may have been made.

import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { resetByMail, resetLink } from "../support/logins.mjs";
import { installPasskeys } from "../support/passkeys.mjs";
import { credentials, newDevice, person, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { household, matches, once, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const server = await startServer();
after(() => server.stop());
installPasskeys();

const another = () => credentials("Other");

/** Throws unless this is the password now. It leaves `client` signed in afresh. */
async function signsInWith(client, password) {
  client.login = { ...client.login, password };
  await client.signIn(client.login);
}

/** For a call that gives a new recovery key: the key works, or else one can be made. */
async function takeKey(client, result) {
  const { recoveryKey } = result ?? (await client.replaceRecoveryKey());
  await client.confirmIdentity({ recoveryKey });
  client.login.recoveryKey = recoveryKey;
}

async function beginMove(dan) {
  const { email } = another();
  await dan.changeEmail({ email });
  const moved = async () => assert.equal((await dan.refreshUser()).email, email);
  return [await server.outbox.next(email), moved];
}

/** Each gives the call, and a check that the change was made. The check gets the call's result, if it had one. */
const CHANGES = {
  "signUp: POST /users": async (dan) => {
    const login = another();
    const check = async (result) => {
      dan.login = login;
      await (result ? takeKey(dan, result) : signsInWith(dan, login.password));
      assert.equal(dan.user.email, login.email);
    };
    return [() => dan.signUp(login), check];
  },
  "changePassword: PUT /me/password": async (dan) => {
    const newPassword = another().password;
    return [
      () => dan.changePassword({ currentPassword: dan.login.password, newPassword }),
      () => signsInWith(dan, newPassword),
    ];
  },
  "recover: POST /recoveries/finish": async (dan) => {
    const newPassword = another().password;
    const check = async (result) => {
      if (result) assert.deepEqual([result.settlesAt, await dan.listAccounts()], [null, []]);
      await signsInWith(dan, newPassword);
    };
    return [() => dan.recover({ recoveryKey: dan.login.recoveryKey, newPassword }), check];
  },
  "replaceRecoveryKey: PUT /me/recovery-key": async (dan) => {
    const check = async (result) => {
      const old = { recoveryKey: dan.login.recoveryKey, newPassword: dan.login.password };
      await refused(dan.recover(old), "invalid_credentials");
      await takeKey(dan, result);
    };
    return [() => dan.replaceRecoveryKey(), check];
  },
  "resetIdentity: POST /resets/finish": async (dan) => {
    const [{ id }, newPassword] = [dan.user, another().password];
    const link = await resetLink(server, dan, dan.login.email);
    const check = async (result) => {
      await (result ? takeKey(dan, result) : signsInWith(dan, newPassword));
      if (result) assert.ok(result.settlesAt > new Date());
      assert.notEqual(dan.user.id, id);
    };
    return [() => dan.resetIdentity({ link, newPassword }), check];
  },
  "restoreIdentity: POST /me/identities": async (dan) => {
    const [[{ id }], { recoveryKey }] = [await household(dan), dan.login];
    dan.login = (await resetByMail(server, dan, another().password)).login;
    await dan.signIn(dan.login);
    return [() => dan.restoreIdentity(recoveryKey), () => dan.openAccount(id)];
  },
  "secureIdentity: POST /me/identity": async (dan) => {
    const [[account], newPassword] = [await household(dan), another().password];
    const check = async (result) => {
      await (result ? takeKey(dan, result) : signsInWith(dan, newPassword));
      dan.login.password = newPassword;
      const [{ id }] = await (await dan.openAccount(account.id)).members();
      assert.deepEqual([id, id === owner], [dan.user.id, false]);
    };
    const owner = dan.user.id;
    return [() => dan.secureIdentity({ password: dan.login.password, newPassword }), check];
  },
  "addPasskey: POST /me/passkeys": async (dan) => {
    const { length } = await dan.passkeys();
    return [() => dan.addPasskey(), async () => assert.equal((await dan.passkeys()).length, length + 1)];
  },
  "removePasskey: DELETE ": async (dan) => {
    await dan.addPasskey();
    const [{ id }] = await dan.passkeys();
    return [() => dan.removePasskey(id), async () => assert.deepEqual(await dan.passkeys(), [])];
  },
  "endSignIn: DELETE ": async (dan) => {
    const other = await newDevice(server, dan);
    const { id } = (await dan.signIns()).find(({ current }) => !current);
    return [() => dan.endSignIn(id), () => refused(other.refreshUser(), "unauthenticated")];
  },
  "undoChanges: DELETE /me/changes": async (dan) => {
    const other = await newDevice(server, dan);
    return [() => dan.undoChanges(), () => refused(other.refreshUser(), "unauthenticated")];
  },
  "changeEmail: PUT /me/address": async (dan) => {
    const { email } = another();
    // The first mail's code is still good, however often the request was sent.
    const check = async () => {
      await dan.verifyEmail(await server.outbox.code(email));
      assert.equal(dan.user.email, email);
    };
    return [() => dan.changeEmail({ email }), check];
  },
  "verifyEmail: POST /me/verification/confirm": async (dan) => {
    const [{ code }, moved] = await beginMove(dan);
    return [() => dan.verifyEmail(code), moved];
  },
  "destroy: DELETE ": async (dan) => {
    const [account] = await household(dan);
    return [() => account.destroy(), async () => assert.deepEqual(await dan.listAccounts(), [])];
  },
  "deleteUser: DELETE /me": async (dan) => {
    const check = async () => {
      await refused(dan.signIn(dan.login), "invalid_credentials");
      await dan.signUp(dan.login);
    };
    return [() => dan.deleteUser(), check];
  },
};

/** Lets the first request to `route` reach the server, and then nothing more pass either way. */
function cutOffAt(proxy, route) {
  proxy.onReply = once(route, () => {
    proxy.onRequest = () => DROP;
    return DROP;
  });
}

async function throughProxy() {
  const proxy = await startProxy(server);
  return [proxy, await person(server, "Dan", { url: proxy.url })];
}

// Together, since most of the time goes to waiting between tries.
describe("when the answer is lost", { concurrency: true }, () => {
  for (const [name, prepare] of Object.entries(CHANGES)) {
    const [method, route] = name.split(": ");
    test(`${method} finds out that it worked, or with no answer at all says that it may have`, async () => {
      const [proxy, dan] = await throughProxy();
      let [call, check] = await prepare(dan);
      let lost = 0;
      proxy.onReply = once(route, () => ++lost && DROP);
      await check((await call()) ?? {});
      assert.equal(lost, 1);

      [call, check] = await prepare(dan);
      cutOffAt(proxy, route);
      await refused(call(), "network", /^No answer came .* may have /);
      proxy.behave();
      await check(undefined);
    });
  }

  test("a mailed link that the lost try has spent is not just called dead", async () => {
    const [proxy, dan] = await throughProxy();
    const [{ links }, moved] = await beginMove(dan);
    proxy.onReply = once("POST /verifications", () => DROP);
    const elsewhere = await visitor(server, { url: proxy.url });
    await refused(elsewhere.verifyEmailLink(links[0]), "invalid_code", /may have been confirmed/);
    await moved();
  });

  test("a refusal after a try that never arrived still gives its reason", async () => {
    const [proxy, dan] = await throughProxy();
    const { email } = (await person(server, "Eve")).user;
    proxy.onRequest = once("PUT /me/address", () => DROP);
    await refused(dan.changeEmail({ email }), "email_taken", /^Another user has this address/);
  });

  test("a change is reported though the connection goes right after its answer", async () => {
    const [proxy, dan] = await throughProxy();
    const { email } = another();
    await dan.changeEmail({ email });
    const code = await server.outbox.code(email);
    proxy.onRequest = (request) => (matches(request, "POST /confirm") ? undefined : DROP);
    await dan.verifyEmail(code);
    assert.equal(dan.user.email, email);
  });

  test("cancelling does not hide a password that is on its way", async () => {
    const [proxy, dan] = await throughProxy();
    for (const [route, call] of [
      ["PUT /me/password", (rest) => dan.changePassword({ currentPassword: dan.login.password, ...rest })],
      ["POST /recoveries/finish", (rest) => dan.recover({ recoveryKey: dan.login.recoveryKey, ...rest })],
    ]) {
      const [cancel, newPassword] = [new AbortController(), another().password];
      proxy.onReply = once(route, () => cancel.abort());
      await call({ newPassword, signal: cancel.signal });
      assert.ok(cancel.signal.aborted);
      await signsInWith(dan, newPassword);
    }
  });
});
