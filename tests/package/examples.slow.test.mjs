// The examples, started as their pages say.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { startBackEnd } from "../../examples/own-backend/backend.mjs";
import { accept, createAccount, invite } from "../../examples/own-backend/client.mjs";
import { launchBrowser, newPage } from "../support/browser.mjs";
import { runProgram, startProgram } from "../support/program.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { ROOT, reservePort } from "../support/system.mjs";

const node = (script) => [process.execPath, join(ROOT, "examples", script)];

test("own-login: two users of the host app share notes", async (t) => {
  const port = await reservePort();
  const origin = `http://127.0.0.1:${port}`;
  const jwt = ["--jwt-issuer", origin, "--jwt-audience", "keyfold", "--jwt-jwks-url", `${origin}/jwks.json`];
  const server = await startServer({ args: ["--allow-origin", origin, ...jwt] });
  const host = startProgram(node("own-login/server.mjs"), { env: { PORT: port, KEYFOLD_URL: server.url } });
  const browser = await launchBrowser();
  t.after(() => Promise.all([browser.close(), host.stop(), server.stop()]));
  await host.printed(/http/);

  async function enter(url, user) {
    const page = await newPage(browser);
    await page.goto(url);
    await page.getByLabel("User").fill(user);
    await page.getByLabel("Password").fill("example");
    await page.getByRole("button", { name: "Log in" }).click();
    await page.getByLabel("Passphrase").fill(`${user}'s own passphrase`);
    await page.getByRole("button", { name: "Unlock" }).click();
    return page;
  }
  async function write(page, note) {
    await page.getByLabel("Note").fill(note);
    await page.getByRole("button", { name: "Add" }).click();
    await page.getByText(note).waitFor();
  }

  const ann = await enter(origin, "ann");
  await write(ann, "Buy <b>bread</b>");
  await ann.getByRole("button", { name: "Invite" }).click();
  const link = await ann.getByText(`${origin}/invite#`).textContent();

  const bob = await enter(link, "bob");
  await bob.getByText("Buy <b>bread</b>").waitFor();
  assert.equal(new URL(bob.url()).hash, "");
  await write(bob, "And milk");
  await ann.getByText("And milk").waitFor();

  await bob.reload();
  await bob.getByText("And milk").waitFor();
  await (await enter(origin, "ann")).getByText("And milk").waitFor();
  assert.deepEqual([...ann.problems, ...bob.problems], []);
});

test("own-backend: its script shares a note", async () => {
  assert.match(await runProgram(node("own-backend/main.mjs")), /Bob reads: Rent is due\n.*used/);
});

test("own-backend: the back end sees neither token, key nor note", async (t) => {
  const backEnd = await startBackEnd();
  const proxy = await startProxy(backEnd.url);
  t.after(() => Promise.all([proxy.stop(), backEnd.close()]));

  const account = await createAccount(proxy.url, "A private note");
  const link = await invite(proxy.url, account);
  assert.equal((await accept(proxy.url, link)).note, "A private note");

  const traffic = proxy.exchanges
    .map(({ request, reply }) => request.path + request.body + reply.body)
    .join();
  assert.equal(proxy.exchanges.length, 3);
  assert.ok(!traffic.includes(link.split("#")[1]));
  for (const secret of [Buffer.from(account.key.export()), Buffer.from("A private note")]) {
    for (const encoding of ["utf8", "hex", "base64", "base64url"]) {
      assert.ok(!traffic.includes(secret.toString(encoding)));
    }
  }
});
