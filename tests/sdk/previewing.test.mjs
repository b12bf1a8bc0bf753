// `previewWasm`: an invitation shows before the main wasm module has arrived, and all else waits for that.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { after, test } from "node:test";
import { parseInvite } from "keyfold";
import { credentials, person } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { mapStorage } from "../support/storage.mjs";
import "../support/quick-passwords.mjs";

const require = createRequire(import.meta.url);
const previewWasm = require.resolve("keyfold/preview.wasm");
const mainModule = readFileSync(require.resolve("keyfold/keyfold.wasm"));

const server = await startServer();
after(() => server.stop());
const remembered = { storage: mapStorage(), deviceKey: randomBytes(32) };
const ann = await person(server, "Ann", remembered);
const account = await ann.createAccount({ name: "Haushalt Müller" });
await account.put("t1", "bread");
const invite = await account.invite({ role: "viewer", message: "Komm 🙂", maxUses: 10 });

/** A copy of the package that has loaded nothing. Each download of its main module waits for `answer(status)`. */
async function newcomer(t, options) {
  for (const path of Object.keys(require.cache)) if (path.includes("commonjs")) delete require.cache[path];
  const sdk = require("keyfold");
  const waiting = [];
  const files = createServer((_, response) => waiting.push(response)).listen(0, "127.0.0.1");
  await once(files, "listening");
  t.after(() => files.close().closeAllConnections());
  const answer = async (status = 200) => {
    if (waiting.length === 0) await once(files, "request");
    waiting.shift().writeHead(status).end(mainModule);
  };
  const wasm = `http://127.0.0.1:${files.address().port}/`;
  return { sdk, answer, connecting: sdk.Keyfold.connect({ url: server.url, wasm, previewWasm, ...options }) };
}

const outcomeOf = async (call) => {
  try {
    return await call();
  } catch ({ name, code, message }) {
    return { name, code, message };
  }
};

test("the small module gives the main one's previews and errors", async (t) => {
  const { sdk, connecting } = await newcomer(t);
  const client = await connecting;
  const [code, revoked] = [await account.invite({ format: "code", expiresIn: null }), await account.invite()];
  await account.revokeInvite(revoked.id);
  const { link, token } = invite;
  assert.equal((await client.previewInvite(link)).message, "Komm 🙂");
  for (const pasted of [
    link,
    new URL(link),
    `Join us: <${link.replace("#", "%23")}>.`,
    ` ${token}\u200b\n`,
    code.token,
    revoked.link,
    link.slice(0, -5),
    "A".repeat(43),
    "",
    undefined,
    7,
  ]) {
    const both = (early, main) => Promise.all([early, main].map((call) => outcomeOf(() => call(pasted))));
    assert.deepEqual(...(await both(sdk.parseInvite, parseInvite)));
    assert.deepEqual(...(await both(client.previewInvite.bind(client), ann.previewInvite.bind(ann))));
  }
  assert.deepEqual(await client.serverInfo(), await ann.serverInfo());
});

test("joining waits for the main module, and fetches it again after a failure", async (t) => {
  const { answer, connecting } = await newcomer(t);
  const client = await connecting;
  const join = () => client.signUpAndJoin({ invite: invite.link, ...credentials("Bob") });
  await Promise.all([assert.rejects(join(), { code: "wasm_unavailable", message: /503/ }), answer(503)]);
  const [joined] = await Promise.all([join(), answer()]);
  assert.equal(joined.account.get("t1"), "bread");
  client.close();
});

test("a preview that the server has changed is refused", async (t) => {
  const lying = async (url, init) => {
    const body = await (await fetch(url, init)).json();
    const preview = Buffer.from(body.preview, "base64url");
    preview[20] ^= 1;
    return Response.json({ ...body, preview: preview.toString("base64url") });
  };
  const { answer, connecting } = await newcomer(t, { fetch: lying });
  const refused = assert.rejects((await connecting).previewInvite(invite.link), { code: "tampered" });
  await Promise.all([refused, answer()]);
});

test("closing ends a call that waits for the main module", async (t) => {
  const client = await (await newcomer(t)).connecting;
  const signingIn = client.signIn(ann.login);
  client.close();
  await assert.rejects(signingIn, { code: "closed" });
});

test("a device that remembers a sign-in connects with it", async (t) => {
  const { answer, connecting } = await newcomer(t, remembered);
  const [client] = await Promise.all([connecting, answer()]);
  assert.equal(client.user.id, ann.user.id);
  client.close();
});

test("a small module that does not load costs only a warning", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const { answer, connecting } = await newcomer(t, { previewWasm: mainModule });
  const [client] = await Promise.all([connecting, answer()]);
  assert.equal((await client.previewInvite(invite.link)).accountName, "Haushalt Müller");
  assert.match(warn.mock.calls[0].arguments[0], /previewWasm/);
});
