// `secureIdentity` is cut short at every request, and is never left half done for good.

import assert from "node:assert/strict";
import { test } from "node:test";
import { copyOf, remembering } from "../support/logins.mjs";
import { newDevice, person, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { mapStorage } from "../support/storage.mjs";
import { events, household, ids, matches, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann } = await neighbourhood();

/** Dan's places in these accounts, as Ann sees them. */
async function placesOfDan(accounts) {
  const places = [];
  for (const account of accounts)
    places.push(
      ...(await account.members()).flatMap(({ id, role }) => (id === ann.user.id ? [] : [[id, role]])),
    );
  return places;
}

for (const [hook, when] of [
  ["onRequest", "before"],
  ["onReply", "after"],
]) {
  test(`a device that dies ${when} any one request has changed nothing, or goes on when it starts again`, async () => {
    const proxy = await startProxy(server);
    let device = remembering({ url: proxy.url });
    let dan = await person(server, "Dan", device);
    const { email, password } = dan.login;
    const accounts = [(await household(dan, ann))[1], (await household(ann, [dan, "viewer"]))[0]];
    const cut = new Set();

    for (let fatal = 0, crashed = true; crashed; fatal++) {
      const oldId = dan.user.id;
      let count = 0;
      crashed = false;
      proxy[hook] = (...messages) => {
        if (crashed) return DROP;
        if (count++ < fatal) return undefined;
        const { method, path } = messages.at(-1);
        cut.add(`${method} ${path.split("?")[0].split("/").at(-1)}`);
        crashed = true;
        // What it stores from here on is lost with it.
        device = { ...device, storage: mapStorage(new Map(device.storage.values)) };
        dan.close();
        return DROP;
      };
      await dan.secureIdentity({ password }).catch((error) => assert.equal(error.code, "closed", error));
      proxy.behave();
      dan.close();

      dan = await visitor(server, device);
      await dan.refreshUser().catch(async (error) => {
        assert.equal(error.code, "unauthenticated");
        await dan.signIn({ email, password });
      });
      const { id } = dan.user;
      const left = (await placesOfDan(accounts)).flatMap(([held], index) =>
        held === id ? [] : accounts[index].id,
      );
      assert.deepEqual((await dan.security()).unsecuredAccounts.sort(), left.sort());
      // Listing them is enough.
      assert.deepEqual((await dan.listAccounts()).map(({ role }) => role).sort(), ["owner", "viewer"]);
      assert.deepEqual(await placesOfDan(accounts), [
        [id, "owner"],
        [id, "viewer"],
      ]);
      assert.ok(crashed || id !== oldId);
      for (const account of accounts) {
        assert.equal((await dan.localCopy(account.id)).records.length, fatal + 1);
        await account.put(`round ${fatal}`, 1);
        const view = await dan.openAccount(account.id);
        assert.deepEqual([ids(view), view.problems], [ids(account), []]);
      }
    }
    for (const request of ["POST confirmations", "POST identity", "GET sync", "POST entries"])
      assert.ok(cut.has(request), request);
  });
}

test("an account that cannot be finished is reported and does not stop the rest, and any device finishes it", async () => {
  const proxy = await startProxy(server);
  const dan = await person(server, "Dan", { url: proxy.url });
  const accounts = [];
  for (let count = 0; count < 4; count++) accounts.push((await household(dan, ann))[1]);
  const [done, ...stuck] = accounts;
  const refusal = { status: 429, json: { status: 429, code: "rate_limited", detail: "Not now." } };
  proxy.onRequest = (request) => stuck.some(({ id }) => matches(request, `POST /${id}/entries`)) && refusal;

  const { unfinished } = await dan.secureIdentity(dan.login);
  assert.deepEqual(
    unfinished.map(({ accountId, error }) => [accountId, error.code]).sort(),
    stuck.map(({ id }) => [id, "rate_limited"]).sort(),
  );
  assert.deepEqual(await placesOfDan([done]), [[dan.user.id, "owner"]]);
  // Nothing is written there under the key that the lost device has.
  const open = await dan.openAccount(stuck[0].id);
  await refused(open.put("t2", 1), "rate_limited");
  assert.equal((await dan.finishSecuring()).length, 3);

  proxy.behave();
  await open.put("t2", 1);
  const laptop = await newDevice(server, dan);
  await laptop.openAccount(stuck[1].id);
  assert.deepEqual((await laptop.security()).unsecuredAccounts, [stuck[2].id]);
  // Two devices at once.
  assert.deepEqual(await Promise.all([laptop.finishSecuring(), dan.finishSecuring()]), [[], []]);
  for (const account of accounts)
    assert.deepEqual(await events(account), ["create", "invite", "join", "replace"]);
});

test("securing again before the first time is finished leaves neither of the earlier keys", async () => {
  const proxy = await startProxy(server);
  const dan = await person(server, "Dan", { url: proxy.url });
  const [, account] = await household(dan, ann);
  const refusal = { status: 500, json: { status: 500, code: "internal", detail: "Not now." } };
  // Even the list of accounts fails, on a device that has never opened one.
  const borrowed = await newDevice(server, dan, { url: proxy.url });
  proxy.onReply = (_, request) => {
    if (matches(request, "POST /me/identity")) proxy.onRequest = () => refusal;
  };
  const { unfinished } = await borrowed.secureIdentity(dan.login);
  assert.deepEqual(
    unfinished.map(({ accountId }) => accountId),
    [account.id],
  );
  proxy.behave();

  await dan.signIn(dan.login);
  assert.deepEqual((await dan.secureIdentity(dan.login)).unfinished, []);
  assert.deepEqual(await placesOfDan([account]), [[dan.user.id, "owner"]]);
});

test("a server that leaves an account out of its list, or only pretends to take the entry, is not believed", async () => {
  const proxy = await startProxy(server);
  const device = remembering({ url: proxy.url });
  const dan = await person(server, "Dan", device);
  const [[, hidden], [, faked]] = [await household(dan, ann), await household(dan, ann)];
  const restarted = await copyOf(server, device);
  proxy.onRequest = (request) => matches(request, `POST /${faked.id}/entries`) && { status: 204 };
  proxy.onReply = (reply, request) => {
    if (!matches(request, "GET /accounts")) return;
    reply.json = { ...reply.json, items: reply.json.items.filter(({ id }) => id !== hidden.id) };
  };
  const { unfinished } = await restarted.secureIdentity(dan.login);
  assert.deepEqual(
    unfinished.map(({ accountId, error }) => [accountId, error.code]),
    [[faked.id, "tampered"]],
  );
  assert.deepEqual(await placesOfDan([hidden]), [[restarted.user.id, "owner"]]);
});

test("a device does not forget which keys were lost, whatever the server says after a restart or a new sign-in", async () => {
  const proxy = await startProxy(server);
  const device = remembering({ url: proxy.url });
  const dan = await person(server, "Dan", device);
  const [, account] = await household(dan, ann);
  proxy.onRequest = (request) => matches(request, "POST /entries") && { status: 429 };
  await dan.secureIdentity(dan.login);
  proxy.onReply = (reply, request) => {
    if (matches(request, "GET /me/security")) reply.json = { ...reply.json, retired: [], unsecured: [] };
  };
  const [restarted, signedInAgain] = [await copyOf(server, device), await copyOf(server, device)];
  const assertWritesNothing = async (client) =>
    refused((await client.openAccount(account.id)).put("t2", 1), "rate_limited");
  await assertWritesNothing(restarted);
  await signedInAgain.signIn(dan.login);
  await assertWritesNothing(signedInAgain);
});
