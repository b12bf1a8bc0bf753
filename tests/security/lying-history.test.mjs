// The server takes back what a device has seen. Each history here is validly signed: a device with nothing
// stored would accept it.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { HEADER_SIZE, parseHeader } from "../interop/reader/index.mjs";
import { join } from "../support/people.mjs";
import { DROP } from "../support/proxy.mjs";
import { flipped } from "./kit/bytes.mjs";
import { Chains } from "./kit/chains.mjs";
import { deviceAt, serve } from "./kit/liar.mjs";
import { fails, isRoute, refusal, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage();
const [ann, mal] = await stage.people("Ann", "Mal");

/** Mal is in the account, which is open in two tabs of one device. `before` is its history so far. */
async function twoTabs() {
  const device = await ann.device();
  const account = await device.createAccount({ name: "Household" });
  await account.put("rent", 900);
  await join(account, mal);
  await account.sync();
  const otherTab = await (await device.reopen()).openAccount(account.id);
  return { device, account, otherTab, before: await Chains.of(ann, account.id) };
}

/** A history in which Mal, instead of being removed, has been busy. */
function forkOf(before, steps) {
  const fork = before.copy();
  for (let step = 0; step < steps; step++) {
    fork.rotate(mal.keys, { to: [ann.keys, mal.keys] });
    fork.commit(mal.keys, [["rent", 1]]);
  }
  return fork;
}

async function assertWorksAgain(...accounts) {
  stage.proxy.behave();
  for (const account of accounts) await account.put("works", true);
  const truth = (await (await ann.device()).openAccount(accounts[0].id)).list();
  assert.deepEqual(accounts.at(-1).list(), truth);
}

for (const [how, steps] of Object.entries({ "by going back": 0, "in a fork": 1, "in a longer fork": 3 })) {
  describe(`it hides a removal ${how}`, () => {
    async function hidden(prepare) {
      const made = await twoTabs();
      await prepare?.(made);
      await made.account.removeMember(mal.id);
      const fork = forkOf(made.before, steps);
      serve(stage, fork);
      return { ...made, fork, writes: stage.watchWrites() };
    }

    test("control: from a device that never saw it", async () => {
      const { account } = await hidden();
      assert.equal((await (await ann.device()).openAccount(account.id)).get("rent"), steps ? 1 : 900);
    });

    test("from the open account", async () => {
      const { account, writes } = await hidden();
      for (const call of ["sync", "rotateKey", "invite", "members", "compact"]) {
        await fails(account[call](), "history_rewritten");
      }
      assert.deepEqual([writes(), account.get("rent")], [[], 900]);
      await assertWorksAgain(account);
    });

    test("from the stored cache", async () => {
      const { device, account, writes } = await hidden();
      const restarted = await device.reopen();
      assert.equal((await restarted.listAccounts()).at(-1).error?.code, "history_rewritten");
      await fails(restarted.openAccount(account.id), "history_rewritten");
      assert.deepEqual((await restarted.localCopy(account.id)).records, account.list());
      assert.deepEqual(writes(), []);
      stage.proxy.behave();
      await assertWorksAgain(await restarted.openAccount(account.id));
    });

    test("from a second client on the same storage", async () => {
      const { device, otherTab, writes } = await hidden();
      await fails(otherTab.put("secret", "not for Mal"), "history_rewritten");
      await fails(otherTab.sync(), "history_rewritten");
      assert.deepEqual([writes(), otherTab.get("rent")], [[], 900]);
      await fails((await device.reopen()).openAccount(otherTab.id), "history_rewritten");
      await assertWorksAgain(otherTab);
    });

    test("from a storage that had room only for the heads", async (t) => {
      t.mock.method(console, "warn", () => {});
      const { device, account } = await hidden(({ device: { storage } }) => {
        const { set } = storage;
        storage.set = (name, value) =>
          name.endsWith("/index") ? set(name, value) : Promise.reject(new Error("full"));
      });
      const restarted = await device.reopen();
      assert.equal((await restarted.localCopy(account.id)).name, "Household");
      await fails(restarted.openAccount(account.id), "history_rewritten");
      stage.proxy.behave();
      await assertWorksAgain(await restarted.openAccount(account.id));
    });

    test("while it claims to have all that the device knows", async () => {
      const { account, fork, writes } = await hidden();
      serve(stage, fork, { pretend: await Chains.of(ann, account.id) });
      await fails(account.rotateKey(), steps ? "tampered" : "history_rewritten");
      assert.deepEqual([writes(), account.get("rent")], [[], 900]);
      await assertWorksAgain(account);
    });
  });
}

describe("it hides a removal", () => {
  test("after ending the sign-in, so that the user signs in afresh", async () => {
    const { device, account, before } = await twoTabs();
    await account.removeMember(mal.id);
    stage.proxy.onRequest = () => refusal(401, "unauthenticated");
    await fails(account.sync(), "unauthenticated");
    serve(stage, before);
    await device.signIn(ann.login);
    await fails(device.openAccount(account.id), "history_rewritten");
  });

  test("after saying that the user is no member", async () => {
    const { device, account, before } = await twoTabs();
    await account.removeMember(mal.id);
    stage.proxy.onRequest = () => refusal(403, "forbidden");
    await fails(account.sync(), "forbidden");
    serve(stage, before);
    await fails((await device.reopen()).openAccount(account.id), "history_rewritten");
  });

  test("by answering a second tab's sync with a fork once the removal is done", async () => {
    const { device, account, otherTab, before } = await twoTabs();
    stage.proxy.onRequest = async (request) => {
      stage.proxy.behave();
      await account.removeMember(mal.id);
      serve(stage, forkOf(before, 3));
      return stage.proxy.onRequest(request);
    };
    await fails(otherTab.sync(), "history_rewritten");
    await fails((await device.reopen()).openAccount(account.id), "history_rewritten");
    await assertWorksAgain(otherTab);
  });

  test("by giving a second tab a fork just before it acknowledges the removal", async () => {
    const { account, otherTab, before } = await twoTabs();
    stage.proxy.onRequest = async (request) => {
      if (!isRoute(request, "POST /entries")) return undefined;
      serve(stage, forkOf(before, 3));
      await otherTab.sync();
      return { status: 204 };
    };
    await fails(account.removeMember(mal.id), "history_rewritten");
  });

  test("by acknowledging it and throwing it away", async () => {
    const { account, before } = await twoTabs();
    const writes = stage.watchWrites();
    serve(stage, before);
    await account.removeMember(mal.id);
    await account.put("secret", "not for Mal");
    assert.equal(parseHeader(writes().at(-1).body.subarray(0, HEADER_SIZE)).epoch, before.epoch + 1);
    await fails(account.sync(), "history_rewritten");
  });

  test("by losing the request, reporting a conflict, and then acknowledging the repeat", async () => {
    const { account } = await twoTabs();
    const mals = await mal.openAccount(account.id);
    await mals.rotateKey();
    const answers = [DROP, refusal(409, "conflict"), { status: 204 }];
    stage.proxy.onRequest = async (request) => {
      if (!isRoute(request, "POST /entries")) return undefined;
      if (answers.length === 3) await mals.put("busy", true);
      return answers.shift();
    };
    await fails(account.removeMember(mal.id), "tampered");
    assert.deepEqual(answers, []);
    stage.proxy.behave();
    await account.removeMember(mal.id);
    await fails(mals.sync(), "forbidden");
  });

  test("by refusing to let the owner redo it after a restore", async () => {
    const { device, account, before } = await twoTabs();
    await account.removeMember(mal.id);
    serve(stage, before);
    const answer = stage.proxy.onRequest;
    stage.proxy.onRequest = (request) => {
      if (!isRoute(request, "GET /recipients")) return answer(request);
      return refusal(403, "forbidden");
    };
    const { undoneRemovals } = await device.reviewRewrite(account.id);
    assert.deepEqual(undoneRemovals, [{ id: mal.id, name: "Mal" }]);
    await fails(device.acceptRewrite(account.id), "forbidden");
    await fails(account.sync(), "history_rewritten");
    await assertWorksAgain(account);
  });

  test("from a subscriber, who is told", async () => {
    const { account, before } = await twoTabs();
    await account.removeMember(mal.id);
    serve(stage, before);
    const news = {
      all: true,
      accounts: [{ id: account.id, heads: before.heads, renames: 0 }],
      gone: [],
      inbox: false,
    };
    stage.proxy.onEvent = () => `data: ${JSON.stringify(news)}\n\n`;
    const changes = [];
    const ended = new Promise((_, onError) =>
      account.subscribe((change) => changes.push(change), { onError }),
    );
    await fails(ended, "history_rewritten");
    assert.deepEqual(changes, []);
    await assertWorksAgain(account);
  });
});

for (const [how, steps] of Object.entries({ "by going back": 0, "in a fork": 1, "in a longer fork": 3 })) {
  test(`it takes back a commit ${how}, from the open account, a second client and the cache`, async () => {
    const { device, account, otherTab, before } = await twoTabs();
    await account.put("rent", 950);
    const fork = before.copy();
    for (let step = 0; step < steps; step++) fork.commit(mal.keys, [["rent", 1]]);
    for (const pageSize of [1, Infinity]) {
      serve(stage, fork, { pageSize });
      await fails(account.sync(), "history_rewritten");
      await fails(otherTab.sync(), "history_rewritten");
      await fails((await device.reopen()).openAccount(account.id), "history_rewritten");
    }
    assert.deepEqual([account.get("rent"), otherTab.get("rent")], [950, 900]);
    await assertWorksAgain(account, otherTab);
  });
}

test("it changes its story between two pages", async () => {
  const { account, before } = await twoTabs();
  const device = await ann.device();
  const [one, other] = [forkOf(before, 2), forkOf(before, 2)];
  const pageSize = before.entries.length + 1;
  serve(stage, one, { pageSize, alter: () => serve(stage, other, { pageSize }) });
  await fails(device.openAccount(account.id), "tampered");
  assert.equal(await device.localCopy(account.id), null);
});

describe("the stored cache", () => {
  const cached = (device, account) =>
    [...device.storage.values].filter(([name]) => name.includes(account.id));

  const damage = {
    "a bit is changed": (value) => flipped(value, -20),
    "another account's are put in its place": (_, others) => others.shift()[1],
  };
  for (const [how, change] of Object.entries(damage)) {
    test(`is fetched afresh when ${how}`, async (t) => {
      const warn = t.mock.method(console, "warn", () => {});
      const device = await ann.device();
      const accounts = [await device.createAccount({ name: "A" }), await device.createAccount({ name: "B" })];
      for (const account of accounts) await account.put("name", account.name);
      const [own, others] = accounts.map((account) => cached(device, account));
      for (const [name, value] of own) device.storage.values.set(name, change(value, others));

      const restarted = await device.reopen();
      assert.equal(await restarted.localCopy(accounts[0].id), null);
      assert.equal((await restarted.openAccount(accounts[0].id)).get("name"), "A");
      assert.ok(warn.mock.callCount() > 0);
    });
  }

  test("takes nothing from a sync whose last page fails", async () => {
    const { account, before } = await twoTabs();
    const { device } = await deviceAt(stage, ann, before);
    const stored = cached(device, account);
    const chains = forkOf(before, 3);
    chains.commit(mal.keys, [["rent", 2]], { author: ann.id });
    serve(stage, chains, { pageSize: 1 });
    await fails(device.openAccount(account.id), "tampered");
    assert.deepEqual(cached(device, account), stored);
  });
});
