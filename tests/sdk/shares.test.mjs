// One value or one file, for someone who has no login.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { buffer } from "node:stream/consumers";
import { after, afterEach, test } from "node:test";
import { join, people, resetIdentity, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { BINARY, startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import "../support/quick-passwords.mjs";

const server = await startServer();
const proxy = await startProxy(server);
const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
const [account, stranger] = [
  await ann.createAccount({ name: "Firm" }),
  await visitor(server, { url: proxy.url }),
];
afterEach(() => proxy.behave());
after(() => server.stop());

const refused = (link, code) => assert.rejects(stranger.openShare(link), { code });
const listed = async (id, view = account) => (await view.shares()).find((each) => each.id === id);

test("looking uses nothing up, and opening counts, also in a race", async () => {
  const value = { door: "4711", note: "<b>ünï</b>" };
  const { id, link, expiresAt } = await account.share(value, { maxUses: 2, label: "Door code" });
  for (let look = 0; look < 3; look++)
    assert.deepEqual(await stranger.previewShare(link), {
      sharerName: "Ann",
      label: "Door code",
      expiresAt,
      maxUses: 2,
    });
  assert.deepEqual([(await listed(id)).uses, (await listed(id)).link], [0, link]);
  const opened = await Promise.allSettled([1, 2, 3, 4].map(() => stranger.openShare(link)));
  assert.deepEqual(
    opened.flatMap((each) => each.value?.value ?? []),
    [value, value],
  );
  await refused(link, "invite_used");
  const { status, uses, sharedBy } = await listed(id);
  assert.deepEqual([status, uses, sharedBy.name], ["accepted", 2, "Ann"]);
});

test("a lost answer does not cost the only use", async () => {
  const { link } = await account.share("once");
  proxy.onReply = () => proxy.behave() && DROP;
  assert.equal((await stranger.openShare(link)).value, "once");
  await refused(link, "invite_used");
});

test("it expires, can be revoked, and is no invitation", async () => {
  const [brief, { id, link }] = [await account.share(1, { expiresIn: 0.3 }), await account.share(2)];
  await assert.rejects(bob.acceptInvite(link), { code: "invite_not_found", reason: "share" });
  await refused((await ann.invite({ accounts: [account.id] })).link, "invite_not_found");
  await account.revokeShare(id);
  await refused(link, "invite_revoked");
  await waitFor(async () => (await listed(brief.id)).status === "expired");
  await refused(brief.link, "invite_expired");
});

test("it ends when its author leaves, is removed or has new keys, and only they or an admin revoke it", async () => {
  const anns = await account.share("Ann's");
  for (const end of [
    (view) => view.leave(),
    () => account.removeMember(bob.user.id),
    () => resetIdentity(server, bob),
  ]) {
    const view = await join(account, bob);
    const { id, link } = await view.share("Bob's");
    assert.equal((await listed(id)).link, null);
    await assert.rejects(view.revokeShare(anns.id), { code: /forbidden|not_found/ });
    await end(view);
    await refused(link, "invite_revoked");
  }
  await assert.rejects((await join(account, cat, { role: "viewer" })).share("no"), { code: "forbidden" });
  assert.equal((await stranger.openShare(anns.link)).value, "Ann's");
});

test("a file's key opens that file and no other", async () => {
  const encrypt = async (text) => buffer(await account.encryptFile(new Blob([text]), "file/1"));
  const [lease, other] = [await encrypt("The lease"), await encrypt("The payroll")];
  const { link } = await account.share("lease.pdf", {
    file: { encrypted: lease.subarray(0, 40), context: "file/1" },
  });
  const { decryptFile } = await stranger.openShare(link);
  assert.equal(String(await buffer(await decryptFile(lease))), "The lease");
  await assert.rejects(decryptFile(other).then(buffer), { code: "decryption_failed" });
});

test("what is too large, or no JSON, is refused before anything is sent", async () => {
  const largest = "x".repeat((256 << 10) - 2);
  assert.equal((await stranger.openShare((await account.share(largest)).link)).value, largest);
  await assert.rejects(account.share(`${largest}x`), { code: "too_large" });
  await assert.rejects(account.share(new Map()), { code: "invalid_request" });
  await assert.rejects(account.share(1, { maxUses: 0 }), { code: "invalid_request" });
});

test("a server cannot give one share's contents for another's, nor its cover for its contents", async () => {
  const [first, { link }] = [await account.share("first"), await account.share("second", { maxUses: 2 })];
  await stranger.openShare(first.link);
  const { contents } = proxy.exchanges.at(-1).reply.json;
  for (const lie of [() => contents, ({ cover }) => cover]) {
    proxy.onReply = (reply) => {
      reply.json = { ...reply.json, contents: lie(reply.json) };
    };
    await refused(link, /tampered|decryption_failed/);
  }
});

test("a restore ends it, since it may have been used or revoked meanwhile", async () => {
  const { link } = await account.share("once");
  const database = server.databaseUrl
    ? ["--database-url", server.databaseUrl]
    : ["--data-dir", server.dataDir];
  execFileSync(BINARY, ["after-restore", ...database], { stdio: "ignore" });
  await refused(link, "invite_revoked");
});
