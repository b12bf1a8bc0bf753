// Requests that are too large, too deep, too slow or too many, against a server with 256 MB.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { after, afterEach, before, test } from "node:test";
import { person } from "../support/people.mjs";
import { startServer, VERSION } from "../support/server.mjs";
import { findProgram } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, tap } from "./requests.mjs";

const MB = 1024 * 1024;

let server;
let commits;
let authorization;
const opened = [];

before(async () => {
  // Each thread's stack counts against the cap, so their number must not follow the machine's.
  const capped = {
    wrapper: [findProgram("prlimit"), `--data=${256 * MB}`],
    env: { TOKIO_WORKER_THREADS: "2", MALLOC_ARENA_MAX: "2" },
  };
  server = await startServer(capped);
  const wire = tap();
  const account = await (await person(server, "Ann", wire)).createAccount({ name: "Home" });
  commits = `/accounts/${account.id}/commits`;
  authorization = `authorization: ${wire.last("POST /accounts").headers.authorization}\r\n`;
});

afterEach(() => {
  for (const socket of opened.splice(0)) socket.destroy();
});

after(async () => {
  assert.equal((await call(server, "GET /config")).status, 200);
});

const post = (path, length, more = "") =>
  `POST /api/v1${path} HTTP/1.1\r\nhost: test\r\nkeyfold-version: 3\r\n${more}${length ? `content-length: ${length}` : "transfer-encoding: chunked"}\r\n\r\n`;

/** Opens a connection and sends these parts. Its `answer` grows, and `closed` settles when it ends. */
async function open({ port }, ...parts) {
  const socket = Object.assign(connect(port, "127.0.0.1"), { answer: "" });
  opened.push(socket);
  socket.ended = new Promise((resolve) => socket.on("close", resolve)).then(() => socket.answer);
  socket.on("error", () => {}).setEncoding("utf8");
  socket.on("data", (text) => {
    socket.answer += text;
  });
  await once(socket, "connect");
  for (const part of parts) socket.write(part);
  return socket;
}

test("an oversized body is refused before it has been sent", async () => {
  assert.match(await (await open(server, post("/logins", 1e12))).ended, /413.*limit is 65536 bytes/s);
  assert.match(await (await open(server, post(commits, 1e9, authorization))).ended, /413.*too_large/s);
  assert.match(await (await open(server, post(commits, 4 * MB))).ended, /401/);
  const endless = await open(server, post("/logins"), `${(8 * MB).toString(16)}\r\n`, Buffer.alloc(MB, " "));
  assert.match(await endless.ended, /413/);
  const headers = await open(server, post("/logins", 2, `cookie: ${"a".repeat(MB)}\r\n`));
  assert.match(await headers.ended, /431/);
});

test("deep nesting is refused, wherever it is", async () => {
  for (const field of ["email", "unknown"]) {
    for (const body of [`{"${field}":${"[".repeat(60_000)}`, `{"${field}":${'{"a":'.repeat(12_000)}`]) {
      const response = await fetch(`${server.url}/api/v1/resets`, { method: "POST", headers: VERSION, body });
      assert.equal((await response.json()).code, "invalid_request");
    }
  }
});

test("unfinished uploads of 600 MB in all are turned away, and others are still served", async () => {
  const almost = Buffer.alloc(4 * MB - 1);
  const upload = () => open(server, post(commits, 4 * MB, authorization), almost);
  const sockets = await Promise.all(Array.from({ length: 150 }, upload));
  await waitFor(() => sockets.filter(({ answer }) => answer).length >= 130, "the refusals");
  assert.ok(sockets.some(({ answer }) => /429.*busy with other large uploads/s.test(answer)));
  assert.equal((await call(server, "POST /resets", { email: "ann@example.com" })).status, 204);
});

test("every connection that is allowed can hold large headers and an unfinished body", async () => {
  const head = post("/logins", 65_536, `cookie: ${"a".repeat(15_000)}\r\n`);
  const [almost, sockets] = [Buffer.alloc(65_535, " "), []];
  while (sockets.length < 4000) {
    sockets.push(...(await Promise.all(Array.from({ length: 200 }, () => open(server, head, almost)))));
  }
  await waitFor(() => sockets.every((socket) => socket.writableLength === 0), "all to be sent");
  assert.equal((await call(server, "POST /resets", { email: "ann@example.com" })).status, 204);
});

test("strangers' unfinished bodies take no room from someone who is signed in", async () => {
  const almost = Buffer.alloc(65_535, " ");
  const ann = { authorization: authorization.replace("authorization:", "").trim() };
  // Once it has been read, it is refused for what it lacks.
  const send = async (route, headers) =>
    (await call(server, route, { padding: " ".repeat(65_500) }, headers)).code;
  const isFull = async () => (await send("POST /logins")) === "rate_limited";
  const answers = await waitFor(async () => {
    await Promise.all(Array.from({ length: 50 }, () => open(server, post("/logins", 65_536), almost)));
    if (!(await isFull())) return false;
    const invitations = commits.replace("commits", "invitations");
    const hers = [await send("POST /accounts", ann), await send(`POST ${invitations}`, ann)];
    return (await isFull()) && hers;
  }, "the strangers' share to stay full");
  assert.deepEqual(answers, ["invalid_request", "invalid_request"]);
});

test("4,000 idle streams of 20 accounts each fit, and all hear a write", async (t) => {
  const [wire, sockets] = [tap(), []];
  const bob = await person(server, "Bob", wire);
  const accounts = await Promise.all(Array.from({ length: 20 }, () => bob.createAccount({ name: "Home" })));
  const token = wire.last("POST /accounts").headers.authorization;
  const listen = () =>
    open(
      server,
      `GET /api/v1/me/events HTTP/1.1\r\nhost: test\r\nkeyfold-version: 3\r\nauthorization: ${token}\r\n\r\n`,
    );
  const allHave = (text) => waitFor(() => sockets.every(({ answer }) => answer.includes(text)), text);
  while (sockets.length < 4000) {
    sockets.push(...(await Promise.all(Array.from({ length: 200 }, listen))));
    await allHave('"gone"');
  }
  assert.ok(accounts.every(({ id }) => sockets.at(-1).answer.includes(id)));
  await accounts[0].put("t1", 1);
  await allHave('"commitSeq":1');
  t.diagnostic(readFileSync(`/proc/${server.pid}/status`, "utf8").match(/VmRSS.*/)[0]);
});

test("idle and slow connections are cut off", async () => {
  const impatient = await startServer({ args: ["--client-timeout", "1"] });
  const [silent, idle, headers, body] = await Promise.all([
    open(impatient),
    open(impatient, "GET /healthz HTTP/1.1\r\nhost: test\r\nkeyfold-version: 3\r\n\r\n"),
    open(impatient, "GET /healthz HTTP/1.1\r\nslow: "),
    open(impatient, post("/logins", 60_000)),
  ]);
  const drip = setInterval(() => [headers, body].map((socket) => socket.write(" ")), 100);
  const answers = await Promise.all([silent, idle, headers, body].map(({ ended }) => ended));
  clearInterval(drip);
  assert.match(answers[3], /400.*too slowly/s);
});

test("a proxy's connection may rest between requests for longer than a request may take", async () => {
  const patient = await startServer({ args: ["--client-timeout", "1", "--idle-timeout", "600"] });
  const request = "GET /healthz HTTP/1.1\r\nhost: test\r\nkeyfold-version: 3\r\n\r\n";
  const kept = await open(patient, request);
  await waitFor(() => kept.answer, "the first answer");
  // Each of these is cut off after the short time.
  for (let round = 0; round < 2; round++) await (await open(patient)).ended;
  kept.write(request);
  await waitFor(() => kept.destroyed || kept.answer.match(/200 OK/g).length === 2, "the second answer");
  assert.equal(kept.destroyed, false);
  kept.write("GET /healthz HTTP/1.1\r\nslow: ");
  await waitFor(() => kept.destroyed, "the slow request to be cut off");
});

test("a connection beyond the limit is told so, and gets in once there is room", async () => {
  const small = await startServer({ args: ["--max-connections", "2", "--client-timeout", "600"] });
  const held = [await open(small), await open(small)];
  const refused = await call(small, "GET /config");
  assert.deepEqual([refused.code, /max-connections/.test(refused.detail)], ["unavailable", true]);
  held[0].destroy();
  await waitFor(async () => (await call(small, "GET /config")).status === 200);
  held[1].destroy();
});
