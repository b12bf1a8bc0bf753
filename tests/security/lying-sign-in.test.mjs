// The server lies about passwords and identities.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import * as wasm from "../../web/sdk/src/generated/keyfold_wasm.js";
import { credentials, join } from "../support/people.mjs";
import { base64, patched, unbase64 } from "./kit/bytes.mjs";
import { alterSyncs } from "./kit/liar.mjs";
import { fails, isRoute, startStage } from "./kit/stage.mjs";

const stage = await startStage();
const [ann, mal] = await stage.people("Ann", "Mal");
const device = await stage.visitor();
const signUpOf = ({ id }) =>
  stage.proxy.exchanges.find(
    ({ request, reply }) => isRoute(request, "POST /users") && reply.json.me.id === id,
  );

describe("it would like passwords to be cheap to guess", () => {
  wasm.initSync({
    module: readFileSync(new URL("../../web/sdk/src/generated/keyfold_wasm_bg.wasm", import.meta.url)),
  });
  const cheaply = (exchange, response) =>
    exchange.finish(response, createHash("sha512").update(exchange.stretchInput(response)).digest());
  const guess = async ({ email, password }, finish) => {
    const login = new wasm.PasswordExchange(password, false);
    finish(login, (await mal.ask("POST /logins", { email, request: login.message })).response);
  };

  test("but only Argon2id opens a record that the client has made", async () => {
    await assert.rejects(guess(ann.login, cheaply), { code: "invalid_credentials" });
    await guess(ann.login, (login, response) =>
      login.finish(response, wasm.stretch(login.stretchInput(response))),
    );
  });

  test("and holds a record that was made with a cheap hash", async () => {
    const { email, password, name } = credentials("Cat");
    const [identity, registration] = [wasm.Identity.generate(), new wasm.PasswordExchange(password, true)];
    const { credentialId, response } = await mal.ask("POST /registrations", {
      request: registration.message,
    });
    const wrappedSeed = identity.wrap(cheaply(registration, response));
    await mal.ask("POST /users", {
      email,
      name,
      identity: {
        signingKey: identity.signingKey,
        sealingKey: identity.sealingKey,
        proof: identity.proof("register", credentialId),
        password: { credentialId, record: registration.message, wrappedSeed },
        recovery: { lookupHash: "ab".repeat(32), wrappedSeed },
      },
    });
    // The control: the record is sound for a client that hashes as cheaply.
    await guess({ email, password }, cheaply);

    const [device, start] = [await stage.visitor(), stage.proxy.exchanges.length];
    await fails(device.signIn({ email, password }), "invalid_credentials");
    assert.ok(!stage.proxy.exchanges.slice(start).some(({ request }) => isRoute(request, "POST /sessions")));
  });
});

test("it announces another format version", async () => {
  stage.alter("GET /config", (config) => Object.assign(config, { formatVersion: config.formatVersion + 1 }));
  const [device, writes] = [await ann.device(), stage.watchWrites()];
  await fails(device.serverInfo(), "unsupported_version");
  await fails(device.createAccount({ name: "Household" }), "unsupported_version");
  assert.deepEqual(writes(), []);
});

describe("it signs the user in", () => {
  const mals = signUpOf(mal).reply.json;
  const lies = {
    "with another's wrapped seed": (answer) => Object.assign(answer, mals),
    "under another's id": (answer) => Object.assign(answer, { me: mals.me }),
    "with a seed of another format version": (answer) => {
      answer.wrappedSeed = base64(patched(unbase64(answer.wrappedSeed), 0, [2]));
    },
  };
  for (const [how, lie] of Object.entries(lies)) {
    test(how, async () => {
      stage.alter("POST /sessions", lie);
      await fails(device.signIn(ann.login), how.includes("version") ? "unsupported_version" : "tampered");
      assert.deepEqual([device.user, await device.storage.keys()], [null, []]);
    });
  }

  test("with another's seed for their recovery key", async () => {
    const { wrappedSeed } = signUpOf(mal).request.json.identity.recovery;
    stage.alter("POST /recoveries", (answer) => Object.assign(answer, { wrappedSeed }));
    await fails(device.recover({ ...ann.login, newPassword: "a new passphrase" }), "tampered");
    assert.equal(device.user, null);
  });

  test("truly, and later describes another user", async () => {
    await device.signIn(ann.login);
    stage.alter("GET /me", (me) => Object.assign(me, mals.me));
    await fails(device.refreshUser(), "tampered");
    assert.equal(device.user.id, ann.id);
  });

  test("truly, and later gives them another's identity as one from before a reset", async () => {
    const account = await mal.createAccount({ name: "Decoy" });
    await join(account, ann);
    stage.alter("GET /me", (me) => Object.assign(me, { restoredSeeds: [mals.wrappedSeed] }));
    alterSyncs(stage, (meta) => Object.assign(meta, { member: mal.id }));
    await fails(device.openAccount(account.id), "tampered");
  });
});
