// Each way in which the SDK stores an identity's seed, opened by the second reader.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { launchBrowser, newPage } from "../support/browser.mjs";
import { resetIdentity } from "../support/people.mjs";
import { serveSdk } from "../support/sdk-site.mjs";
import { startServer } from "../support/server.mjs";
import { mapStorage } from "../support/storage.mjs";
import { call, recoverIdentity, signIn } from "./api.mjs";
import { pairedPerson } from "./pair.mjs";
import * as reader from "./reader/index.mjs";

// Passkeys need a host name.
const siteUrl = (await serveSdk()).url.replace("127.0.0.1", "localhost");
const server = await startServer({ args: ["--allow-origin", siteUrl] });
const [storage, deviceKey] = [mapStorage(), crypto.getRandomValues(new Uint8Array(32))];
const ann = await pairedPerson(server, "Ann", {
  storage,
  deviceKey,
  password: "cre\u0300me br\u00fbl\u00e9e for two",
});
const { id } = ann.user;
after(() => server.stop());

test("a recovery key, however it was copied down", async () => {
  const { recoveryKey } = ann.login;
  const copied = `My key: ${recoveryKey.toLowerCase().replaceAll("0", "o").replaceAll("1", "l")}.`;
  assert.equal((await recoverIdentity(server, copied)).id, id);

  const mistyped = (recoveryKey[0] === "7" ? "8" : "7") + recoveryKey.slice(1);
  assert.throws(() => reader.parseRecoveryKey(mistyped), { code: "malformed" });
});

test("a password, by a whole OPAQUE sign-in", async () => {
  const { identity, token } = await signIn(server, ann.login);
  assert.equal(identity.id, id);
  assert.equal((await call(server, "/me", { token })).id, id);
});

test("a keychain's key", async () => {
  // How the SDK frames what it stores is no part of the protocol; the box comes last.
  const box = storage.values.get("keyfold/device/seed").subarray(-61);
  assert.equal((await reader.openIdentity("device", deviceKey, box)).id, id);
});

test("a passkey", async (t) => {
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const page = await newPage(browser);
  await page.goto(siteUrl);
  const devtools = await page.context().newCDPSession(page);
  const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true, hasPrf: true };
  const options = { protocol: "ctap2", transport: "internal", ...abilities };
  await devtools.send("WebAuthn.enable");
  await devtools.send("WebAuthn.addVirtualAuthenticator", { options });

  const output = await page.evaluate(
    async ([url, { email, password }]) => {
      const client = await (await import("/keyfold/index.js")).Keyfold.connect({ url });
      await client.signIn({ email, password });
      await client.addPasskey();
      const extensions = { prf: { eval: { first: new TextEncoder().encode("keyfold/v1/passkey") } } };
      const publicKey = { challenge: new Uint8Array(32), userVerification: "required", extensions };
      const credential = await navigator.credentials.get({ publicKey });
      return [...new Uint8Array(credential.getClientExtensionResults().prf.results.first)];
    },
    [server.url, ann.login],
  );
  const prf = Uint8Array.from(output);
  const body = { lookup: reader.derive(prf, "passkey-lookup") };
  const { wrappedSeed } = await call(server, "/sessions/passkey", { body });
  assert.equal((await reader.openIdentity("passkey", prf, reader.fromBase64url(wrappedSeed))).id, id);
});

test("the same person's later identity", async () => {
  const { recoveryKey } = await resetIdentity(server, ann);
  await ann.restoreIdentity(ann.login.recoveryKey);
  const later = await recoverIdentity(server, recoveryKey);
  assert.notEqual(later.id, id);
  const [box] = (await ann.reader.call("/me")).restoredSeeds;
  assert.equal((await reader.openIdentity("note", later.notes, reader.fromBase64url(box))).id, id);
});
