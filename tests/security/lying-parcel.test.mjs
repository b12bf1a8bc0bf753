// A newcomer downloads the first records while signing up. They must end with what any other reader has, whatever
// happens to that download.

import assert from "node:assert/strict";
import { createCipheriv, createDecipheriv } from "node:crypto";
import { test } from "node:test";
import { credentials } from "../support/people.mjs";
import { DROP } from "../support/proxy.mjs";
import { flipped, join, run, unbase64 } from "./kit/bytes.mjs";
import { fails, isRoute, refusal, startStage } from "./kit/stage.mjs";

const ITEMS = 6;
const stage = await startStage({ args: ["--max-sync-items", String(ITEMS)] });
const [ann] = await stage.people("Ann");
const PARCEL = "POST /invitations/parcel";

/** With a body that travels beside its header, and one that travels apart. */
async function household() {
  const account = await ann.createAccount({ name: "Household" });
  await account.put("small", "bread");
  await account.put("large", "x".repeat(5_000));
  return account;
}

async function arrive(account) {
  const [{ link }, client] = [await account.invite(), await stage.visitor()];
  return { client, joining: client.signUpAndJoin({ invite: link, ...credentials("Newcomer") }) };
}

async function assertReadsAll(account) {
  const joined = (await (await arrive(account)).joining).account;
  await account.sync();
  assert.deepEqual(joined.list(), account.list());
  assert.deepEqual(joined.problems, []);
}

function onParcel(change) {
  stage.proxy.onReply = (reply, request) => (isRoute(request, PARCEL) ? change(reply) : undefined);
}

function unframe(bytes) {
  const end = 4 + bytes.readUInt32BE();
  return [bytes.subarray(4, end), bytes.subarray(end)];
}

/** The server knows the key, so it can put anything inside. */
async function relocked(account, parcel, change) {
  const [ticket, locked] = unframe(parcel);
  const page = await ann.ask(`GET /accounts/${account.id}/sync?parcel=${ticket.toString("base64url")}`);
  const [key, nonce] = [unbase64(JSON.parse(unframe(page)[0]).parcelKey), locked.subarray(1, 13)];
  const plain = createDecipheriv("aes-256-gcm", key, nonce).update(locked.subarray(13, -16));
  const cipher = createCipheriv("aes-256-gcm", key, nonce);
  return join(run(ticket), [1], nonce, cipher.update(change(plain)), cipher.final(), cipher.getAuthTag());
}

test("the records come before the user is stored, and are not downloaded again", async () => {
  const [account, start] = [await household(), stage.proxy.exchanges.length];
  await assertReadsAll(account);
  const exchanges = stage.proxy.exchanges.slice(start);
  const place = (route) => exchanges.findIndex(({ request }) => isRoute(request, route));
  assert.ok(place(PARCEL) >= 0 && place(PARCEL) < place("POST /users"));
  const pages = exchanges.filter(({ request }) => isRoute(request, "GET /sync"));
  assert.deepEqual(
    [...new Set(pages.map(({ reply }) => JSON.parse(unframe(reply.body)[0]).commitCount))],
    [0],
  );
});

for (const [what, happen] of Object.entries({
  "more is written than a page holds": async (account) => {
    for (let index = 0; index < 2 * ITEMS; index++) await account.put("small", index);
  },
  "the account is compacted": async (account) => {
    await account.delete("small");
    await account.put("later", 1);
    await account.compact();
  },
  "the log grows beyond a page": async (account) => {
    for (let index = 0; index < ITEMS; index++) await account.invite();
  },
})) {
  test(`they are complete if ${what} meanwhile`, async () => {
    const account = await household();
    let happened;
    onParcel(() => {
      happened = happen(account);
    });
    stage.proxy.onRequest = async (request) => void (isRoute(request, "POST /users") && (await happened));
    await assertReadsAll(account);
    assert.ok(happened);
  });
}

for (const [what, answer] of Object.entries({
  "breaks off": DROP,
  "is unknown to the server": refusal(404, "not_found"),
})) {
  test(`a sync brings them if the download ${what}`, async () => {
    const account = await household();
    stage.proxy.onRequest = (request) => (isRoute(request, PARCEL) ? answer : undefined);
    await assertReadsAll(account);
  });
}

test("a sync brings them if the parcel is in a later format", async () => {
  onParcel((reply) => {
    const [ticket, locked] = unframe(reply.body);
    reply.body = join(run(ticket), [2], flipped(locked.subarray(1), 0));
  });
  await assertReadsAll(await household());
});

for (const [what, change] of Object.entries({
  "a changed bit": (_, parcel) => flipped(parcel, -20),
  "a forged small record": (account, parcel) => relocked(account, parcel, (plain) => flipped(plain, 210)),
  "a forged large record": (account, parcel) => relocked(account, parcel, (plain) => flipped(plain, -20)),
})) {
  test(`a parcel with ${what} is refused, and nothing of it is kept`, async () => {
    const account = await household();
    onParcel(async (reply) => {
      reply.body = await change(account, reply.body);
    });
    const { client, joining } = await arrive(account);
    await fails(joining, "tampered");
    assert.equal(await client.localCopy(account.id), null);
    assert.deepEqual((await client.openAccount(account.id)).list(), account.list());
  });
}

for (const [what, change] of Object.entries({ unchanged: (plain) => plain, emptied: () => run("") })) {
  test(`they are complete after a parcel that is locked anew, ${what}`, async () => {
    const account = await household();
    onParcel(async (reply) => {
      reply.body = await relocked(account, reply.body, change);
    });
    await assertReadsAll(account);
  });
}
