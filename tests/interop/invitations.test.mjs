// Published keys and invitations that the SDK made, opened by the second reader.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startServer } from "../support/server.mjs";
import { assertRefusesEveryChange } from "./alterations.mjs";
import { call } from "./api.mjs";
import { pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

const { fromBase64url } = reader;

// Bob's device never gets to reseal a key, so the server keeps the grant that he came by.
const bobsRequests = [];
function withoutResealing(url, init) {
  bobsRequests.push({ url: String(url), ...init });
  return String(url).endsWith("/grant") ? new Response(null, { status: 204 }) : fetch(url, init);
}

const server = await startServer();
const [ann, bob] = await Promise.all([
  pairedPerson(server, "Ann"),
  pairedPerson(server, "Bob", { fetch: withoutResealing }),
]);
after(() => server.stop());

async function invitationRow(account, { id }) {
  const { items } = await ann.reader.call(`/accounts/${account.id}/invitations`);
  return items.find((row) => row.id === id);
}

test("signing up publishes the keys that the seed gives, and a proof of them", () => {
  const { identity } = reader.parseJson(bobsRequests.find(({ url }) => url.endsWith("/users")).body);
  const { signing, sealing } = bob.reader.identity;
  assert.deepEqual(fromBase64url(identity.signingKey), signing.publicKey);
  assert.deepEqual(fromBase64url(identity.sealingKey), sealing.publicKey);

  const signature = fromBase64url(identity.proof).subarray(1);
  const message = (action) =>
    reader.labelled("sign-proof", reader.u8(action), reader.utf8(identity.password.credentialId));
  assert.ok(reader.isSigned(signing.publicKey, message(1), signature));
  assert.ok(!reader.isSigned(signing.publicKey, message(2), signature));
});

for (const format of ["link", "code"]) {
  test(`a ${format} finds and opens its preview, and gives the keys that the log names`, async () => {
    const account = await ann.createAccount({ name: "Ménage 🏠" });
    const message = "Voilà\nour budget";
    const invite = await account.invite({ format, role: "viewer", maxUses: 3, message });

    const token = reader.parseToken(format === "link" ? invite.link : invite.token);
    const answer = await call(server, "/invitations/preview", { body: { lookup: token.lookup } });
    const box = fromBase64url(answer.preview);
    const expiry = Number(new Date(invite.expiresAt));
    const terms = { role: "viewer", expiry, maxUses: 3, approval: false, boundToAddress: false };
    assert.deepEqual(await reader.openPreview(token, box), {
      accountId: account.id,
      invitationId: invite.id,
      inviterId: ann.user.id,
      terms,
      accountName: "Ménage 🏠",
      inviterName: "Ann",
      message,
    });
    await assertRefusesEveryChange(box, (bytes) => reader.openPreview(token, bytes));

    const logged = (await ann.reader.read(account.id)).log.invitations.get(invite.id);
    assert.deepEqual(logged.terms, terms);
    assert.deepEqual(logged.signingKey, token.signing.publicKey);
    assert.equal(logged.keyHash, token.sealing.keyHash);
  });
}

test("a claim opens the grant that a joiner came by, resealed by a rotation", async () => {
  const account = await ann.createAccount({ name: "Household" });
  await account.put("rent", 900);
  const invite = await account.invite();
  await account.rotateKey();
  await bob.acceptInvite(invite.link);

  const download = await bob.reader.download(account.id);
  const [grant, ...others] = download.grants;
  assert.deepEqual([grant.recipient, grant.epoch, others], [invite.id, 1, []]);
  assert.equal((await reader.openClaim(bob.reader.identity, grant.claim)).text, invite.token);
  const { records } = await reader.readAccount(bob.reader.identity, account.id, download);
  assert.equal(records.get("rent").value, 900);
  await assert.rejects(reader.readAccount(ann.reader.identity, account.id, download), reader.Refusal);
});

test("an approval: both notes, the request, the safety number and the admitted member's grant", async () => {
  const account = await ann.createAccount({ name: "Household" });
  await account.rotateKey();
  const { email } = bob.login;
  const invite = await account.invite({ approval: true, email, message: "For Bob" });

  const row = await invitationRow(account, invite);
  const { keyring } = await ann.reader.read(account.id);
  const note = { token: invite.token, email, message: "For Bob" };
  const openOwn = (who) =>
    reader.openAuthorsNote(who.reader.identity, account.id, invite.id, fromBase64url(row.note));
  assert.deepEqual(await openOwn(ann), note);
  await assert.rejects(openOwn(bob), { code: "decryption_failed" });
  assert.deepEqual(await reader.openAdminsNote(keyring, invite.id, fromBase64url(row.adminNote)), note);

  const { safetyNumber } = await bob.acceptInvite(invite.link);
  const request = await ann.reader.call(`/accounts/${account.id}/requests/${bob.user.id}`);
  const { joiner } = reader.parseEntry(fromBase64url(request.join));
  assert.equal(reader.keyHashOf(fromBase64url(request.sealingKey)), joiner.keyHash);
  assert.equal(reader.safetyNumber(joiner.id, account.id), safetyNumber);
  const waiting = (await account.members()).find(({ kind }) => kind === "request");
  assert.equal(waiting.safetyNumber, safetyNumber);

  await account.approve(waiting.id);
  assert.deepEqual((await bob.reader.read(account.id)).keyring.keys, keyring.keys);
});
