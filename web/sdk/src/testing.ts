// `keyfold/testing`: a real server for an app's tests. It runs in Node only, and no other entry point imports it.

export { type Mail, parseMail } from "./testing/mail.ts";
export type { ServerOptions, UserOptions } from "./testing/options.ts";
export { Outbox } from "./testing/outbox.ts";
export { startServer, type TestServer } from "./testing/server.ts";
export type { Login, TestUser } from "./testing/users.ts";
