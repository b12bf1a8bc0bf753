// Promises 13 and 14: history against a lying server and a dishonest admin, and a newcomer who asks for more.

import assert from "node:assert/strict";
import { test } from "node:test";
import { commitAad, download, openBox, parseBody, subkeyOf } from "../interop/reader/index.mjs";
import { valuesOf } from "../sdk/devices.mjs";
import { join } from "../support/people.mjs";
import { waitFor } from "../support/wait.mjs";
import { Chains } from "./kit/chains.mjs";
import { sql } from "./kit/database.mjs";
import { alterSyncs, serve } from "./kit/liar.mjs";
import { fails, isRoute, startStage } from "./kit/stage.mjs";
import "../support/quick-passwords.mjs";

const stage = await startStage({ database: "sqlite" });
const { server, proxy } = stage;
const [ann, bob, mal] = await stage.people("Ann", "Bob", "Mal");

const send = (sender, { id }, { header, body }, route = "commits") =>
  sender.ask(`POST /accounts/${id}/${route}`, Buffer.concat([header, body]));

/** Every plaintext that the server hands this member, however they ask. */
async function allThatIsSent(member, id) {
  const { keys, heads } = await Chains.of(member, id);
  const texts = new Set();
  const positions = Array.from({ length: heads.commitSeq + 1 }, (_, seq) => seq);
  for (const more of ["", ...positions.map((seq) => `&history=${seq}`)]) {
    for (const seq of positions) {
      const earlier = { entries: [], commits: seq > 0 ? [{ header: { seq } }] : [] };
      const { commits } = await download(
        (query) => member.ask(`GET /accounts/${id}/sync?${query}${more}`),
        earlier,
      );
      for (const { header, body } of commits.filter(({ body }) => body)) {
        const key = subkeyOf(keys.get(header.epoch), "key-records", id, header.epoch);
        texts.add(Buffer.from(await openBox(key, parseBody(body).box, commitAad(header))).toString());
      }
    }
  }
  return [...texts].join("\n");
}

/** An account in which one record has been deleted and one overwritten. */
async function withPast() {
  const account = await ann.createAccount({ name: "Household" });
  await account.putMany([
    ["divorce", "SECRET"],
    ["rent", "SECRET"],
  ]);
  await account.write([{ delete: "divorce" }, { put: "rent", value: "present" }]);
  return account;
}

const ways = {
  "a link": (account) => join(account, bob),
  "a link that is used again": async (account) => {
    const terms = { email: bob.login.email };
    await account.invite(terms);
    await account.put("rent", "SECRET");
    await account.put("rent", "present");
    assert.ok((await account.invite(terms)).reused);
    await join(account, bob, terms);
  },
  approval: async (account) => {
    await bob.acceptInvite((await account.invite({ approval: true })).link);
    await account.put("later", "SECRET");
    await account.delete("later");
    await account.approve(bob.id);
  },
  "a link that was open during a deletion": async (account) => {
    const { link } = await account.invite();
    await account.put("later", "SECRET");
    await account.delete("later");
    const isUpkeep = ({ request, reply }) =>
      request.path.includes(`${account.id}/parts?purpose=upkeep`) && reply;
    await waitFor(() => proxy.exchanges.some(isUpkeep));
    await bob.acceptInvite(link);
  },
  "coming back": async (account) => {
    await (await join(account, bob)).leave();
    await account.put("later", "SECRET");
    await account.delete("later");
    await join(account, bob);
  },
};
for (const [way, letIn] of Object.entries(ways)) {
  test(`a newcomer by ${way} is sent nothing of the past, whatever they ask`, async () => {
    const account = await withPast();
    await letIn(account);
    await account.put("rent", "witnessed");
    await account.put("rent", "newest");
    await account.invite();
    const sent = await allThatIsSent(bob, account.id);
    assert.doesNotMatch(sent, /SECRET|divorce|later/);
    assert.match(sent, /witnessed/);
    assert.match(await allThatIsSent(ann, account.id), /SECRET/);
    const changes = await (await bob.openAccount(account.id)).history();
    assert.deepEqual(
      changes.map(({ previous }) => previous),
      ["witnessed", "present"],
    );
  });
}

test("a newcomer is not sent the account's first name once it has another", async () => {
  const account = await withPast();
  const bobs = await join(account, bob);
  const firstName = async () =>
    (await download((query) => bob.ask(`GET /accounts/${account.id}/sync?${query}`))).name;
  assert.ok(await firstName());
  await account.rename("Flat");
  assert.equal(await firstName(), null);
  assert.equal((await (await bob.device()).openAccount(bobs.id)).name, "Flat");
});

test("history that is dropped, altered, reordered or forged is refused", async () => {
  const account = await withPast();
  await account.put("rent", "third");
  const before = await Chains.of(ann, account.id);
  await account.invite();
  const honest = await Chains.of(ann, account.id);
  honest.commits.splice(0, 3, ...before.commits);
  honest.firstServed = 0;
  const view = await (await ann.device()).openAccount(account.id);
  const whole = await view.history();

  const flipped = (bytes, at) => Buffer.from(bytes).fill(bytes.at(at) ^ 1, at, at + 1);
  const lies = {
    "a body is dropped": ({ commits }) => (commits[0].body = null),
    "a commit is dropped": (page) => page.commits.splice(1, 1),
    "the first commit is dropped": (page) => page.commits.shift(),
    "all before the snapshot is dropped": (page) => page.commits.splice(0, 3),
    "a value is altered": ({ commits }) => (commits[1].body = flipped(commits[1].body, 30)),
    "a time is altered": ({ commits }) => (commits[1].body = flipped(commits[1].body, 8)),
    "two are swapped": ({ commits }) => commits.splice(1, 2, commits[2], commits[1]),
    "their author has signed another in the place of one": ({ commits }) => {
      const fork = Object.assign(before.copy(), { commits: before.commits.slice(0, 2) });
      commits[2] = fork.commit(ann.keys, [["rent", "forged"]]);
    },
  };
  const serving = (lie) =>
    serve(stage, honest, {
      alter(page) {
        page.commits = page.commits.map((commit) => ({ ...commit }));
        if (page.commits.length === 4) lie(page);
      },
    });
  serving(() => {});
  assert.deepEqual(await view.history(), whole);
  const writes = stage.watchWrites();
  for (const [what, lie] of Object.entries(lies)) {
    serving(lie);
    for (const call of [() => view.history(), () => view.undo(whole)])
      await assert.rejects(call(), { code: "tampered" }, what);
  }

  serve(stage, honest, {
    pageSize: 2,
    alter: ({ commits }) => commits.includes(honest.commits[3]) && commits.splice(0),
  });
  await assert.rejects(view.history(), { code: "tampered" }, "the end is dropped");

  // Or a whole other chain, which ends where the server says.
  const fork = Object.assign(before.copy(), { commits: before.commits.slice(0, 1) });
  for (const value of [1, 2, 3, 4]) fork.commit(ann.keys, [["rent", value]]);
  serve(stage, fork, { pretend: honest });
  await assert.rejects(view.history(), ({ code }) => ["tampered", "history_rewritten"].includes(code));
  assert.deepEqual(writes(), []);
});

test("a server that starts later than its own word allows is refused; one that says it has expired is not", async () => {
  const account = await withPast();
  await account.invite();
  proxy.onRequest = (request) => {
    request.path = request.path.replace(/history=\d+/, "history=99");
  };
  await fails(account.history(), "tampered");
  alterSyncs(stage, (meta) => (meta.keptSince &&= Date.now()));
  assert.deepEqual(await account.history(), []);
});

const snapshots = {
  "changes, drops and adds records": (groups) => [
    [
      groups[0][0],
      1,
      [
        ["a", "forged"],
        ["z", 0],
      ],
      groups[0][3],
    ],
  ],
  "names another author": (groups) => groups.map(([, ...rest]) => [bob.id, ...rest]),
  "cannot be read": () => "rubbish",
};
for (const [what, forge] of Object.entries(snapshots)) {
  test(`a dishonest admin's snapshot that ${what} is his change, and can be undone`, async () => {
    const account = await ann.createAccount({ name: "Household" });
    await join(account, mal, { role: "admin" });
    await account.putMany([
      ["a", 1],
      ["b", 2],
    ]);
    const [{ time }] = account.list();
    const chains = await Chains.of(mal, account.id);
    const honest = [[ann.id, 1, Object.entries(valuesOf(account.list())), time.getTime()]];
    await send(mal, account, chains.commit(mal.keys, honest, { part: [0, 1] }), "parts");
    assert.deepEqual(await account.history({ author: mal.id }), []);
    await send(mal, account, chains.commit(mal.keys, forge(honest), { part: [0, 1] }), "parts");
    await fails(
      mal.reopen().then(async (stolen) => (await stolen.openAccount(account.id)).compact()),
      "confirmation_required",
    );

    const changes = await account.history({ author: mal.id });
    assert.ok(changes.length >= 2 && changes.every(({ via }) => via === "snapshot"));
    assert.deepEqual((await account.undo(changes)).skipped, []);
    for (const view of [account, await (await ann.device()).openAccount(account.id)])
      assert.deepEqual(valuesOf(view.list()), { a: 1, b: 2 });
  });
}

test("a thief cannot cut the history off from its keys, blame another, or hide behind a false time", async () => {
  const account = await ann.createAccount({ name: "Household" });
  await join(account, mal, { role: "admin" });
  await account.put("a", 1);
  const since = new Date();
  const chains = await Chains.of(mal, account.id);
  for (const [time, code] of [
    [Date.now() - 400_000, "conflict"],
    [Date.now() + 100_000, "conflict"],
    [null, "invalid_request"],
  ])
    await assert.rejects(send(mal, account, chains.copy().commit(mal.keys, [["a"]], { time })), { code });

  await send(mal, account, chains.commit(mal.keys, JSON.stringify({ restores: [[ann.id, 7, [["a", 2]]]] })));
  const rotation = chains.rotate(mal.keys, { to: [ann.keys, mal.keys], links: [] });
  await mal.ask(`POST /accounts/${account.id}/entries`, rotation);
  await send(mal, account, chains.commit(mal.keys, [], { part: [0, 2] }), "parts");
  await send(mal, account, chains.commit(mal.keys, [], { part: [1, 2], time: 1 }), "parts");

  const view = await (await ann.device()).openAccount(account.id);
  const changes = await view.history({ author: mal.id, since });
  assert.deepEqual(
    changes.map(({ via }) => via),
    ["snapshot", "restore"],
  );
  await view.undo(changes);
  assert.deepEqual(valuesOf(view.list()), { a: 1 });
});

test("a value that nobody can write again does not hold up the rest of an undo", async () => {
  const account = await ann.createAccount({ name: "Household" });
  await join(account, mal);
  await account.put("a", 1);
  const chains = await Chains.of(mal, account.id);
  await send(mal, account, chains.commit(mal.keys, '[["odd",1e999]]'));
  await send(mal, account, chains.commit(mal.keys, [["odd"], ["a"]]));
  assert.deepEqual(await account.undo(await account.history({ limit: 1 })), {
    undone: ["a"],
    skipped: ["odd"],
  });
});

test("history that is erased while it is being read ends as none, and not as a lie", async () => {
  const account = await withPast();
  await account.invite();
  const view = await (await ann.device()).openAccount(account.id);
  let isErased = false;
  proxy.onRequest = async (request) => {
    if (!isRoute(request, "GET /sync") || !request.path.includes("history=") || isErased) return;
    isErased = true;
    await account.put("rent", "last");
    await account.compact();
  };
  assert.deepEqual(await view.history(), []);
  const [[{ bodies }]] = await sql(
    server,
    `SELECT count(body) AS bodies FROM commits WHERE account_id = x'${account.id}'`,
  );
  assert.equal(bodies, 1);
});
