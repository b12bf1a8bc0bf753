// The shipped configurations in a real nginx, with only their addresses and file names replaced.

import assert from "node:assert/strict";
import { once } from "node:events";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:http2";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { certificate } from "../support/certificate.mjs";
import { join as joinAccount, person } from "../support/people.mjs";
import { startProgram } from "../support/program.mjs";
import { startServer } from "../support/server.mjs";
import { findProgram, ROOT, reservePort, tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, from } from "./requests.mjs";

function shipped(name, replacements) {
  let text = readFileSync(join(ROOT, "deploy", name), "utf8");
  for (const [old, fresh] of Object.entries(replacements)) {
    assert.ok(text.includes(old), old);
    text = text.replace(old, fresh);
  }
  return text;
}

async function startNginx(t, http, port) {
  const folder = tempDir("nginx");
  // Under root, its workers run as another user.
  chmodSync(folder, 0o755);
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  const config = `daemon off; pid pid; events {} http { access_log off; ${paths.join(" ")}\n${http}\n}`;
  writeFileSync(join(folder, "nginx.conf"), config);
  const nginx = startProgram([findProgram("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]);
  t.after(() => nginx.stop());
  const answers = waitFor(() => fetch(`http://127.0.0.1:${port}`, { redirect: "manual" }).catch(() => false));
  await Promise.race([answers, nginx.exited.then(() => assert.fail(nginx.output()))]);
}

test("under a path: pages, assets, API, links, large writes, live updates and clients' addresses", async (t) => {
  const port = await reservePort();
  const url = `http://127.0.0.1:${port}/keyfold`;
  // nginx reaches the server from another loopback address than this test reaches nginx from.
  const server = await startServer({
    rateLimit: true,
    args: ["--public-url", url, "--trusted-proxy", "127.0.0.2"],
  });
  const locations = shipped("nginx-sub-path.conf", { "127.0.0.1:8080": `127.0.0.1:${server.port}` });
  const site = `listen 127.0.0.1:${port}; proxy_bind 127.0.0.2; location ~ \\.js$ { return 418; }`;
  await startNginx(t, `server { ${site}\n${locations} }`, port);

  for (const address of [url, `${url}/accounts/1`, `${server.url}/keyfold/invite`]) {
    assert.match(await (await fetch(address)).text(), /<base href="\/keyfold\/">/);
  }
  const files = [
    ...(await (await fetch(url)).text()).matchAll(/<(?:script|link)[^>]* (?:src|href)="([^"]+)"/g),
  ];
  assert.ok(files.length >= 2);
  for (const [, file] of files) {
    const response = await fetch(new URL(file, `${url}/`));
    assert.ok(response.ok && !response.headers.get("content-type").includes("html"), file);
  }

  const [ann, bob] = [await person(server, "Ann", { url }), await person(server, "Bob", { url })];
  t.after(() => bob.close());
  assert.ok((await server.outbox.all())[0].links[0].startsWith(`${url}/verify#`));
  const account = await ann.createAccount({ name: "Home" });
  assert.ok((await account.invite()).link.startsWith(`${url}/invite#`));
  const bobs = await joinAccount(account, bob);
  await new Promise((resolve) =>
    bobs.subscribe(() => {}, { onStatus: (status) => status === "live" && resolve() }),
  );
  await account.put("scan", "x".repeat(1_500_000));
  await waitFor(() => bobs.get("scan"), "the live update");

  const reset = (target, address) => call(target, "POST /resets", { email: "a@example.com" }, from(address));
  for (let index = 0; index < 6; index++) await reset({ url }, `192.0.2.${index}`);
  assert.equal((await reset({ url }, "192.0.2.99")).status, 429, "a client cannot name its own address");
  assert.equal((await reset(server, "192.0.2.99")).status, 429, "the count is the client's, not the proxy's");
});

test("on a host of its own: HTTPS, HTTP/2 and the redirect", async (t) => {
  const [plain, secure, tls] = [await reservePort(), await reservePort(), certificate()];
  const url = `https://localhost:${secure}`;
  const server = await startServer({ args: ["--public-url", url] });
  const replacements = {
    "127.0.0.1:8080": `127.0.0.1:${server.port}`,
    "listen 80": `listen 127.0.0.1:${plain}`,
    "listen 443": `listen 127.0.0.1:${secure}`,
    "/etc/ssl/keyfold/fullchain.pem": tls.certFile,
    "/etc/ssl/keyfold/privkey.pem": tls.keyFile,
  };
  await startNginx(t, shipped("nginx-https.conf", replacements), plain);

  const redirect = await fetch(`http://127.0.0.1:${plain}/invite`, { redirect: "manual" });
  assert.equal(redirect.headers.get("location"), "https://keyfold.example.com/invite");
  const session = connect(`https://127.0.0.1:${secure}`, { ca: tls.ca, servername: "localhost" });
  t.after(() => session.destroy());
  const stream = session.request({ ":path": "/api/v1/config" });
  const [headers] = await once(stream, "response");
  assert.match(headers["strict-transport-security"], /max-age/);
  assert.equal((await json(stream)).publicUrl, url);
});
