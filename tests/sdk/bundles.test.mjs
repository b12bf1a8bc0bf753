// One invitation for many accounts, invitations to known people, and removing someone from everywhere.

import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { copyOf, remembering } from "../support/logins.mjs";
import { join, people, person, resetIdentity, visitor } from "../support/people.mjs";
import { DROP, startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import "../support/quick-passwords.mjs";

const server = await startServer();
const proxy = await startProxy(server);
const devices = { Ann: remembering({ url: proxy.url }), Bob: remembering({ url: proxy.url }) };
const watched = (name) => person(server, name, devices[name]);
const [ann, bob, [cat, dan]] = await Promise.all([
  watched("Ann"),
  watched("Bob"),
  people(server, "Cat", "Dan"),
]);
afterEach(() => proxy.behave());
after(() => server.stop());

const create = (owner, ...names) => Promise.all(names.map((name) => owner.createAccount({ name })));
const idsOf = (accounts) => accounts.map(({ id }) => id);
const statuses = (accounts) =>
  Promise.all(accounts.map(async (each) => (await each.invitations())[0]?.status));
const isIn = async (account, { user }) => (await account.members()).some(({ id }) => id === user.id);
const seats = (accounts, who) => Promise.all(accounts.map((account) => isIn(account, who)));
const refusal = { status: 503, json: { code: "unavailable", message: "Not now." } };
const [lobby] = await create(ann, "Lobby");
for (const each of [bob, cat]) await join(lobby, each);

test("one code names every account, joins them all on its terms, and is then used", async () => {
  const accounts = await create(ann, "North", "South", "West");
  await accounts[1].put("rent", 700);
  const terms = { role: "viewer", message: "Welcome", format: "code" };
  const { token } = await ann.invite({ accounts: idsOf(accounts), ...terms });
  const preview = await (await visitor(server)).previewInvite(token);
  assert.deepEqual(
    preview.accounts,
    accounts.map(({ id, name }) => ({ id, name })),
  );
  assert.deepEqual([preview.inviterName, preview.role, preview.message], ["Ann", "viewer", "Welcome"]);

  const joined = await bob.acceptInvite(` ${token}\n`);
  assert.deepEqual([idsOf(joined.accounts), joined.unjoined], [idsOf(accounts), []]);
  assert.deepEqual([joined.accounts[1].get("rent"), joined.accounts[2].role], [700, "viewer"]);
  await assert.rejects(cat.acceptInvite(token), { code: "invite_used" });
});

test("two who race cannot split it", async () => {
  const accounts = await create(ann, "A", "B", "C", "D");
  const { link } = await ann.invite({ accounts: idsOf(accounts) });
  const results = await Promise.allSettled([cat, dan].map((each) => each.acceptInvite(link)));
  assert.deepEqual(results.map(({ value, reason }) => value?.accounts.length ?? reason.code).sort(), [
    4,
    "invite_used",
  ]);
});

test("whoever has read a bundle's tokens without taking it is admitted by none", async () => {
  const accounts = await create(ann, "A", "B");
  const { link } = await ann.invite({ accounts: idsOf(accounts) });
  proxy.onRequest = ({ path }) => (path.endsWith("/accept") ? refusal : undefined);
  await assert.rejects(bob.acceptInvite(link));
  const taken = proxy.exchanges.findLast(({ request }) => request.path.endsWith("/bundles/take")).reply;
  const replay = ({ path }) =>
    path.endsWith("/bundles/take") ? { status: 200, json: taken.json } : undefined;
  const replaying = await startProxy(server, { onRequest: replay });
  await assert.rejects((await person(server, "Eve", { url: replaying.url })).acceptInvite(link), {
    code: /^invite_/,
  });
  proxy.behave();
  assert.equal((await bob.acceptInvite(link)).accounts.length, 2);
});

test("a join that is cut short goes on at the next start, and a revoked part is reported", async () => {
  const accounts = await create(ann, "A", "B", "C");
  const { link } = await ann.invite({ accounts: idsOf(accounts) });
  await accounts[0].revokeInvite((await accounts[0].invitations())[0].id);
  const [cut] = await accounts[2].invitations();
  let passed = 0;
  proxy.onRequest = ({ path }) => (path.endsWith("/accept") && ++passed > 2 ? refusal : undefined);
  const { unjoined } = await bob.acceptInvite(link);
  assert.deepEqual(
    unjoined.map(({ accountId }) => accountId).sort(),
    [accounts[0].id, accounts[2].id].sort(),
  );
  assert.equal(unjoined.find(({ accountId }) => accountId === accounts[0].id).error.code, "invite_revoked");
  assert.equal(cut.link, null);
  proxy.behave();
  await (await copyOf(server, devices.Bob)).listAccounts();
  assert.deepEqual(await seats(accounts, bob), [false, true, true]);
});

test("revoking it revokes each part, also if the device gets no further than the first request", async () => {
  for (const isCut of [false, true]) {
    const accounts = await create(ann, "A", "B");
    const { id, link } = await ann.invite({ accounts: idsOf(accounts) });
    await assert.rejects(cat.revokeInvite(id), { code: /not_found/ });
    if (isCut) proxy.onRequest = ({ path }) => (path.includes("/bundles/") ? undefined : refusal);
    assert.equal((await ann.revokeInvite(id)).unfinished.length, isCut ? 2 : 0);
    proxy.behave();
    await assert.rejects(cat.acceptInvite(link), { code: "invite_revoked" });
    assert.deepEqual(await statuses(accounts), ["revoked", "revoked"]);
  }
});

test("it is made whole or not at all, and a bound address holds", async () => {
  const [[mine], [theirs]] = [await create(ann, "Mine"), await create(cat, "Theirs")];
  await join(theirs, ann);
  await assert.rejects(ann.invite({ accounts: [mine.id, theirs.id] }), {
    code: "forbidden",
    accountId: theirs.id,
  });
  assert.ok(!(await statuses([mine])).includes("pending"));
  await assert.rejects(ann.invite({ accounts: [] }), { code: "invalid_request" });
  await assert.rejects(ann.invite({ accounts: Array(1001).fill(mine.id) }), { code: "too_large" });

  const { link, skipped } = await ann.invite({ accounts: [mine.id, lobby.id], email: cat.login.email });
  assert.deepEqual(skipped, [lobby.id]);
  await assert.rejects(dan.acceptInvite(link), { code: "invite_email_mismatch" });
  assert.equal((await cat.acceptInvite(link)).account.id, mine.id);
});

test("a known person is told by event and by mail, and accepts or declines", async (t) => {
  const [first, second] = await create(ann, "Orchard", "Cellar");
  assert.ok((await ann.knownPeople()).some(({ id, name }) => id === cat.user.id && name === "Cat"));
  let told = 0;
  t.after(cat.subscribe(() => {}, { onInvitations: () => told++ }));
  await waitFor(() => told === 1);
  await first.invite({ to: cat.user.id, role: "admin" });
  await waitFor(() => told > 1);
  const mail = await server.outbox.next(cat.login.email, ({ text }) => text.includes("Ann"));
  await second.invite({ to: cat.user.id });

  const [orchard, cellar] = await cat.invitations();
  assert.deepEqual([orchard.accountName, orchard.from], ["Orchard", { id: ann.user.id, name: "Ann" }]);
  assert.ok(!mail.raw.includes(orchard.token) && !mail.raw.includes("Orchard"));
  await assert.rejects(bob.acceptInvite(orchard.token), { code: /^invite_/ });
  assert.equal((await cat.acceptInvite(orchard.token)).account.role, "admin");
  await cat.declineInvite(cellar.token);
  assert.deepEqual([await cat.invitations(), await statuses([second])], [[], ["revoked"]]);
  await assert.rejects(first.invite({ to: cat.user.id }), { code: "already_member" });
  await assert.rejects(first.invite({ to: "ab".repeat(32) }), { code: "not_found" });
});

test("new keys close what waits in an inbox, and the inviter is told before anything is sent to the old ones", async () => {
  const [fay, [account]] = [await person(server, "Fay"), await create(ann, "Vault")];
  await join(lobby, fay);
  const old = fay.user.id;
  await account.invite({ to: old });
  await resetIdentity(server, fay);
  assert.deepEqual([await fay.invitations(), await statuses([account])], [[], ["revoked"]]);
  await assert.rejects(account.invite({ to: old }), { code: "keys_changed" });
});

test("a server that swaps a known person's keys, or makes up a shared account, is sent no envelope", async () => {
  const [account] = await create(ann, "Vault");
  await account.invite({ to: bob.user.id });
  const isLookup = ({ path }) => path.includes("/me/people/");
  const [bobs, from] = [
    proxy.exchanges.findLast(({ request }) => isLookup(request)).reply.json,
    proxy.exchanges.length,
  ];
  const { sealingKey, signingKey } = bobs;
  const madeUp = { seats: [{ accountId: account.id, memberId: bob.user.id }] };
  const [other] = await create(ann, "Other");
  for (const [{ user }, lie] of [
    [cat, { sealingKey }],
    [cat, { sealingKey, signingKey }],
    [bob, madeUp],
  ]) {
    proxy.onReply = (reply, request) => {
      if (isLookup(request)) reply.json = { ...reply.json, ...lie };
    };
    await assert.rejects(other.invite({ to: user.id }), { code: "tampered" });
  }
  assert.ok(!proxy.exchanges.slice(from).some(({ request }) => request.path.endsWith("/bundles")));
});

test("an envelope whose signature the server has altered is not shown", async () => {
  await (await create(ann, "Annex"))[0].invite({ to: bob.user.id });
  assert.notDeepEqual(await bob.invitations(), []);
  const flip = (text) => `${text.slice(0, -8)}${text.at(-8) === "A" ? "B" : "A"}${text.slice(-7)}`;
  proxy.onReply = (reply, { path }) => {
    if (!path.includes("/me/invitations")) return;
    reply.json = {
      ...reply.json,
      items: reply.json.items.map((row) => ({ ...row, envelope: flip(row.envelope) })),
    };
  };
  assert.deepEqual(await bob.invitations(), []);
});

test("removeEverywhere says what it could not do and why, and goes on at the next start", async () => {
  const [gus, accounts, [theirs]] = [
    await person(server, "Gus"),
    await create(ann, "A", "B", "C"),
    await create(cat, "Theirs"),
  ];
  await gus.acceptInvite((await ann.invite({ accounts: idsOf(accounts) })).link);
  for (const each of [ann, gus]) await join(theirs, each);
  proxy.onRequest = ({ method, path }) =>
    method === "POST" && path.includes(accounts[2].id) ? DROP : undefined;
  const { removed, unfinished } = await ann.removeEverywhere(gus.user.id);
  assert.deepEqual(removed.sort(), idsOf(accounts.slice(0, 2)).sort());
  assert.deepEqual(Object.fromEntries(unfinished.map(({ accountId, error }) => [accountId, error.code])), {
    [accounts[2].id]: "network",
    [theirs.id]: "forbidden",
  });
  proxy.behave();
  await (await copyOf(server, devices.Ann)).listAccounts();
  assert.deepEqual(idsOf(await gus.listAccounts()), [theirs.id]);
  await assert.rejects(ann.removeEverywhere(ann.user.id), { code: "invalid_request" });
});
