// Starts a Keyfold server that trusts this app's login, and then the app. Both forget everything when they stop.

import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startKeyfold } from "../keyfold-server.mjs";

const origin = `http://127.0.0.1:${process.env.PORT ?? 3000}`;
const dataDir = mkdtempSync(join(tmpdir(), "own-login-"));
const flags = [
  ["--jwt-issuer", origin, "--jwt-audience", "keyfold", "--jwt-jwks-url", `${origin}/jwks.json`],
  ["--app-url", origin, "--password-sign-up", "off"],
].flat();

Object.assign(process.env, { APP_URL: origin, KEYFOLD_ADMIN_TOKEN: randomUUID() });
process.env.KEYFOLD_URL = await startKeyfold({ origin, dataDir, flags });
process.on("exit", () => rmSync(dataDir, { recursive: true, force: true }));
await import("./server.mjs");
