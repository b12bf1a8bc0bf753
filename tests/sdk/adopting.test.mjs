// What a developer and their users are told when an app is set up wrongly, or a role does not allow a call.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { launchBrowser, newPage } from "../support/browser.mjs";
import { visitor } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { serveSdk } from "../support/sdk-site.mjs";
import { reservePort } from "../support/system.mjs";
import { household, neighbourhood, refused } from "./household.mjs";

const [site, unlisted] = [await serveSdk(), await serveSdk()];
const [{ server, ann, bob, cat }, browser] = await Promise.all([
  neighbourhood({ args: ["--allow-origin", site.url] }),
  launchBrowser(),
]);
after(() => browser.close());

/** Runs `use(Keyfold, argument)` in a page of that site. Gives its result, and what the SDK put on the console. */
async function inPage({ url }, use, argument) {
  const [page, said] = [await newPage(browser), []];
  page.on("console", (message) => message.text().startsWith("Keyfold") && said.push(message.text()));
  await page.goto(url);
  const call = `import("/keyfold/index.js").then(({ Keyfold }) => (${use})(Keyfold, ${JSON.stringify(argument)}))`;
  return [await page.evaluate(call), said];
}

test("without `--allow-origin` the developer learns the flag, and nobody else hears of origins", async () => {
  const fail = async (Keyfold, url) => {
    const client = await Keyfold.connect({ url });
    return client.requestReset("ann@example.com").catch(({ code, message }) => `${code}: ${message}`);
  };
  const [refusal, said] = await inPage(unlisted, fail, server.url);
  assert.match(refusal, /^network: .* does not accept requests from this app. Tell whoever runs the app.$/);
  assert.deepEqual([said.length, said[0].includes(`--allow-origin ${unlisted.url}`)], [1, true]);

  const [outage, silence] = await inPage(unlisted, fail, `http://127.0.0.1:${await reservePort()}`);
  assert.match(outage, /^network: .* Check the connection and try again.$/);
  assert.deepEqual(silence, []);
});

test("a `url` that leads to something else is said to be no Keyfold server", async () => {
  const app = await startProxy(server);
  const { link } = await (await household(ann))[0].invite();
  const page = {
    headers: { "content-type": "text/html; charset=utf-8" },
    body: Buffer.from("<!doctype html>"),
  };
  for (const answer of [
    { status: 200, ...page },
    { status: 404, ...page },
    { status: 501, ...page },
    { status: 302, headers: { location: "/login" } },
    { status: 200, json: { hello: "world" } },
    { status: 200, body: Buffer.from("OK") },
    { status: 401, json: { detail: "Log in" } },
  ]) {
    app.onRequest = () => answer;
    const client = await visitor(server, { url: app.url });
    for (const call of [
      () => client.serverInfo(),
      () => client.signIn(ann.login),
      () => client.previewInvite(link),
    ])
      await refused(call(), "network", /not a Keyfold server/);
  }
  app.behave();
  app.onReply = (reply, { path }) => path.endsWith("/preview") && Object.assign(reply, { json: {} });
  await refused((await visitor(server, { url: app.url })).previewInvite(link), "tampered");
});

test("a `url` that has the API's own path at its end is told so", async () => {
  for (const path of ["/api", "/api/v1/"]) {
    const client = await visitor(server, { url: server.url + path });
    await refused(client.serverInfo(), "not_found", /must not end in .api/);
  }
});

test("each refusal says who may, or what is in the way, and what to do", async () => {
  const [account, member, viewer] = await household(ann, bob, [cat, "viewer"]);
  const [{ id }, stranger] = [await account.invite(), "0".repeat(64)];
  for (const [call, words, code = "forbidden"] of [
    [() => member.invite(), /can invite people.* Ask the owner/],
    [() => member.revokeInvite(id), /manage invitations.* Ask/],
    [() => member.revokeInvite(id, { rotate: true }), /manage invitations.* Ask/],
    [() => member.repairInvite(id), /manage invitations.* Ask/],
    [() => member.decline(stranger), /answer a request.* Ask/],
    [() => member.removeMember(cat.user.id), /can remove someone.* Ask/],
    [() => member.changeRole(cat.user.id, "member"), /change a role.* Ask/],
    [() => member.transferOwnership(cat.user.id), /hand the account over.* Ask/],
    [() => member.rename("Mine"), /can rename.* Ask/],
    [() => member.compact(), /old data.* Ask/],
    [() => member.destroy(), /can delete the account.* Ask/],
    [() => viewer.put("t2", 1), /As a viewer.* Ask/],
    [() => viewer.deleteMany(["t1"]), /As a viewer.* Ask/],
    [() => viewer.encrypt("rent", "row"), /As a viewer.* Ask/],
    [() => viewer.encryptFile(new Blob([]), "file"), /As a viewer.* Ask/],
    [() => viewer.rotateKey(), /As a viewer.* Ask/],
    [() => account.removeMember(ann.user.id), /leave the account/],
    [() => account.leave(), /needs its owner. First transfer/],
    [() => account.removeMember(stranger), /not a member.* Look at/, "not_found"],
    [() => account.revokeInvite(stranger), /no such invitation.* Look at/, "invite_not_found"],
  ])
    await refused(call(), code, words);
});

test("`now` is the server's clock, on a device that is 400 days slow", async (t) => {
  const { link } = await (await household(ann))[0].invite({ expiresIn: 3600 });
  const [realNow, slow] = [Date.now, 400 * 24 * 3_600_000];
  t.mock.method(Date, "now", () => realNow() - slow);
  for (const learn of [(client) => client.serverInfo(), (client) => client.previewInvite(link)]) {
    const client = await visitor(server);
    assert.ok(client.now() <= realNow() - slow);
    await learn(client);
    assert.ok(Math.abs(client.now() - realNow()) < 600_000);
  }
});
