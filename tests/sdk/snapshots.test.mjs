import assert from "node:assert/strict";
import { test } from "node:test";
import { join, newDevice } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { databaseBytes, household, ids, matches, neighbourhood, once, refused } from "./household.mjs";
import "../support/quick-passwords.mjs";

const { server, ann, bob, cat } = await neighbourhood({
  database: "sqlite",
  args: ["--max-sync-items", "2"],
});
const proxy = await startProxy(server);
const owner = await newDevice(server, ann, { url: proxy.url });
const threeParts = Array.from({ length: 5 }, (_, index) => [`big${index}`, String(index).repeat(500_000)]);

test("after a snapshot the deleted ciphertext is gone, and old and new devices agree", async (t) => {
  const [account, view] = await household(owner, bob);
  await view.put("Bob's", 1);
  await account.put("regretted", "a secret");
  const ciphertext = proxy.exchanges.at(-1).request.body.subarray(-32);
  await refused(view.compact(), "forbidden");
  await account.delete("regretted");
  await account.putMany(threeParts);
  assert.ok(databaseBytes(server).includes(ciphertext));

  const versions = ids(account).map((id) => account.versionOf(id));
  await account.compact();
  assert.ok(!databaseBytes(server).includes(ciphertext));
  await account.put("later", 1);

  const heard = [];
  t.after(view.subscribe((change) => heard.push(...change.ids)));
  await view.sync();
  for (const other of [view, await join(account, cat)]) {
    assert.deepEqual(other.list(), account.list());
    assert.deepEqual(
      ids(other)
        .slice(0, -1)
        .map((id) => other.versionOf(id)),
      versions,
    );
    assert.equal(other.list()[1].author, bob.user.id);
  }
  assert.deepEqual(heard, ["regretted", ...threeParts.map(([id]) => id), "later"]);
});

test("an empty account can be compacted", async () => {
  const [account] = await household(owner);
  await account.deleteMany(["t1"]);
  await account.compact();
  await account.compact();
  assert.deepEqual((await join(account, bob)).list(), []);
});

test("a write that arrives between the parts is in the snapshot", async () => {
  const [account, view] = await household(owner, bob);
  await account.putMany(threeParts);
  proxy.onReply = once("POST /parts", () => view.put("meanwhile", 1));
  await account.compact();
  assert.equal((await join(account, cat)).get("meanwhile"), 1);
});

test("an interrupted snapshot changes nothing", async () => {
  const [account, view] = await household(ann, bob);
  await account.putMany(threeParts);
  const tab = await newDevice(server, ann, { url: proxy.url });
  let parts = 0;
  proxy.onRequest = (request) => {
    if (!matches(request, "POST /parts") || ++parts < 3) return undefined;
    tab.close();
    return DROP;
  };
  await refused((await tab.openAccount(account.id)).compact(), "closed");
  proxy.behave();

  const version = account.versionOf("big4");
  await view.put("t2", 1);
  assert.equal(view.versionOf("t2"), version + 1);
  assert.equal((await join(account, cat)).list().length, 7);
  await account.compact();
});

test("a reader that is overtaken by a snapshot between pages ends in the same state", async () => {
  const [account] = await household(ann);
  await account.putMany(threeParts);
  await account.compact();
  await account.delete("big0");
  let pages = 0;
  proxy.onReply = (_, request) => matches(request, "GET /sync") && ++pages === 1 && account.compact();
  assert.deepEqual((await owner.openAccount(account.id)).list(), account.list());
  proxy.behave();
  assert.ok(pages > 2);
});
