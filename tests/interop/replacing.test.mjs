// New keys in an old identity's place, made by the SDK and read by the second reader. The tests run in order.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { ed25519 } from "@noble/curves/ed25519.js";
import { join, resetIdentity } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { recoverIdentity } from "./api.mjs";
import { assertSameAccount, pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

const WAITING_MS = 10;
const server = await startServer({ args: ["--waiting-period", String(WAITING_MS / 1000)] });
after(() => server.stop());

/** While set, changes the pages that Dan's SDK is sent. */
let alter;
async function altering(url, init) {
  const response = await fetch(url, init);
  if (!alter || !response.ok || !String(url).includes("/sync")) return response;
  return new Response(alter(Buffer.from(await response.arrayBuffer())), response);
}
const [ann, bob, cat, dan] = await Promise.all([
  ...["Ann", "Bob", "Cat"].map((name) => pairedPerson(server, name)),
  pairedPerson(server, "Dan", { fetch: altering }),
]);

const { id } = await ann.createAccount({ name: "Household" });
const anns = await ann.openAccount(id);
await (await join(anns, bob, { maxUses: 5 })).put("by bob", 1);
await join(anns, cat, { role: "viewer" });
const dans = await join(anns, dan, { role: "viewer" });
await anns.put("by ann", 2);
const link = await anns.invite();

/** Has the reader follow a person to their new identity, and gives the old one. */
async function follow(client, { recoveryKey }) {
  const old = client.reader.identity;
  client.reader.identity = await recoverIdentity(server, recoveryKey);
  assert.equal(client.reader.identity.id, client.user.id);
  return old;
}

async function secure(client) {
  const secured = await client.secureIdentity({ password: client.login.password });
  assert.deepEqual(secured.unfinished, []);
  return follow(client, secured);
}

async function readBothWays(client) {
  const seen = await client.reader.read(id);
  await assertSameAccount(seen, await client.openAccount(id));
  return seen;
}

test("a writer's own replacement starts an epoch for the new identity, and not for the old one or its link", async () => {
  const old = await secure(bob);
  await (await bob.openAccount(id)).put("after", 3);
  const { log, keyring, records } = await readBothWays(bob);
  assert.deepEqual([...keyring.keys.keys()], [2, 1, 0]);
  assert.deepEqual(
    log.epochs[2].recipients,
    [link.id, ...[ann, bob, cat, dan].map(({ user }) => user.id)].sort(),
  );
  assert.deepEqual([records.get("by bob").author, log.heirOf(old.id)], [old.id, bob.user.id]);

  const { grants } = await bob.reader.download(id);
  const take = new reader.Keyring(log).takeGrant(
    old,
    grants.find(({ epoch }) => epoch === 2),
  );
  await assert.rejects(take, { code: "decryption_failed" });
});

test("a viewer's hands over the present key, and the next writer rotates", async () => {
  await secure(cat);
  const { log } = await readBothWays(cat);
  assert.deepEqual([log.entries.at(-1).kind, log.epoch, log.rotationDue], ["replace", 2, true]);
  await anns.put("later", 4);
  assert.equal((await readBothWays(cat)).log.epoch, 3);
});

test("the owner comes back on a member's word, with her role and not her authorship", async () => {
  const old = await follow(ann, await resetIdentity(server, ann));
  assert.deepEqual(await ann.askToReturn(), [
    { accountId: id, safetyNumber: reader.safetyNumber(ann.user.id, id) },
  ]);
  const asked = Date.now();
  await waitFor(() => Date.now() > asked + WAITING_MS);
  await (await bob.openAccount(id)).approve(ann.user.id);

  const { log } = await readBothWays(ann);
  assert.deepEqual([log.entries.at(-1).author, log.members.get(ann.user.id).role], [bob.user.id, "owner"]);
  assert.deepEqual([log.heirOf(old.id), log.invitations.get(link.id).state], [old.id, "revoked"]);
});

test("the SDK and the reader refuse an altered replace entry with the same error", async () => {
  const { entries } = await ann.reader.download(id);
  // The version, the kind, the succession's version, subject, key and signature, the flag, and the end.
  const places = [0, 1, 114, 160, 200, 300, 315, -1];
  for (const [index, entry] of entries.entries()) {
    if (reader.parseEntry(entry).kind !== "replace") continue;
    const before = reader.foldLog(id, entries.slice(0, index));
    for (const at of places) {
      const altered = entry.with(at, entry.at(at) ^ 1);
      alter = (page) => {
        const start = page.indexOf(entry);
        if (start >= 0) page.set(altered, start);
        return page;
      };
      const { code } = await dans.sync().then(
        () => assert.fail(`The SDK took entry ${index}, altered at ${at}`),
        (error) => error,
      );
      const sameError = (refusal) => code === refusal.code.replace("malformed", "tampered");
      assert.throws(() => before.append(altered), sameError, `The SDK said ${code} at ${at}`);
    }
  }
  alter = undefined;
  await readBothWays(dan);
});

test("the reader takes the frozen replacements, attestation and kept seed", async () => {
  const [first, frozen] = ["vectors", "replace-vectors"].map((name) =>
    JSON.parse(readFileSync(new URL(`../../crates/keyfold-crypto/tests/data/${name}.json`, import.meta.url))),
  );
  const log = reader.foldLog(
    first.account.id,
    [...first.account.entries, ...frozen.entries].map(reader.fromBase64url),
  );
  assert.equal(log.head, frozen.logHead);

  const kept = await reader.openKeptSeed(frozen.keptSeed, first.standalone.password);
  assert.equal(kept.id, reader.parseSuccession(reader.fromBase64url(frozen.succession)).subject);
  const message = reader.labelled("sign-attestation", reader.u8(3), reader.utf8("context"));
  const attestation = reader.concat(reader.VERSION, ed25519.sign(message, kept.signing.secretKey));
  assert.equal(reader.toBase64url(attestation), frozen.attestation);
});
