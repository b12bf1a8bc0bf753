// Stands in for an app that already has users. For Keyfold it adds two routes: a token and its public key.

import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { json } from "node:stream/consumers";
import { exportJWK, generateKeyPair, SignJWT } from "jose";

const { PORT = 3000, KEYFOLD_URL = "http://127.0.0.1:8080" } = process.env;
const ORIGIN = `http://127.0.0.1:${PORT}`;
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };
const USERS = new Map([
  ["ann", { name: "Ann", email: "ann@example.com", password: "example" }],
  ["bob", { name: "Bob", email: "bob@example.com", password: "example" }],
]);

const sessions = new Map();
const { publicKey, privateKey } = await generateKeyPair("ES256");
const kid = randomUUID();

const routes = {
  "/config": () => ({ keyfoldUrl: KEYFOLD_URL }),

  async "/login"(request, response) {
    const { user, password } = await json(request);
    if (!password || USERS.get(user)?.password !== password) throw new Error("Wrong user or password.");
    const cookie = `session=${randomUUID()}`;
    sessions.set(cookie, user);
    response.setHeader("set-cookie", `${cookie}; HttpOnly; SameSite=Strict`);
    return {};
  },

  "/jwks.json": async () => ({ keys: [{ ...(await exportJWK(publicKey)), kid, alg: "ES256" }] }),

  async "/keyfold-token"(request) {
    const user = sessions.get(request.headers.cookie?.match(/\bsession=[\w-]+/)?.[0]);
    if (!user) throw new Error("Log in first.");
    const { name, email } = USERS.get(user);
    const token = new SignJWT({ sub: user, iss: ORIGIN, aud: "keyfold", name, email, email_verified: true });
    token.setProtectedHeader({ alg: "ES256", kid }).setIssuedAt().setExpirationTime("2m");
    return { jwt: await token.sign(privateKey) };
  },
};

/** The page, and the package's files under /keyfold/. With a bundler you would import "keyfold" instead. */
function fileFor(path) {
  const [, name] = path.match(/^\/keyfold\/([\w-]+\.\w+)$/) ?? [];
  if (name) return new URL(name, import.meta.resolve("keyfold/keyfold.wasm"));
  return new URL(path === "/app.js" ? "app.js" : "index.html", import.meta.url);
}

createServer(async (request, response) => {
  try {
    const route = routes[request.url];
    if (route) return response.end(JSON.stringify(await route(request, response)));
    const file = fileFor(request.url);
    const body = await readFile(file);
    response.writeHead(200, { "content-type": TYPES[extname(file.pathname)] }).end(body);
  } catch (error) {
    response.writeHead(400).end(error.message);
  }
}).listen(PORT, "127.0.0.1", () => console.log(`Log in at ${ORIGIN} as ann or bob, password "example"`));
