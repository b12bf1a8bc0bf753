// The server answers with what is not JSON, or not of the promised shape.

import assert from "node:assert/strict";
import { test } from "node:test";
import { loseEveryKey } from "../support/logins.mjs";
import { join } from "../support/people.mjs";
import { run } from "./kit/bytes.mjs";
import { fails, isRoute, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, bob, mal] = await stage.people("Ann", "Bob", "Mal");
const account = await ann.createAccount({ name: "Household" });
await account.put("rent", 900);
const invite = await account.invite({ approval: true, maxUses: 2 });
await mal.acceptInvite(invite.link);
// So that the lists hold a lost member, a request to return and a provisional change.
await join(account, bob);
await loseEveryKey(stage.server, bob);
await bob.askToReturn();
const calls = {
  "GET /config": () => ann.serverInfo(),
  "GET /me": () => ann.refreshUser(),
  "GET /me/sessions": () => ann.signIns(),
  "GET /me/requests": () => mal.requests(),
  "GET /me/security": () => bob.security(),
  "GET /me/returns": () => bob.lostAccounts(),
  "GET /accounts": () => ann.listAccounts(),
  "GET /members": () => account.members(),
  "GET /invitations": () => account.invitations(),
  "GET /people": () => account.people(),
  "GET /recipients": () => account.rotateKey(),
  "GET /sync": async () => (await ann.device()).openAccount(account.id),
  "POST /invitees": () => account.invite({ email: "Dan <Dan@example.com>" }),
  "POST /invitations/preview": () => mal.previewInvite(invite.link),
};

/** Texts that are no answer, and the true one with each of its fields in turn of a kind that no field has. */
function* spoil(text) {
  yield* ["", "null", "[]", "{}", "<html>", text.slice(0, -1), Buffer.from([0x22, 0xff, 0x22])];
  yield "[".repeat(100_000) + "]".repeat(100_000);
  for (const field of new Set(text.match(/(?<=")\w+(?=":)/g))) {
    yield JSON.stringify(JSON.parse(text), (name, value) => (name === field ? -0.5 : value));
  }
}

for (const [route, call] of Object.entries(calls)) {
  test(route, async () => {
    await call();
    const { body } = stage.proxy.exchanges.findLast(({ request }) => isRoute(request, route)).reply;
    const [start, end] = route === "GET /sync" ? [4, 4 + body.readUInt32BE()] : [0, body.length];
    const writes = stage.watchWrites();
    for (const text of spoil(body.toString("utf8", start, end))) {
      const spoiled = Buffer.concat([start ? run(text) : Buffer.from(text), body.subarray(end)]);
      stage.proxy.onRequest = (request) =>
        isRoute(request, route) ? { status: 200, body: spoiled } : undefined;
      await fails(call(), "tampered").catch((error) =>
        assert.fail(`${text.slice(0, 400)}\n${error.message}`),
      );
    }
    assert.deepEqual(
      writes().filter((request) => !isRoute(request, route)),
      [],
    );
    stage.proxy.behave();
    await call();
    assert.deepEqual([account.get("rent"), ann.user.id], [900, ann.id]);
  });
}

test("in an event", async () => {
  stage.proxy.onEvent = () => 'data: {"all":true,"accounts":[{"id":1}],"gone":[]}\n\n';
  await fails(new Promise((_, onError) => account.subscribe(() => {}, { onError })), "tampered");
  stage.proxy.behave();
  await account.put("rent", 950);
});

test("a script for the server's own address, which links would begin with", async () => {
  stage.alter("GET /config", (config) => Object.assign(config, { publicUrl: "javascript:alert(1)//" }));
  await fails((await ann.device()).serverInfo(), "tampered");
});
