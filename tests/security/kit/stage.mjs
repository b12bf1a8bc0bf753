// The real server behind a proxy, and people whose every device talks through that proxy.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { after, afterEach } from "node:test";
import { Keyfold, KeyfoldError } from "keyfold";
import { person } from "../../support/people.mjs";
import { startProxy } from "../../support/proxy.mjs";
import { startServer, VERSION } from "../../support/server.mjs";
import { mapStorage } from "../../support/storage.mjs";
import { identityOnDevice } from "./keys.mjs";

/** One for each test file. The proxy behaves again after each test. */
export async function startStage(options) {
  const server = await startServer(options);
  const proxy = await startProxy(server);
  const clients = [];
  afterEach(() => void proxy.behave());
  after(async () => {
    for (const client of clients) client.close();
    await proxy.stop();
    await server.stop();
  });

  /** A client on `storage`. Its `reopen()` gives another on the same: a second tab, or a restart. */
  async function connect(storage, deviceKey) {
    const client = await Keyfold.connect({ url: proxy.url, storage, deviceKey });
    clients.push(client);
    return Object.assign(client, { storage, reopen: () => connect(storage, deviceKey) });
  }

  /**
   * A signed-up client, which also has `id`, `keys` (the identity, for forging), `ask` (the API, past the SDK
   * and the proxy) and `device()`: the same sign-in with an empty cache, which spares a run of Argon2id.
   * `renewed()` brings those up to date after a reset, or after securing.
   */
  async function signUp(name) {
    const [storage, deviceKey] = [mapStorage(), randomBytes(32)];
    const client = await person(server, name, { url: proxy.url, storage, deviceKey });
    clients.push(client);
    return equip(client, storage, deviceKey);
  }

  async function equip(client, storage, deviceKey) {
    const { id } = client.user;
    const begins = ({ request, reply }) =>
      /\/(users|sessions|me\/identity)$/.test(request.path) && reply?.status < 300 && reply.json.me.id === id;
    const { token } = proxy.exchanges.findLast(begins).reply.json;
    const authorization = `Bearer ${token}`;
    const signIn = [...storage.values].filter(([name]) => name.startsWith("keyfold/device/"));
    return Object.assign(client, {
      id,
      storage,
      keys: await identityOnDevice(storage, deviceKey),
      authorization,
      ask: (route, body) => ask(server, authorization, route, body),
      device: () => connect(mapStorage(new Map(signIn)), deviceKey),
      reopen: () => connect(storage, deviceKey),
      renewed: () => equip(client, storage, deviceKey),
    });
  }

  return {
    server,
    proxy,
    people: (...names) => Promise.all(names.map(signUp)),
    visitor: () => connect(mapStorage(), randomBytes(32)),
    /** Passes the JSON of each successful answer to `route`, such as "GET /recipients", through `change`. */
    alter(route, change) {
      const earlier = proxy.onReply;
      proxy.onReply = async (reply, request) => {
        await earlier?.(reply, request);
        if (!isRoute(request, route) || reply.status >= 300) return;
        const { json } = reply;
        await change(json);
        reply.json = json;
      };
    },
    /** Gives a function that lists the requests from now on that could carry a key or a record. */
    watchWrites() {
      const start = proxy.exchanges.length;
      const requests = () => proxy.exchanges.slice(start).map(({ request }) => request);
      return () => requests().filter(({ method, path }) => method !== "GET" && path.includes("/accounts"));
    },
  };
}

/** `route` is a method and the end of a path. */
export function isRoute(request, route) {
  const [method, end] = route.split(" ");
  return request.method === method && request.path.split("?")[0].endsWith(end);
}

/** Gives the answer's JSON, or else its bytes. A refusal is thrown with its `code`. */
export async function ask(server, authorization, route, body) {
  const [method, path] = route.split(" ");
  const binary = body instanceof Uint8Array;
  const response = await fetch(`${server.url}/api/v1${path}`, {
    method,
    headers: {
      ...VERSION,
      authorization,
      "content-type": binary ? "application/octet-stream" : "application/json",
    },
    body: binary ? body : JSON.stringify(body),
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  const answer = response.headers.get("content-type")?.includes("json") ? JSON.parse(bytes) : bytes;
  if (!response.ok) throw Object.assign(new Error(`${route}: ${answer.detail}`), { code: answer.code });
  return answer;
}

export function refusal(status, code, fields) {
  return { status, json: { status, code, detail: "The server says no.", ...fields } };
}

export function fails(call, code) {
  return assert.rejects(call, (error) => {
    assert.ok(error instanceof KeyfoldError, error);
    assert.equal(error.code, code, `${error.code}: ${error.cause?.stack ?? error.message}`);
    return true;
  });
}
