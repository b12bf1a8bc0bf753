// An HTTP proxy on loopback that records what passes, and can alter, delay or drop it.

import { once } from "node:events";
import { createServer, request as send } from "node:http";
import { buffer } from "node:stream/consumers";

/** Returned by a hook: cut the connection without an answer. */
export const DROP = Symbol("drop");

/**
 * Stands before `target`, a server or its URL; `proxy.target` may be set later, or changed.
 *
 * A request is `{ method, path, headers, body }` and a reply `{ status, headers, body }`. Bodies are Buffers,
 * and `json` reads or replaces one as JSON. The hooks may be async, which delays the message:
 * - `proxy.onRequest = (request) => …` alters it, or returns DROP, or returns a reply to give in the
 *   server's place (`{ status, json }` is enough)
 * - `proxy.onReply = (reply, request) => …` alters it, or returns DROP after the server has acted
 * - `proxy.onEvent = (chunk, request) => …` returns other bytes for a piece of an event stream, or DROP
 *
 * `proxy.exchanges` lists each `{ request, reply }` as it was passed on.
 */
export async function startProxy(target, hooks = {}) {
  const listener = createServer((incoming, outgoing) => {
    // An error in a hook is left to fail the test, as an unhandled rejection.
    relay(proxy, incoming, outgoing).then((result) => result === DROP && outgoing.destroy());
  });
  // Closing idle connections would race with a client that is about to use one.
  listener.keepAliveTimeout = 0;
  listener.on("connection", (socket) => socket.unref());
  await once(listener.listen(0, "127.0.0.1").unref(), "listening");

  const proxy = {
    url: `http://127.0.0.1:${listener.address().port}`,
    target,
    exchanges: [],
    ...hooks,
    /** Removes the hooks. */
    behave: () => Object.assign(proxy, { onRequest: undefined, onReply: undefined, onEvent: undefined }),
    /** Cuts every open connection, event streams included. */
    dropConnections: () => listener.closeAllConnections(),
    async stop() {
      listener.close().closeAllConnections();
    },
  };
  return proxy;
}

class Message {
  constructor(fields) {
    Object.assign(this, { headers: {}, body: Buffer.alloc(0) }, fields);
  }

  /** A fresh copy on each read: assign it back to change the body. */
  get json() {
    return JSON.parse(this.body);
  }

  set json(value) {
    this.body = Buffer.from(JSON.stringify(value));
    this.headers["content-type"] ??= "application/json";
  }
}

async function relay(proxy, incoming, outgoing) {
  const body = await buffer(incoming).catch(() => DROP);
  if (body === DROP) return DROP;
  const request = new Message({
    method: incoming.method,
    path: incoming.url,
    headers: incoming.headers,
    body,
  });
  // What is recorded must be readable.
  delete request.headers["accept-encoding"];
  const exchange = { request, reply: undefined };
  proxy.exchanges.push(exchange);

  const verdict = await proxy.onRequest?.(request);
  if (verdict === DROP) return DROP;
  if (verdict?.status) {
    exchange.reply = new Message(verdict);
    return answer(outgoing, exchange.reply);
  }

  const upstream = await forward(proxy.target.url ?? proxy.target, request).catch(() => DROP);
  if (upstream === DROP) return DROP;
  const reply = new Message({ status: upstream.statusCode, headers: upstream.headers });
  exchange.reply = reply;
  if (reply.headers["content-type"]?.startsWith("text/event-stream")) {
    return stream(proxy, exchange, upstream, outgoing);
  }
  reply.body = await buffer(upstream).catch(() => DROP);
  if (reply.body === DROP) {
    exchange.reply = undefined;
    return DROP;
  }
  return (await proxy.onReply?.(reply, request)) === DROP ? DROP : answer(outgoing, reply);
}

function forward(origin, request) {
  return new Promise((resolve, reject) => {
    const options = { method: request.method, path: request.path, headers: framed(request), agent: false };
    send(origin, options, resolve).on("error", reject).end(request.body);
  });
}

function answer(outgoing, reply) {
  outgoing.writeHead(reply.status, framed(reply)).end(reply.body);
}

async function stream(proxy, { request, reply }, upstream, outgoing) {
  const { "content-length": _, ...headers } = framed(reply);
  outgoing.writeHead(reply.status, headers).flushHeaders();
  outgoing.on("close", () => upstream.destroy());
  if (outgoing.destroyed) upstream.destroy();

  const chunks = upstream[Symbol.asyncIterator]();
  for (;;) {
    const next = await chunks.next().catch(() => DROP);
    if (next === DROP) return DROP;
    if (next.done) return outgoing.end();
    const chunk = (await proxy.onEvent?.(next.value, request)) ?? next.value;
    if (chunk === DROP) return DROP;
    reply.body = Buffer.concat([reply.body, Buffer.from(chunk)]);
    outgoing.write(chunk);
  }
}

/** Headers that fit the body as it is now, without those that describe one connection. */
function framed({ headers, body }) {
  const { connection: _a, "keep-alive": _b, "transfer-encoding": _c, ...rest } = headers;
  return { ...rest, "content-length": Buffer.byteLength(body) };
}
