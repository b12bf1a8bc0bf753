import assert from "node:assert/strict";
import { test } from "node:test";
import { newDevice, person } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { VERSION } from "../support/server.mjs";
import { household, ids, matches, neighbourhood, once, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob } = await neighbourhood();
const outcome = ({ reason }) => reason?.code ?? "done";

test("fifty accepts of a one-use link at once make one member, and of a ten-use link, ten", async () => {
  // The proxy holds every accept until all fifty are there, so none is turned away at the preview.
  const proxy = await startProxy(server);
  const guests = await Promise.all(
    Array.from({ length: 50 }, () => person(server, "Guest", { verified: false, url: proxy.url })),
  );
  for (const maxUses of [1, 10]) {
    const held = [];
    proxy.onRequest = (request) =>
      matches(request, "POST /accept") &&
      new Promise((release) => {
        if (held.push(release) >= 50) for (const each of held) each();
      });
    const [account] = await household(ann);
    const { link } = await account.invite({ maxUses });
    const results = await Promise.allSettled(guests.map((guest) => guest.acceptInvite(link)));
    assert.deepEqual(results.map(outcome).sort(), [
      ...Array(maxUses).fill("done"),
      ...Array(50 - maxUses).fill("invite_used"),
    ]);
    assert.equal((await account.members()).length, 1 + maxUses);
  }
});

test("of an accept and a revoke, exactly one wins, in either order or at once", async () => {
  const proxy = await startProxy(server);
  const [owner, guest] = await Promise.all(
    [ann, bob].map((client) => newDevice(server, client, { url: proxy.url })),
  );
  const seen = new Set();
  for (const late of ["POST /accept", "DELETE ", ...Array(6).fill("neither")]) {
    const [account] = await household(owner);
    const invite = await account.invite();
    const calls = [];
    proxy.onRequest = once(late, () => Promise.race(calls).then(() => {}));
    calls.push(guest.acceptInvite(invite.link), account.revokeInvite(invite.id));
    const result = (await Promise.allSettled(calls)).map(outcome).join();
    assert.ok(["done,invite_used", "invite_revoked,done"].includes(result), result);
    assert.equal((await account.members()).length, result.startsWith("done") ? 2 : 1);
    seen.add(result);
  }
  assert.equal(seen.size, 2);
});

test("a tab that dies before the reply to its accept has the account after signing in again", async () => {
  const [account] = await household(ann);
  const { link } = await account.invite();
  const proxy = await startProxy(server);
  const tab = await newDevice(server, bob, { url: proxy.url });
  proxy.onReply = once("POST /accept", () => {
    tab.close();
    return DROP;
  });
  await refused(tab.acceptInvite(link), "closed");

  const later = await newDevice(server, bob, { url: proxy.url });
  assert.deepEqual(ids(await later.openAccount(account.id)), ["t1"]);

  // The key is now sealed to Bob himself, and nothing that the link's token opens is left.
  const { headers } = proxy.exchanges.at(-1).request;
  const answer = await fetch(`${server.url}/api/v1/accounts/${account.id}/grants`, {
    headers: { ...VERSION, authorization: headers.authorization },
  });
  assert.deepEqual(
    (await answer.json()).items.map(({ recipient, claim }) => [recipient, claim]),
    [[bob.user.id, null]],
  );
});

test("an accept waits out an admin's hold", async () => {
  const proxy = await startProxy(server);
  const [owner, guest] = await Promise.all(
    [ann, bob].map((client) => newDevice(server, client, { url: proxy.url })),
  );
  const [account] = await household(owner);
  const { link } = await account.invite();
  const { authorization } = proxy.exchanges.at(-1).request.headers;
  await fetch(`${server.url}/api/v1/accounts/${account.id}/hold`, {
    method: "POST",
    headers: { ...VERSION, authorization },
  });
  let refusal;
  proxy.onReply = once("POST /accept", (reply) => {
    refusal = reply.json.code;
    return account.rotateKey();
  });
  assert.equal((await guest.acceptInvite(link)).status, "joined");
  assert.equal(refusal, "conflict");
});
