// The server lies to someone who opens a link, and to the inviter about their links.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { join } from "../support/people.mjs";
import { base64, flipped, patched, unbase64 } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { changePreview, tokenKeys } from "./kit/keys.mjs";
import { serve } from "./kit/liar.mjs";
import { fails, isRoute, refusal, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, bob, mal] = await stage.people("Ann", "Bob", "Mal");
const NOBODY = "ab".repeat(32);

/** An account called Household, with an open invitation and its encrypted preview. */
async function inviting(owner, terms) {
  const account = await owner.createAccount({ name: "Household" });
  await account.put("owner", owner.login.name);
  const invite = await account.invite(terms);
  const lookup = base64(tokenKeys(invite.token).lookup);
  return { account, invite, ...(await owner.ask("POST /invitations/preview", { lookup })) };
}

function showPreview(preview) {
  stage.alter("POST /invitations/preview", (answer) => Object.assign(answer, { preview }));
}

function answerAccept(answer) {
  stage.proxy.onRequest = (request) => (isRoute(request, "POST /invitations/accept") ? answer : undefined);
}

async function assertJoins({ invite }) {
  stage.proxy.behave();
  assert.equal((await bob.acceptInvite(invite.link)).account.get("owner"), "Ann");
}

describe("it serves another account behind a link", () => {
  /** Mal's look-alike, which Bob is a member of, so that it verifies for him. */
  async function decoy() {
    const made = await inviting(mal);
    await join(made.account, bob);
    return made;
  }

  test("in the preview", async () => {
    const [anns, mals] = [await inviting(ann), await decoy()];
    showPreview(mals.preview);
    await fails(bob.previewInvite(anns.invite.link), "tampered");
    await fails(bob.acceptInvite(anns.invite.link), "tampered");
    await assertJoins(anns);
  });

  test("in the answer to accepting", async () => {
    const [anns, mals] = [await inviting(ann), await decoy()];
    answerAccept({ status: 200, json: { status: "joined", accountId: mals.account.id } });
    await fails(bob.acceptInvite(anns.invite.link), "tampered");
    await assertJoins(anns);
  });

  test("by saying that the invitee is a member of it already", async () => {
    const [anns, mals] = [await inviting(ann), await decoy()];
    answerAccept(refusal(409, "already_member", { accountId: mals.account.id }));
    await fails(bob.acceptInvite(anns.invite.link), "tampered");
    await assertJoins(anns);
  });

  test("in the first sync", async () => {
    const [anns, mals] = [await inviting(ann), await decoy()];
    stage.proxy.onRequest = (request) => {
      request.path = request.path.replace(anns.account.id, mals.account.id);
    };
    await fails(bob.acceptInvite(anns.invite.link), "tampered");
    assert.equal(await bob.localCopy(anns.account.id), null);
    stage.proxy.behave();
    assert.equal((await bob.openAccount(anns.account.id)).get("owner"), "Ann");
  });

  test("that it mailed, and the safety numbers differ", async () => {
    const anns = await inviting(ann, { email: bob.login.email, sendEmail: true });
    const mals = await inviting(mal, { approval: true });
    const { token } = anns.invite;
    await bob.acceptInvite(token);
    const request = (await anns.account.members()).find(({ kind }) => kind === "request");
    assert.equal((await bob.requests()).at(-1).safetyNumber, request.safetyNumber);

    const forged = await changePreview(anns.preview, token, { account: mals.account.id });
    const answers = {
      "POST /invitations/preview": { preview: forged, now: Date.now(), bundle: false },
      "POST /invitations/accept": { status: "awaiting_approval", accountId: mals.account.id },
    };
    stage.proxy.onRequest = ({ method, path }) => ({
      status: 200,
      json: answers[`${method} ${path.replace("/api/v1", "")}`],
    });
    assert.notEqual((await bob.acceptInvite(token)).safetyNumber, request.safetyNumber);
  });
});

describe("it lies about joining", () => {
  test("with a preview that has one bit changed", async () => {
    const anns = await inviting(ann);
    showPreview(base64(flipped(unbase64(anns.preview), 30)));
    await fails(bob.previewInvite(anns.invite.link), "tampered");
    await assertJoins(anns);
  });

  test("with a preview of another format version", async () => {
    const anns = await inviting(ann);
    showPreview(base64(patched(unbase64(anns.preview), 0, [2])));
    await fails(bob.previewInvite(anns.invite.link), "unsupported_version");
    await assertJoins(anns);
  });

  for (const [what, change] of Object.entries({ role: { role: "admin" }, inviter: { inviter: NOBODY } })) {
    test(`with a preview in which another holder of the link changed the ${what}`, async () => {
      const anns = await inviting(ann, { role: "viewer", maxUses: 5 });
      showPreview(await changePreview(anns.preview, anns.invite.token, change));
      await fails(bob.acceptInvite(anns.invite.link), "tampered");
      stage.proxy.behave();
      assert.equal((await bob.openAccount(anns.account.id)).role, "viewer");
    });
  }

  test("by making the invitee wait for an approval that the link does not need", async () => {
    const anns = await inviting(ann);
    answerAccept({ status: 200, json: { status: "awaiting_approval", accountId: anns.account.id } });
    await fails(bob.acceptInvite(anns.invite.link), "tampered");
    await assertJoins(anns);
  });

  test("by leaving the join out of the log", async () => {
    const anns = await inviting(ann);
    serve(stage, await Chains.of(ann, anns.account.id));
    await fails(bob.acceptInvite(anns.invite.link), "tampered");
    stage.proxy.behave();
    assert.equal((await bob.openAccount(anns.account.id)).get("owner"), "Ann");
  });
});

describe("it angles for a link", () => {
  test("by calling one that carries the key mailable", async () => {
    const { account, invite } = await inviting(ann, { email: "dan@example.com" });
    const mailable = await account.invite({ email: "eve@example.com", approval: true });
    stage.alter("GET /invitations", ({ items }) => {
      const { adminNote } = items.find(({ id }) => id === mailable.id);
      Object.assign(
        items.find(({ id }) => id === invite.id),
        { approval: true, adminNote },
      );
    });
    const writes = stage.watchWrites();
    await fails(account.resendInvite(invite.id), "invalid_request");
    assert.deepEqual(writes(), []);
  });

  test("by passing off its note as that of a mailed one", async () => {
    const { account, invite } = await inviting(ann);
    const mailable = await account.invite({ email: "eve@example.com", approval: true });
    stage.alter("GET /invitations", ({ items }) => {
      const note = unbase64(items.find(({ id }) => id === invite.id).note);
      const row = items.find(({ id }) => id === mailable.id);
      row.note = base64(note);
      row.adminNote = base64(Buffer.concat([unbase64(row.adminNote).subarray(0, 5), note]));
    });
    const writes = stage.watchWrites();
    await fails(account.resendInvite(mailable.id), "tampered");
    await fails(account.invitations(), "tampered");
    assert.deepEqual(writes(), []);
  });

  test("by offering one person's for reuse, when another is invited", async () => {
    const { account, invite } = await inviting(ann, { email: "dan@example.com" });
    assert.equal((await account.invite({ email: "dan@example.com" })).link, invite.link);
    stage.alter("GET /invitations", ({ items }) => Object.assign(items.at(-1), { email: "eve@example.com" }));
    assert.notEqual((await account.invite({ email: "eve@example.com" })).link, invite.link);
    assert.equal((await account.invitations()).at(-1).email, "dan@example.com");
  });
});
