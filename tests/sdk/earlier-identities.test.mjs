// Someone who has reset more than once gets back all that the restored identity had.

import assert from "node:assert/strict";
import { test } from "node:test";
import { resetByMail } from "../support/logins.mjs";
import { newDevice, person } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { household, ids, matches, neighbourhood, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann } = await neighbourhood();

const startOver = (client, options) => resetByMail(server, client, client.login.password, options);

async function assertHas(client, accounts) {
  const listed = (await client.listAccounts()).map(({ id }) => id);
  assert.deepEqual(listed.sort(), accounts.map(({ id }) => id).sort());
  for (const id of listed) {
    const account = await client.openAccount(id);
    await account.put("t2", 1);
    assert.deepEqual(ids(account), ["t1", "t2"]);
  }
  assert.equal(client.user.hasEarlierIdentity, false);
}

test("after each of three resets, the last recovery key brings back the accounts of every identity", async () => {
  let dan = await person(server, "Dan");
  const accounts = [(await household(ann, dan))[0]];
  for (let resets = 0; resets < 3; resets++) {
    accounts.push((await household(dan))[0]);
    const { recoveryKey } = dan.login;
    dan = await startOver(dan);
    await dan.restoreIdentity(recoveryKey);
    await assertHas(dan, accounts);
  }
  await assertHas(await newDevice(server, dan), accounts);
});

test("an identity that the restored one never held stays set aside until its own key is given", async () => {
  const first = await person(server, "Dan");
  const [firsts] = await household(first);
  const second = await startOver(first);
  const [seconds] = await household(second);
  const third = await startOver(second);
  await third.restoreIdentity(second.login.recoveryKey);
  assert.deepEqual([(await third.listAccounts()).length, third.user.hasEarlierIdentity], [1, true]);
  await third.restoreIdentity(first.login.recoveryKey);
  await assertHas(third, [firsts, seconds]);
});

test("a restore that stopped at the identity whose key was given is finished by the next device to list", async () => {
  const proxy = await startProxy(server);
  const first = await person(server, "Dan");
  const [firsts] = await household(first);
  const second = await startOver(first);
  await second.restoreIdentity(first.login.recoveryKey);
  const third = await startOver(second, { url: proxy.url });
  proxy.onRequest = (request) => matches(request, "POST /inherited") && { status: 429 };
  await refused(third.restoreIdentity(second.login.recoveryKey), "rate_limited");
  await assertHas(await newDevice(server, third), [firsts]);
});

test("keys of a lost device that come back with a restored identity are still replaced", async () => {
  const proxy = await startProxy(server);
  const dan = await person(server, "Dan", { url: proxy.url });
  const [, anns] = await household(dan, ann);
  proxy.onRequest = (request) => matches(request, "POST /entries") && { status: 429 };
  const { recoveryKey } = await dan.secureIdentity(dan.login);

  const again = await startOver(dan);
  await again.restoreIdentity(recoveryKey);
  await again.openAccount(anns.id);
  assert.equal((await anns.members()).find(({ role }) => role === "owner").id, again.user.id);
});
