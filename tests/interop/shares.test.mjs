// The second reader opens shares, bundles and envelopes: the stored vectors, and those that the SDK makes now.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { join } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { ROOT } from "../support/system.mjs";
import { pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";
import "../support/quick-passwords.mjs";

const { fromBase64url: bytes, toBase64url } = reader;
const VECTORS = joinPath(ROOT, "crates/keyfold-crypto/tests/data/share-vectors.json");

async function check({ inviterSeed, recipientSeed, accountId, share, file, bundle, envelope }) {
  const [inviter, recipient] = [inviterSeed, recipientSeed].map((seed) =>
    reader.identityFromSeed(bytes(seed)),
  );
  const token = await reader.openClaim(inviter, bytes(share.note));
  assert.deepEqual([token.text, token.lookupHash], [share.token, share.id]);
  assert.deepEqual(await reader.openCover(token, bytes(share.cover)), {
    sharerName: "Ann",
    label: "Lease",
    expiresAt: null,
    maxUses: 1,
  });
  const { value, files } = await reader.openContents(token, bytes(share.contents));
  assert.deepEqual([value, files.length], [{ name: "lease.txt" }, 1]);
  assert.equal(reader.fromUtf8(await reader.openWithFileKey(files[0].key, bytes(file))), "The lease");

  const opened = await reader.openEnvelope(recipient, bytes(envelope));
  assert.deepEqual([opened.inviterId, opened.token.text], [inviter.id, bundle.token]);
  await assert.rejects(reader.openEnvelope(inviter, bytes(envelope)), { code: "tampered" });
  assert.deepEqual((await reader.openCover(opened.token, bytes(bundle.cover))).accounts, [
    { id: accountId, name: "Orchard" },
  ]);
  const [part] = (await reader.openContents(opened.token, bytes(bundle.contents))).value;
  assert.equal(
    (await reader.openPreview(reader.parseToken(part.token), bytes(part.preview))).accountId,
    accountId,
  );
}

test("what the SDK makes", async (t) => {
  const server = await startServer();
  const proxy = await startProxy(server);
  t.after(() => server.stop());
  const [ann, bob] = await Promise.all(
    ["Ann", "Bob"].map((name) => pairedPerson(server, name, { url: proxy.url })),
  );
  const [lobby, account] = await Promise.all(["Lobby", "Orchard"].map((name) => ann.createAccount({ name })));
  await join(lobby, bob);
  const encrypted = await buffer(await account.encryptFile(new Blob(["The lease"]), "file/1"));
  const share = await account.share(
    { name: "lease.txt" },
    { label: "Lease", expiresIn: null, file: { encrypted, context: "file/1" } },
  );
  const bundle = await account.invite({ to: bob.user.id, expiresIn: null });
  const sent = (end) => proxy.exchanges.findLast(({ request }) => request.path.endsWith(end)).request.json;
  const made = {
    inviterSeed: toBase64url(ann.reader.identity.seed),
    recipientSeed: toBase64url(bob.reader.identity.seed),
    accountId: account.id,
    share: { token: share.token, ...sent("/shares").sealed },
    file: toBase64url(encrypted),
    bundle: { token: bundle.token, ...sent("/bundles").sealed },
    envelope: sent("/bundles").to.envelope,
  };
  await check(made);
});

test("the stored vectors", () => check(JSON.parse(readFileSync(VECTORS))));
