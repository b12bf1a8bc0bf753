// An office behind one address, with the default limits; and what the server learns from bundles, inboxes and shares.

import assert from "node:assert/strict";
import { test } from "node:test";
import { findLeaks, whatTheServerSaw } from "../browser/leaks.mjs";
import { join, person } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import "../support/quick-passwords.mjs";

test("twelve people join forty accounts from one address, and one of them is removed from all", async (t) => {
  const server = await startServer({ rateLimit: true });
  t.after(() => server.stop());
  const [ann, accounts] = [await person(server, "Ann"), []];
  for (let at = 0; at < 40; at++) accounts.push((await ann.createAccount({ name: `Client ${at}` })).id);
  let hire;
  for (let at = 0; at < 12; at++) {
    hire = await person(server, "Hire");
    const joined = await hire.acceptInvite((await ann.invite({ accounts, email: hire.login.email })).link);
    assert.deepEqual([joined.accounts.length, joined.unjoined], [40, []]);
  }
  const { removed, unfinished } = await ann.removeEverywhere(hire.user.id);
  assert.deepEqual([removed.length, unfinished], [40, []]);
});

test("the server sees no token, name, message or value of a bundle, an inbox or a share", async (t) => {
  const server = await startServer({ database: "sqlite", args: ["--log-level", "debug"] });
  const proxy = await startProxy(server);
  t.after(() => server.stop());
  const [ann, bob] = await Promise.all(
    ["Ann", "Bob"].map((name) => person(server, name, { url: proxy.url })),
  );
  const names = ["Plum orchard", "Quince cellar", "Medlar barn", "Damson yard"];
  const [lobby, ...accounts] = await Promise.all(names.map((name) => ann.createAccount({ name })));
  const [message, label, value] = ["Mind the beehives", "The gate's code", "seven ripe gooseberries"];
  await join(lobby, bob);
  const bundle = await ann.invite({ accounts: [accounts[0].id, accounts[1].id], message });
  await bob.acceptInvite(bundle.link);
  await accounts[2].invite({ to: bob.user.id, message });
  const [received] = await bob.invitations();
  await bob.acceptInvite(received.token);
  const share = await lobby.share(value, { label });
  assert.equal((await bob.openShare(share.link)).value, value);

  const tokens = [bundle, received, share].flatMap(({ token }) => [token, Buffer.from(token, "base64url")]);
  const seen = whatTheServerSaw(server, proxy);
  assert.deepEqual(findLeaks({ ...[...tokens, ...names], message, label, value }, seen), []);
  assert.ok(findLeaks({ open: bob.login.email }, seen).includes("open in traffic"));
});
