// Events for the app's back end, read by the stock Standard Webhooks library.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { verifyWebhook } from "keyfold/server";
import { Webhook } from "standardwebhooks";
import { startHostApp } from "../support/host-app.mjs";
import { join, people } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { count, sql } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const SECRET = `whsec_${randomBytes(32).toString("base64")}`;

/** `events` has those that it answered with 200. Set `status` to refuse, or to 0 to hang. */
async function startReceiver(t) {
  const receiver = { events: [], tries: [], status: 200 };
  const http = createServer(async (request, response) => {
    const [body, { headers }] = [await text(request), request];
    receiver.tries.push({ body, headers });
    if (receiver.status === 200) receiver.events.push(new Webhook(SECRET).verify(body, headers));
    if (receiver.status) response.writeHead(receiver.status).end();
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  t.after(() => http.close().closeAllConnections());
  const url = `http://127.0.0.1:${http.address().port}/hook?key=in-the-url`;
  receiver.options = {
    args: ["--webhook-url", url, "--mail-retry", "0.05", "--sweep-interval", "0.1"],
    env: { KEYFOLD_WEBHOOK_SECRET: SECRET },
  };
  return receiver;
}

const drained = (server) => waitFor(async () => (await count(server, "mail WHERE channel = 1")) === 0);

test("each change of membership is told once, with ids only", async (t) => {
  const receiver = await startReceiver(t);
  const app = await startHostApp(receiver.options);
  const [ann, bob, cat] = await Promise.all(["Ann", "Bob", "Cat"].map((name) => app.user(name)));
  const names = new Map([ann, bob, cat].map(({ id, user }) => [id.externalId, user.name]));
  const told = async (step, ...expected) => {
    const result = await step;
    await drained(app.server);
    const brief = ({ type, data }) =>
      [type, names.get(data.externalId), data.role, data.reason].filter(Boolean).join(" ");
    assert.deepEqual(receiver.events.splice(0).map(brief).sort(), expected);
    return result;
  };

  const account = await told(ann.createAccount({ name: "Secret books" }), "account.created Ann owner");
  await told(join(account, bob), "invitation.ended used", "member.joined Bob member");
  await told(account.changeRole(bob.user.id, "admin"), "member.role_changed Bob admin");
  await told(account.changeRole(ann.user.id, "viewer").catch(() => {}));
  await told(account.put("a", 1));
  const asking = await told(account.invite({ approval: true, maxUses: 5 }));
  await told(cat.acceptInvite(asking.link), "request.created Cat");
  await told(account.decline(cat.user.id), "request.declined Cat");
  await told(cat.acceptInvite(asking.link), "request.created Cat");
  await told(account.approve(cat.user.id), "member.joined Cat member");
  await told(account.revokeInvite(asking.id), "invitation.ended revoked");
  await told(cat.secureIdentity({ password: "a passphrase of my own" }));
  await told(account.removeMember(cat.user.id), "member.removed Cat removed");
  await told(bob.leaveAccount(account.id), "member.removed Bob left");
  const expiring = account.invite({ expiresIn: 1 }).then(() => waitFor(() => receiver.events.length > 0));
  await told(expiring, "invitation.ended expired");
  await told(account.rotateKey());

  for (const { body, headers } of receiver.tries) {
    assert.doesNotMatch(body, /example\.com|Secret|Ann|Bob|Cat/);
    assert.equal((await verifyWebhook(body, new Headers(headers), SECRET)).data.accountId, account.id);
  }
});

test("verifyWebhook takes what the stock library signs, and nothing else", async () => {
  const body = JSON.stringify({ type: "member.joined", data: {} });
  const signed = (time = new Date()) => ({
    "Webhook-Id": "msg_1",
    "webhook-timestamp": String(Math.floor(time / 1000)),
    "webhook-signature": `v1,AAAA v2,x ${new Webhook(SECRET).sign("msg_1", time, body)}`,
  });
  assert.equal((await verifyWebhook(Buffer.from(body), signed(), `${SECRET}\n`)).id, "msg_1");
  for (const [own, headers, secret] of [
    [`${body} `, signed(), SECRET],
    [body, { ...signed(), "Webhook-Id": "msg_2" }, SECRET],
    [body, signed(), `whsec_${randomBytes(32).toString("base64")}`],
    [body, signed(new Date(Date.now() - 400_000)), SECRET],
    [body, signed(new Date(Date.now() + 400_000)), SECRET],
    [body, {}, SECRET],
  ])
    await assert.rejects(verifyWebhook(own, headers, secret), { code: "token_invalid" });
  await assert.rejects(verifyWebhook(JSON.parse(body), signed(), SECRET), {
    code: "invalid_request",
    message: /not parsed/,
  });
  for (const secret of ["", "whsec_", undefined])
    await assert.rejects(verifyWebhook(body, signed(), secret), { code: "invalid_request" });
});

test("none is lost over a receiver that is down and a crash, and no mail waits for it", async (t) => {
  const receiver = await startReceiver(t);
  receiver.status = 404;
  const server = await startServer(receiver.options);
  const [ann] = await people(server, "Ann");
  const { id } = await ann.createAccount({ name: "Books" });
  await waitFor(() => receiver.tries.length >= 2);
  await people(server, "Bob");
  await server.kill();
  // The dead server's hold on an event would take 20 seconds to end.
  await sql(server, "UPDATE mail SET due_at = 0");
  receiver.status = 200;
  await server.start();
  await drained(server);
  assert.deepEqual(
    receiver.events.map(({ data }) => data.accountId),
    [id],
  );
  assert.equal(new Set(receiver.tries.map(({ headers }) => headers["webhook-id"])).size, 1);
  assert.match(server.log(), /The receiver answered 404/);
  assert.doesNotMatch(server.log(), /in-the-url|whsec_/);
});

test("two replicas tell each event once", async (t) => {
  const receiver = await startReceiver(t);
  const first = await startServer({ ...receiver.options, database: "postgres" });
  const second = await startServer({
    ...receiver.options,
    databaseUrl: first.databaseUrl,
    dataDir: first.dataDir,
  });
  const owners = (await Promise.all([people(first, "Ann"), people(second, "Bob")])).flat();
  const made = await Promise.all(
    owners.flatMap((owner) => Array.from({ length: 10 }, () => owner.createAccount({ name: "a" }))),
  );
  await drained(first);
  assert.deepEqual(receiver.events.map(({ data }) => data.accountId).sort(), made.map(({ id }) => id).sort());
});

test("a webhook without a sound secret or URL does not start", async () => {
  const start = (url, secret) =>
    startServer({ args: ["--webhook-url", url], env: { KEYFOLD_WEBHOOK_SECRET: secret } });
  for (const secret of ["", "whsec_c2hvcnQ=", "not base64 at all, though long"])
    await assert.rejects(start("http://127.0.0.1:9/", secret), /KEYFOLD_WEBHOOK_SECRET/);
  await assert.rejects(start("ftp://127.0.0.1/", SECRET), /--webhook-url/);
});
