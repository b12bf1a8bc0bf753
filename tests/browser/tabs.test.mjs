// The SDK in Chromium over HTTP/1.1: many tabs on one stream, a shared queue, and a storage that falters.

import assert from "node:assert/strict";
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { chromium } from "playwright-core";
import { launchOptions } from "../support/browser.mjs";
import { startLink } from "../support/link.mjs";
import { person } from "../support/people.mjs";
import { serveSdk } from "../support/sdk-site.mjs";
import { startServer } from "../support/server.mjs";
import { tempDir } from "../support/system.mjs";
import { PATIENCE_MS, waitFor } from "../support/wait.mjs";

const site = await serveSdk();
const [profile, shell] = [tempDir("profile"), process.env.KEYFOLD_HEADLESS_SHELL];
const [context, server] = await Promise.all([
  chromium.launchPersistentContext(profile, launchOptions(shell ? { executablePath: shell } : {})),
  startServer({ args: ["--allow-origin", site.url] }),
]);
const [link, ann] = await Promise.all([startLink(server), person(server, "Ann")]);
const accounts = await Promise.all(Array.from({ length: 20 }, () => ann.createAccount({ name: "One" })));
const ids = accounts.map(({ id }) => id);
context.setDefaultTimeout(PATIENCE_MS / 2);
after(async () => {
  ann.close();
  await Promise.all([context.close(), server.stop()]);
});

/** A tab with a connected client in `keyfold`. `prepare` runs in it first. */
async function newTab(t, prepare = () => {}) {
  const tab = await context.newPage();
  t?.after(() => tab.close());
  await tab.goto(site.url);
  await tab.evaluate(prepare);
  await tab.evaluate(async (url) => {
    const { Keyfold } = await import("/keyfold/index.js");
    globalThis.keyfold = await Keyfold.connect({ url, ...globalThis.options });
  }, link.url);
  return tab;
}

await (await newTab()).evaluate((login) => keyfold.signIn(login), ann.login);

function subscribe(tab, ids) {
  return tab.evaluate(async (ids) => {
    globalThis.views = await Promise.all(ids.map((id) => keyfold.openAccount(id)));
    const live = (view) =>
      new Promise((resolve) =>
        view.subscribe(() => {}, { onStatus: (status) => status === "live" && resolve() }),
      );
    await Promise.all(views.map(live));
  }, ids);
}

let round = 0;
async function allHear(tabs, written) {
  round += 1;
  await Promise.all(written.map((account) => account.put("round", round)));
  const heard = (tab) =>
    tab.evaluate((round) => views.filter((view) => view.get("round") === round).length, round);
  for (const tab of tabs) await waitFor(async () => (await heard(tab)) === written.length, `round ${round}`);
}

const streams = (requests) =>
  requests.filter(({ method, path }) => method === "GET" && path.endsWith("/events"));

test("10 tabs with 20 accounts each hear every write on one stream, also after the first is closed", async (t) => {
  const tabs = [];
  const { requests } = await link.count(async () => {
    while (tabs.length < 10) {
      tabs.push(await newTab(t));
      await subscribe(tabs.at(-1), ids);
    }
    await allHear(tabs, accounts);
  });
  t.diagnostic(`${streams(requests).length} streams were opened`);
  const { held } = await tabs[0].evaluate(() => navigator.locks.query());
  assert.equal(held.filter(({ name }) => name.endsWith("#live")).length, 1);
  await tabs[9].evaluate(() => Promise.all(views.map((view) => view.put("from the last tab", 1))));

  await tabs.shift().close();
  await allHear(tabs, accounts);
});

test("tabs with a storage of the app's own share a stream too", async (t) => {
  const ownStorage = () => {
    const storage = {
      get: async (key) => (key in localStorage ? Uint8Array.from(JSON.parse(localStorage[key])) : undefined),
      set: async (key, value) => localStorage.setItem(key, JSON.stringify([...value])),
      delete: async (key) => localStorage.removeItem(key),
      keys: async () => Object.keys(localStorage),
    };
    globalThis.options = { storage, deviceKey: new Uint8Array(32) };
  };
  const tabs = [await newTab(t, ownStorage)];
  await tabs[0].evaluate((login) => keyfold.signIn(login), ann.login);
  tabs.push(await newTab(t, ownStorage));
  const { requests } = await link.count(async () => {
    for (const tab of tabs) await subscribe(tab, ids.slice(0, 1));
    await allHear(tabs, accounts.slice(0, 1));
  });
  assert.equal(streams(requests).length, 1);
});

test("another tab takes over from one that is frozen, or stuck without warning", async (t) => {
  // The driver keeps every page visible, and Chromium freezes no visible page. So its warning is given by hand.
  const announce = (type) => [
    "Runtime.evaluate",
    { expression: `document.dispatchEvent(new Event("${type}"))` },
  ];
  for (const [halt, resume] of [
    [announce("freeze"), announce("resume")],
    [["Debugger.pause"], ["Debugger.resume"]],
  ]) {
    const [holder, other] = [await newTab(t), await newTab(t)];
    for (const tab of [holder, other]) await subscribe(tab, ids.slice(0, 1));
    const control = await context.newCDPSession(holder);
    await control.send("Debugger.enable");
    const { requests } = await link.count(async () => {
      await control.send(...halt);
      // A paused tab stops at its next task, which the first news is.
      await allHear([other], accounts.slice(0, 1));
      await allHear([other], accounts.slice(0, 1));
    });
    assert.ok(streams(requests).length > 0, halt[0]);
    await control.send(...resume);
    await allHear([holder, other], accounts.slice(0, 1));
    await Promise.all([holder.close(), other.close()]);
  }
});

test("a dead stream is replaced when any tab comes online or is looked at", async (t) => {
  const [holder, other] = [await newTab(t), await newTab(t)];
  for (const tab of [holder, other]) await subscribe(tab, ids.slice(0, 1));
  t.after(() => Object.assign(link, { onEvent: undefined }));
  for (const [tab, wake] of [
    [holder, () => dispatchEvent(new Event("online"))],
    [other, () => document.dispatchEvent(new Event("visibilitychange"))],
  ]) {
    // It stays open and full of keep-alives, so only waking can end it.
    const dead = streams(link.exchanges.map(({ request }) => request));
    link.onEvent = (chunk, request) => (dead.includes(request) ? ":\n\n" : chunk);
    await accounts[0].put("asleep", ++round);
    await tab.evaluate(wake);
    for (const each of [holder, other])
      await each.waitForFunction((round) => views[0].get("asleep") === round, round);
  }
});

test("a write from another origin is one round trip, since its preflight is remembered", async (t) => {
  const tab = await newTab(t);
  await tab.evaluate(async (id) => {
    globalThis.view = await keyfold.openAccount(id);
    await view.put("first", 1);
  }, ids[1]);
  const { requests } = await link.count(() => tab.evaluate(() => view.put("second", 1)));
  assert.deepEqual(
    requests.map(({ method }) => method),
    ["POST"],
  );
});

test("a queue is seen by other tabs, and sent by one that did not write it", async (t) => {
  const [writer, other] = [await newTab(t), await newTab(t)];
  for (const tab of [writer, other]) {
    await tab.evaluate(async (id) => {
      globalThis.view = await keyfold.openAccount(id, { offline: true });
    }, ids[2]);
  }
  link.goDown();
  t.after(() => Object.assign(link, { down: false }));
  await writer.evaluate(() => view.put("in a tunnel", 1));
  await other.waitForFunction(() => view.pending.length === 1 && view.get("in a tunnel") === 1);
  await writer.close();
  link.down = false;
  await other.waitForFunction(() => view.pending.length === 0);
  await accounts[2].sync();
  assert.equal(accounts[2].get("in a tunnel"), 1);
});

test("a queued write whose file Chromium has lost is handed back, and those after it are sent", async (t) => {
  // It keeps a large value in a file of its own.
  const largeFiles = () =>
    readdirSync(profile, { recursive: true })
      .filter((name) => name.includes(".indexeddb.blob"))
      .map((name) => join(profile, name))
      .filter((file) => statSync(file).size > 500_000);
  const open = async (id) => {
    globalThis.view = await keyfold.openAccount(id, { offline: true });
  };
  const writer = await newTab(t);
  await writer.evaluate(open, ids[3]);
  link.goDown();
  t.after(() => Object.assign(link, { down: false }));
  await writer.evaluate(async () => {
    await view.put("scan", "x".repeat(1_000_000));
    await view.put("later", 1);
  });
  await writer.close();
  const [file, ...others] = largeFiles();
  assert.deepEqual(others, []);
  rmSync(file);

  const tab = await newTab(t);
  await tab.evaluate(open, ids[3]);
  assert.deepEqual(
    await tab.evaluate(() => [view.get("later"), view.rejected.map(({ error }) => error.code)]),
    [1, ["storage_failed"]],
  );
  link.down = false;
  await tab.evaluate(() => dispatchEvent(new Event("online")));
  await tab.waitForFunction(() => view.pending.length === 0);
  await accounts[3].sync();
  assert.deepEqual([accounts[3].get("scan"), accounts[3].get("later")], [undefined, 1]);
  await tab.evaluate(() => view.dismissRejected());
});

const HOLDS = {
  "the storage's lock": (name) =>
    new Promise((held) => navigator.locks.request(name, () => new Promise(() => held()))),
  "a transaction": (name) =>
    new Promise((held) => {
      indexedDB.open(`${name}#cache`).onsuccess = ({ target }) => {
        const store = target.result.transaction("values", "readwrite").objectStore("values");
        const keepBusy = () => {
          store.get("nothing").onsuccess = () => held(keepBusy());
        };
        keepBusy();
      };
    }),
};

for (const [what, hold] of Object.entries(HOLDS)) {
  test(`while a tab holds ${what} for ever, another reads and writes by the network`, async (t) => {
    const [holder, other] = [await newTab(t), await newTab(t)];
    await other.evaluate(async (id) => {
      globalThis.view = await keyfold.openAccount(id, { offline: true });
    }, ids[4]);
    const warnings = [];
    other.on("console", (message) => warnings.push(message.text()));
    await holder.evaluate(hold, `keyfold:${link.url}`);
    await accounts[5].put(what, "news");
    const read = await other.evaluate(
      async ([id, what]) => {
        await view.put(what, "held up");
        return (await keyfold.openAccount(id)).get(what);
      },
      [ids[5], what],
    );
    await accounts[4].sync();
    assert.deepEqual([read, accounts[4].get(what)], ["news", "held up"]);
    assert.match(warnings.join(), /cannot use this device's storage/);
  });
}

test("a login proxy's redirect says to reload", async (t) => {
  const tab = await newTab(t);
  await tab.evaluate(() => keyfold.refreshUser());
  const headers = { location: `${site.url}/login`, "access-control-allow-origin": site.url };
  link.tamper = { request: ({ method }) => method === "GET" && { status: 302, headers } };
  t.after(() => Object.assign(link, { tamper: undefined }));
  assert.match(await tab.evaluate(() => keyfold.refreshUser().catch(({ message }) => message)), /reload/i);
});

test("the browser is asked to keep the storage", async (t) => {
  const tab = await newTab(t, () => {
    navigator.storage.persist = async () => Object.assign(globalThis, { asked: true });
  });
  assert.equal(await tab.evaluate(() => globalThis.asked), true);
});

test("a storage that never answers is done without, and keeps what it has", async (t) => {
  const stuck = await newTab(t, () => {
    indexedDB.open = () => new EventTarget();
  });
  assert.equal(await stuck.evaluate(() => keyfold.user), null);
  assert.equal(await (await newTab(t)).evaluate(() => keyfold.user.name), "Ann");
});

test("a storage that fails to open erases nothing; only damage does", async (t) => {
  const nameAfter = async (failures) => {
    const tab = await newTab(
      t,
      `{
      const open = indexedDB.open.bind(indexedDB);
      let left = ${failures};
      indexedDB.open = (...given) => {
        if (left-- > 0) throw new DOMException("Connection to Indexed Database server lost", "UnknownError");
        return open(...given);
      };
    }`,
    );
    return tab.evaluate(() => keyfold.user?.name);
  };
  assert.deepEqual(
    [await nameAfter(1), await nameAfter(Infinity), await nameAfter(0)],
    ["Ann", undefined, "Ann"],
  );

  const tab = await newTab(t);
  const name = `keyfold:${link.url}`;
  await tab.evaluate(async (name) => {
    const done = (request) =>
      new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
    const database = await done(indexedDB.open(name));
    const store = database.transaction("device", "readwrite").objectStore("device");
    const record = await done(store.get("sign-in"));
    record[2][0] ^= 1;
    await done(store.put(record, "sign-in"));
    database.close();
  }, name);
  assert.equal(await nameAfter(0), undefined);
  assert.ok((await tab.evaluate(() => indexedDB.databases())).every((database) => database.name !== name));
});
