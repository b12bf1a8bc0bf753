import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { Keyfold } from "keyfold";
import { credentials, newDevice, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { events, household, ids, matches, neighbourhood, once, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob } = await neighbourhood();
const proxy = await startProxy(server);
const [owner, guest] = await Promise.all(
  [ann, bob].map((client) => newDevice(server, client, { url: proxy.url })),
);
const never = () => new Promise(() => {});
afterEach(() => proxy.behave());

test("every step whose first answer is lost happens once", async () => {
  const answered = new Set();
  proxy.onReply = (_, { method, path, body }) => {
    const request = method + path + body.toString("hex");
    if (method === "GET" || answered.has(request)) return undefined;
    answered.add(request);
    return DROP;
  };
  const [account, view] = await household(owner, guest);
  await account.revokeInvite((await account.invite()).id);
  await account.changeRole(bob.user.id, "admin");
  await account.rotateKey();
  await account.compact();
  await view.leave();
  await guest.acceptInvite((await account.invite({ approval: true })).link);
  await account.approve(bob.user.id);
  await account.removeMember(bob.user.id);
  await account.put("t2", 1);
  assert.equal(account.versionOf("t2"), 3);
  assert.equal(
    (await events(account)).join(),
    "create,invite,join,invite,revoke,change_role,rotate,leave,rotate,invite,admit,remove",
  );
  await account.destroy();
});

test("a write whose answer is lost does not overwrite what came after it", async () => {
  const [account, view] = await household(owner, bob);
  await account.sync();
  proxy.onReply = once("POST /commits", () => view.put("shared", "Bob's, later").then(() => DROP));
  await account.put("shared", "Ann's");
  await account.sync();
  assert.deepEqual([account.get("shared"), account.versionOf("shared")], ["Bob's, later", 3]);
});

test("a write that lands late, after its repeat was turned away, is applied once", async () => {
  const [account] = await household(owner);
  let attempts = 0;
  proxy.onRequest = async (request) => {
    if (!matches(request, "POST /commits")) return undefined;
    attempts += 1;
    if (attempts !== 2) return attempts === 1 ? DROP : undefined;
    const { authorization, "content-type": type } = request.headers;
    await fetch(server.url + request.path, {
      method: "POST",
      body: request.body,
      headers: { authorization, "content-type": type },
    });
    return { status: 409, json: { code: "conflict", detail: "The account is held." } };
  };
  await account.put("t2", 1);
  await account.sync();
  assert.equal(account.versionOf("t2"), 2);
});

test("a gateway's errors are retried, and then named", async () => {
  const [account] = await household(owner);
  const gateway = () => ({ status: 502, body: Buffer.from("<h1>Bad Gateway</h1>") });
  proxy.onRequest = once("POST /commits", gateway);
  await account.put("t2", 1);
  proxy.onRequest = gateway;
  assert.equal((await refused(account.put("t3", 1), "unavailable")).status, 502);
  proxy.onRequest = () => ({ status: 429, headers: { "retry-after": "17" } });
  assert.equal((await refused(account.sync(), "rate_limited")).retryAfter, 17);
  proxy.behave();
  await account.sync();
  assert.deepEqual(ids(account), ["t1", "t2"]);
});

test("a sign-up whose answer is lost is not repeated, but asked after", async () => {
  const client = await visitor(server, { url: proxy.url });
  let attempts = 0;
  proxy.onReply = (_, request) => matches(request, "POST /users") && ++attempts && DROP;
  const login = credentials("Dan");
  await client.signUp(login);
  assert.deepEqual([attempts, client.user.email], [1, login.email]);
  await client.signIn(login);
});

test("a large answer is read whole, whatever length it announces", async () => {
  const [account] = await household(ann);
  const value = "long ".repeat(40_000);
  await account.put("large", value);
  const asBytes = (bytes) => new Blob([bytes]).stream();
  const asPieces = (bytes) => asBytes(bytes).pipeThrough(new TransformStream());
  for (const [stream, off] of [
    [asBytes, 0],
    [asBytes, -1_000],
    [asBytes, 1_000],
    [asBytes, 2 ** 50],
    [asPieces, 0],
  ]) {
    const relay = async (...request) => {
      const answer = await fetch(...request);
      if (!request[0].includes("/sync")) return answer;
      const bytes = await answer.arrayBuffer();
      return new Response(stream(bytes), { headers: { "content-length": bytes.byteLength + off } });
    };
    const client = await newDevice(server, ann, { fetch: relay });
    assert.equal((await client.openAccount(account.id)).get("large"), value);
  }
});

test("a large answer that stops half-way times out", async () => {
  const [account] = await household(ann);
  const stalls = () => new ReadableStream({ type: "bytes", start: (to) => to.enqueue(new Uint8Array(9)) });
  const relay = (url, init) =>
    url.includes("/sync")
      ? new Response(stalls(), { headers: { "content-length": 100_000 } })
      : fetch(url, init);
  const client = await newDevice(server, ann, { fetch: relay, timeout: 1_000 });
  await refused(client.openAccount(account.id), "timeout");
});

test("a silent server times out, and an abort ends the wait", async () => {
  const [account] = await household(owner);
  proxy.onRequest = never;
  await refused((await visitor(server, { url: proxy.url, timeout: 50 })).serverInfo(), "timeout");

  const controller = new AbortController();
  proxy.onRequest = () => never(controller.abort());
  await refused(account.sync({ signal: controller.signal }), "aborted");
  proxy.behave();
  await account.put("t2", 1);
});

test("aborting a sign-in while the password is worked on leaves the client signed out", async () => {
  const [client, controller, stages] = [await visitor(server), new AbortController(), []];
  const onProgress = ({ stage }) => stages.push(stage) && controller.abort();
  await refused(client.signIn({ ...ann.login, signal: controller.signal, onProgress }), "aborted");
  assert.deepEqual([stages, client.user], [["password"], null]);
});

test("a redirect is not followed, so a credential goes to no other host", async () => {
  const [account] = await household(ann);
  const elsewhere = await startProxy(server);
  proxy.onRequest = ({ path }) => ({ status: 307, headers: { location: elsewhere.url + path } });
  await refused(guest.previewInvite((await account.invite()).link), "network");
  // Node cannot send a body twice, so only a request without one shows the difference there.
  await refused((await visitor(server, { url: proxy.url })).serverInfo(), "network");
  assert.deepEqual(elsewhere.exchanges, []);
});

test("bad options, and an address that is not a Keyfold server, are named", async () => {
  for (const [options, cause] of [
    [{ url: "keyfold.example" }, /url/],
    [{ url: "https://ann:secret@keyfold.example" }, /url/],
    [{ timeout: 0 }, /timeout/],
    [{ storage: {} }, /storage/],
    [{ inviteUrl: "https://app.example/#/invite" }, /inviteUrl/],
  ]) {
    await refused(Keyfold.connect({ url: server.url, ...options }), "invalid_request", cause);
  }
  assert.equal(
    (await (await visitor(server, { url: `${server.url}/` })).serverInfo()).publicUrl,
    server.publicUrl,
  );
  proxy.onRequest = () => ({ status: 404, body: Buffer.from("Not here") });
  await refused(guest.serverInfo(), "network", /server's address/);
});
