// The peer server, as a program: node better-auth.mjs <port> <database file>

import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";
import { toNodeHandler } from "better-auth/node";
import { organization } from "better-auth/plugins/organization";
import Database from "better-sqlite3";

const [port, file] = process.argv.slice(2);
const database = new Database(file);
database.pragma("journal_mode = WAL");
database.pragma("synchronous = FULL");

// Signing up is not measured, and scrypt's memory would count against this server's peak.
const hash = async (password) => createHash("sha256").update(password).digest("hex");
const verify = async (attempt) => (await hash(attempt.password)) === attempt.hash;

const options = {
  database,
  baseURL: `http://127.0.0.1:${port}`,
  secret: randomBytes(32).toString("hex"),
  emailAndPassword: { enabled: true, password: { hash, verify } },
  rateLimit: { enabled: false },
  telemetry: { enabled: false },
  plugins: [organization({ requireEmailVerificationOnInvitation: false })],
};
await (await getMigrations(options)).runMigrations();
const server = createServer({ keepAliveTimeout: 60_000 }, toNodeHandler(betterAuth(options)));
server.listen(Number(port), "127.0.0.1", () => console.log(`Process ${process.pid} listens.`));
