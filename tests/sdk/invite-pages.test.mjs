// Where an invitation's link leads when the app names no page. Whoever serves that page can read the token.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { launchBrowser, newPage } from "../support/browser.mjs";
import { newDevice } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { serveSdk } from "../support/sdk-site.mjs";
import { household, neighbourhood, refused } from "./household.mjs";

const [app, other] = [await serveSdk(), await serveSdk()];
const args = ["--allow-origin", `${app.url},${other.url}`, "--app-url", `${app.url}/notes`];
const [{ server, ann }, browser] = await Promise.all([neighbourhood({ args }), launchBrowser()]);
after(() => browser.close());
const [account] = await household(ann);

const pageOf = (link) => link.split("#")[0];
const mailedTo = async (email) =>
  pageOf((await server.outbox.next(email)).links.find((link) => link.includes("#")));

/** Gives each link that the app is shown. */
async function invite({ sdk, url, login, id, email, inviteUrl }) {
  const client = await (await import(sdk)).Keyfold.connect({ url, inviteUrl });
  if (!client.user) await client.signIn(login);
  const account = await client.openAccount(id);
  const made = [await account.invite(), await account.invite({ email, sendEmail: true })];
  const listed = (await account.invitations()).find(({ id }) => id === made[0].id);
  client.close();
  return [...made, listed].map(({ link }) => link);
}

async function openApp(site) {
  const page = await newPage(browser);
  await page.goto(`${site.url}/?tab=people#/home`);
  return [page, { sdk: `${site.url}/keyfold/index.js`, url: server.url, login: ann.login, id: account.id }];
}

test("in a page, its frames and its workers, links open the page's origin, also when they are mailed", async () => {
  const [page, options] = await openApp(other);
  const inFrame = async (options) => {
    await page.evaluate(() => document.body.append(document.createElement("iframe")));
    return page.frames()[1].evaluate(invite, options);
  };
  const inWorker = (options) =>
    page.evaluate(
      (code) => {
        const worker = new Worker(URL.createObjectURL(new Blob([code], { type: "text/javascript" })));
        return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
      },
      `(${invite})(${JSON.stringify(options)}).then(postMessage, (error) => postMessage([String(error)]))`,
    );
  for (const [name, run] of Object.entries({
    page: (options) => page.evaluate(invite, options),
    inFrame,
    inWorker,
  })) {
    const email = `${name.toLowerCase()}@example.com`;
    const links = await run({ ...options, email });
    assert.deepEqual([...links.map(pageOf), await mailedTo(email)], Array(4).fill(`${other.url}/invite`));
  }

  const links = await page.evaluate(invite, { ...options, email: "named@example.com", inviteUrl: "/join" });
  assert.deepEqual(
    [...links.map(pageOf), await mailedTo("named@example.com")],
    Array(4).fill(`${other.url}/join`),
  );
});

test("a page that the operator names on the app's origin is for mail alone, whose token the server has anyway", async () => {
  const [page, options] = await openApp(app);
  const links = await page.evaluate(invite, { ...options, email: "dan@example.com" });
  assert.deepEqual(links.map(pageOf), Array(3).fill(`${app.url}/invite`));
  assert.equal(await mailedTo("dan@example.com"), `${app.url}/notes/invite`);
});

test("in Node, and in a page that is not on the web, links open the server's app", async (t) => {
  t.after(() => delete globalThis.location);
  for (const href of [undefined, "capacitor://localhost/people", "file:///app/index.html"]) {
    globalThis.location = href && new URL(href);
    const email = `${href?.split(":")[0] ?? "node"}@example.com`;
    const { link } = await account.invite({ email, sendEmail: true });
    assert.deepEqual([pageOf(link), await mailedTo(email)], Array(2).fill(`${app.url}/notes/invite`));
  }
});

test("a server that names a script for that page is refused", async () => {
  const proxy = await startProxy(server, {
    onReply(reply, { path }) {
      if (path.endsWith("/config")) reply.json = { ...reply.json, inviteUrl: "javascript:alert(1)//" };
    },
  });
  const client = await newDevice(proxy, ann);
  await refused((await client.openAccount(account.id)).invite(), "tampered");
  client.close();
});
