// Starts a Keyfold server that trusts this app's login, and then the app. Both forget everything when they stop.

import { randomUUID } from "node:crypto";
import { startKeyfold } from "../keyfold-server.mjs";

const origin = `http://127.0.0.1:${process.env.PORT ?? 3000}`;
const flags = [
  ["--jwt-issuer", origin, "--jwt-audience", "keyfold", "--jwt-jwks-url", `${origin}/jwks.json`],
  ["--app-url", origin, "--password-sign-up", "off"],
].flat();

const env = { KEYFOLD_ADMIN_TOKEN: randomUUID() };
Object.assign(process.env, env, { APP_URL: origin, KEYFOLD_URL: await startKeyfold({ origin, flags, env }) });
await import("./server.mjs");
