// Stands in for an app that already has users. It keeps them in memory, and takes a new address on trust.

import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { json } from "node:stream/consumers";
import { accountsOf, jwks, seatsIn, suspend, tokenFor } from "./keyfold.mjs";

const { APP_URL, KEYFOLD_URL } = process.env;
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };
const users = new Map([
  ["ann", { id: "ann", name: "ann", email: "ann@example.com", password: "example", boss: true }],
]);
const sessions = new Map();

const routes = {
  "/config": () => ({ keyfoldUrl: KEYFOLD_URL }),
  "/jwks.json": () => jwks,
  "/keyfold-token": ({ user }) => user && tokenFor(user),
  "/me": ({ user }) => user && { ...user, password: undefined },

  /** A name that nobody has yet signs up. */
  "/login"({ body: { name, password }, response }) {
    if (!/^[a-z]+$/.test(name) || !password) throw new Error("Give a name in small letters, and a password.");
    const user = users.get(name) ?? { id: name, name, email: `${name}@example.com`, password };
    if (user.password !== password || user.suspended) throw new Error("Wrong password, or suspended.");
    const cookie = `session=${randomUUID()}`;
    users.set(name, user);
    sessions.set(cookie, user);
    response.setHeader("set-cookie", `${cookie}; HttpOnly; SameSite=Strict`);
  },
  "/logout": ({ cookie }) => sessions.delete(cookie),
  "/address": ({ user, body }) => void Object.assign(user, { email: String(body.email) }),

  async "/suspend"({ user, body }) {
    const other = users.get(body.name);
    if (!user?.boss || !other || other.boss) throw new Error("Only ann can suspend, and only another user.");
    other.suspended = true;
    await suspend(other);
  },
  async "/seats"({ user }) {
    const owned = user ? (await accountsOf(user)).filter(({ role }) => role === "owner") : [];
    const counts = await Promise.all(owned.map(({ accountId }) => seatsIn(accountId)));
    return counts.reduce((sum, count) => sum + count, 0);
  },
};

/** The page, and the package's files under /keyfold/. A bundler would take those in. */
function fileFor(path) {
  const [, name] = path.match(/^\/keyfold\/((?:[\w-]+\/)?[\w-]+\.\w+)$/) ?? [];
  if (name) return new URL(name, import.meta.resolve("keyfold/keyfold.wasm"));
  return new URL(["/app.js", "/notes.js"].includes(path) ? `.${path}` : "index.html", import.meta.url);
}

createServer(async (request, response) => {
  try {
    const route = routes[request.url];
    if (!route) {
      const file = fileFor(request.url);
      const content = await readFile(file);
      return response.writeHead(200, { "content-type": TYPES[extname(file.pathname)] }).end(content);
    }
    const cookie = request.headers.cookie?.match(/\bsession=[\w-]+/)?.[0];
    const user = sessions.get(cookie)?.suspended ? undefined : sessions.get(cookie);
    const body = request.method === "POST" ? await json(request) : {};
    response.end(JSON.stringify((await route({ user, cookie, body, response })) ?? null));
  } catch (error) {
    response.writeHead(400).end(error.message);
  }
}).listen(new URL(APP_URL).port, "127.0.0.1", () =>
  console.log(`Log in at ${APP_URL} as ann, password "example"`),
);
