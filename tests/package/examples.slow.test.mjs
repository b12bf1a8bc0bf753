// The examples, started as their pages say.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { startBackEnd } from "../../examples/own-backend/backend.mjs";
import { accept, createAccount, invite } from "../../examples/own-backend/client.mjs";
import { runProgram } from "../support/program.mjs";
import { startProxy } from "../support/proxy.mjs";
import { ROOT } from "../support/system.mjs";

const node = (script) => [process.execPath, join(ROOT, "examples", script)];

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
