// Two servers on one PostgreSQL.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { crowd, Founded } from "../bench/setup/keyfold.mjs";
import { join, newDevice, person } from "../support/people.mjs";
import { createDatabase, query, sharedPostgresUrl } from "../support/postgres.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, count } from "./requests.mjs";
import "../support/quick-passwords.mjs";

/** Under the 15 s of the keep-alive, whose look at the database would hide a missing notice. */
const SOON_MS = 14_000;

const databaseUrl = await createDatabase(await sharedPostgresUrl());
// Started together, so both find the database empty.
const replicas = await Promise.all(
  [1, 2].map(() => startServer({ databaseUrl, args: ["--verify-email", "off"] })),
);
const [ann, bob] = await Promise.all(
  replicas.map((replica) => person(replica, "Someone", { verified: false })),
);

after(async () => {
  for (const client of [ann, bob]) client.close();
  await Promise.all(replicas.map((replica) => replica.stop()));
});

/** Bob follows, through the second replica, an account that Ann has on the first. */
async function followed() {
  const account = await ann.createAccount({ name: "Household" });
  const view = await join(account, bob);
  const heard = {};
  view.subscribe(() => {}, {
    onStatus: (status) => Object.assign(heard, { status }),
    onError: (error) => Object.assign(heard, { error }),
  });
  await waitFor(() => heard.status === "live");
  return { account, view, heard };
}

test("50 accepts of a one-use link, spread over both, make one member", async () => {
  const [owner, ...guests] = await crowd(replicas[0], 51);
  const account = await Founded.by(replicas[0], owner);
  const { token, sealed, invite } = account.invitation();
  await invite();

  const bodies = guests.map((guest) => token.accept(sealed, guest.identity, Date.now()));
  const answers = await Promise.all(
    guests.map((guest, index) =>
      call(replicas[index % 2], "POST /invitations/accept", bodies[index], guest.headers),
    ),
  );
  assert.deepEqual(answers.map(({ code }) => code ?? "joined").sort(), [
    ...Array(49).fill("invite_used"),
    "joined",
  ]);
  assert.equal(await count(replicas[0], `members WHERE account_id = '\\x${account.id}'`), 2);
});

test("a write on one reaches a subscriber on the other, and a removal ends the subscription", async () => {
  const { account, view, heard } = await followed();
  await account.put("t1", "news");
  await waitFor(() => view.get("t1") === "news", "the write", SOON_MS);
  await account.removeMember(bob.user.id);
  await waitFor(() => heard.error?.code === "forbidden", "the removal", SOON_MS);
});

test("a write made while a replica could not listen still reaches its subscribers", async () => {
  const { account, view } = await followed();
  const listeners = await query(
    databaseUrl,
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
     WHERE datname = current_database() AND (query LIKE 'LISTEN%' OR query = 'SELECT 1')`,
  );
  assert.ok(listeners.length >= 2);
  await account.put("t1", "news");
  await waitFor(() => view.get("t1") === "news", "the write", SOON_MS);
});

test("an entry that fits only a replica's outdated copy of the log is refused, and made anew", async (t) => {
  const proxy = await startProxy(replicas[0]);
  const [here, there] = [await newDevice(proxy, ann), await newDevice(replicas[1], ann)];
  t.after(() => [here, there].map((client) => client.close()));
  const account = await here.createAccount({ name: "Household" });
  await account.invite();
  const elsewhere = await there.openAccount(account.id);

  proxy.onRequest = async ({ method, path }) => {
    if (method !== "POST" || !path.endsWith("/invitations")) return;
    proxy.onRequest = undefined;
    await elsewhere.invite();
  };
  await account.invite();
  const answers = proxy.exchanges.filter(({ request }) => request.method === "POST").slice(-2);
  assert.deepEqual(
    answers.map(({ reply }) => reply.status),
    [409, 204],
  );
  assert.equal((await elsewhere.invitations()).length, 3);
});
