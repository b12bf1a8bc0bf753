// What a device stored in each released version is still used, not thrown away and fetched again.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { launchBrowser, newPage } from "../support/browser.mjs";
import { visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { serveSdk } from "../support/sdk-site.mjs";
import { mapStorage } from "../support/storage.mjs";
import { describeRecords } from "./describe.mjs";
import { VERSIONS } from "./frozen.mjs";

/** The heads that a device has pinned are its guard against a rollback, so each sync must start from them. */
function assertResumed(proxy) {
  const syncs = proxy.exchanges.map(({ request }) => request.path).filter((path) => path.includes("/sync"));
  assert.ok(syncs.length > 0);
  for (const path of syncs) assert.doesNotMatch(path, /\b(log|commits)=0/);
}

/** Runs in the page. The names and the version are those of the first release. */
function fillIndexedDb([url, values]) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(`keyfold:${url}#cache`, 1);
    opening.onupgradeneeded = () => {
      const store = opening.result.createObjectStore("values");
      for (const [key, bytes] of values) store.put(new Uint8Array(bytes), key);
    };
    opening.onsuccess = () => resolve(opening.result.close());
    opening.onerror = () => reject(opening.error);
  });
}

for (const { version, serve, device, people, account: frozen } of VERSIONS) {
  const { id, name } = frozen;

  describe(version, () => {
    test("a remembered sign-in and its cache open with no network, then catch up and write", async (t) => {
      const server = await serve();
      t.after(() => server.stop());
      const proxy = await startProxy(server, { onRequest: () => DROP });
      const ann = await visitor(proxy, { storage: mapStorage(device.values()), deviceKey: device.deviceKey });
      t.after(() => ann.close());

      assert.deepEqual([ann.user.id, ann.user.email], [people.ann.id, people.ann.email]);
      assert.deepEqual(await ann.localAccounts(), [{ id, name }]);
      assert.deepEqual(describeRecords((await ann.localCopy(id)).records), device.records);

      proxy.behave();
      const account = await ann.openAccount(id);
      assert.notDeepEqual(device.records, frozen.records);
      assert.deepEqual(describeRecords(account.list()), frozen.records);
      await account.put("today", 1);
      assertResumed(proxy);
    });

    test("the same cache in Chromium's IndexedDB is used after signing in", async (t) => {
      const site = await serveSdk();
      const [server, browser] = await Promise.all([serve(["--allow-origin", site.url]), launchBrowser()]);
      t.after(() => Promise.all([browser.close(), server.stop()]));
      const proxy = await startProxy(server);
      const page = await newPage(browser);
      await page.goto(site.url);

      const cache = [...device.values()].filter(([key]) => !key.startsWith("keyfold/device/"));
      await page.evaluate(fillIndexedDb, [proxy.url, cache.map(([key, bytes]) => [key, [...bytes]])]);
      const [cached, synced] = await page.evaluate(
        async ([url, { email, password }, id]) => {
          const { Keyfold } = await import("/keyfold/index.js");
          const ann = await Keyfold.connect({ url });
          await ann.signIn({ email, password });
          return [await ann.localCopy(id), (await ann.openAccount(id)).list()];
        },
        [proxy.url, people.ann, id],
      );
      assert.equal(cached?.name, name);
      assert.deepEqual(describeRecords(cached.records), device.records);
      assert.deepEqual(describeRecords(synced), frozen.records);
      assertResumed(proxy);
      assert.deepEqual(page.problems, []);
    });
  });
}
