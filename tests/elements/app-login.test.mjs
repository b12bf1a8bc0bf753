// The elements with `getJwt`: passkeys, recovery, and taking over.

import assert from "node:assert/strict";
import { test } from "node:test";
import { KeyfoldAdmin } from "keyfold/server";
import { audit } from "../browser/audit.mjs";
import {
  control,
  gone,
  press,
  saveRecoveryKey,
  see,
  startBrowser,
  submit,
  textOf,
} from "../browser/steps.mjs";
import { sql } from "../server/requests.mjs";
import { ADMIN_TOKEN, claimsOf, PASSPHRASE } from "../support/host-app.mjs";
import { join, visitor } from "../support/people.mjs";
import { startJwtIssuer } from "../support/provider.mjs";
import { startSite } from "./site.mjs";

const issuer = await startJwtIssuer();
const { site, server } = await startSite(
  {
    settings: "<keyfold-sign-in {url}></keyfold-sign-in><keyfold-settings {url}></keyfold-settings>",
    members: "<keyfold-members {url}></keyfold-members>",
  },
  [...issuer.args, "--admin-token", ADMIN_TOKEN],
  "localhost",
);
const visit = await startBrowser();

/** Gives `getJwt` to the page's first element alone. */
async function open(path, app, options) {
  const page = await visit(`${site.url}/${path}`, options);
  await page.exposeFunction("askApp", async () => app.claims && issuer.sign(app.claims));
  await page.waitForFunction(() => window.elements);
  await page.evaluate(() => Object.assign(document.querySelector("main > *"), { getJwt: askApp }));
  return page;
}
const refresh = (page) =>
  page.evaluate(async () => (await document.querySelector("main > *").client).refreshUser());

async function withAuthenticator(page) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("WebAuthn.enable");
  const kind = { protocol: "ctap2", ctap2Version: "ctap2_1", transport: "internal", hasPrf: true };
  const options = { ...kind, hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
  await devtools.send("WebAuthn.addVirtualAuthenticator", { options });
}

test("a passkey is all that a newcomer needs, and their recovery key gets them in without it", async () => {
  const [app, claims] = [{ claims: null }, claimsOf("Ann")];
  const page = await open("settings", app, { prepare: withAuthenticator });
  await see(page, "You’re signed out");
  assert.doesNotMatch(await textOf(page), /Password|Sign up/);
  await audit(page, "app-signed-out");
  app.claims = claims;
  await refresh(page);
  await see(page, "Protect your accounts");
  await audit(page, "app-newcomer");
  await press(page, "Use a passkey");
  const key = await saveRecoveryKey(page);
  await press(page, "Set a passphrase");
  await audit(page, "app-first-passphrase");
  await press(page, "Cancel");

  app.claims = null;
  await refresh(page);
  await gone(page, "Getting in");
  app.claims = claims;
  await press(page, "I have signed in");
  await see(page, "Unlock your accounts");
  await audit(page, "app-unlock");
  await press(page, "Use a passkey");
  await see(page, "Getting in");

  const elsewhere = await open("settings", app);
  await press(elsewhere, "Use my recovery key");
  await submit(elsewhere, { "Recovery key": key, "New passphrase": PASSPHRASE }, "Set new passphrase");
  await control(elsewhere, "Change passphrase").waitFor();
});

test("the members screen says when an admin can take over, and then lets them", async () => {
  const [ann, bob] = [claimsOf("Ann"), claimsOf("Bob")];
  const [anns, bobs] = await Promise.all(
    [ann, bob].map((claims) => visitor(server, { getJwt: () => issuer.sign(claims) })),
  );
  await Promise.all([anns, bobs].map((client) => client.unlock({ passphrase: PASSPHRASE })));
  const { id } = await join(await anns.createAccount({ name: "Books" }), bobs, { role: "admin" });
  await new KeyfoldAdmin({ url: server.url, token: ADMIN_TOKEN }).disableUser({ externalId: ann.sub });

  const page = await open("members", { claims: bob });
  const show = (value) =>
    page.evaluate((value) => Object.assign(document.querySelector("main > *"), { account: value }), value);
  await show(id);
  await submit(page, { Passphrase: PASSPHRASE }, "Continue");
  await see(page, /an admin can take over after/);
  assert.equal(await control(page, "Take over").count(), 0);

  await sql(server, "UPDATE identities SET gone_at = 1 WHERE gone_at IS NOT NULL");
  await show(null);
  await gone(page, "Bob");
  await show(id);
  await see(page, "An admin can take over.");
  await audit(page, "take-over-offered");
  await press(page, "Take over");
  await audit(page, "take-over");
  await press(page, "Take over");
  await see(page, "You’re the owner now.", /Bob took over as owner from Ann/);
});
