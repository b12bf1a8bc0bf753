// A database from an earlier release serves in full, however it has travelled since.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { count, keyfold } from "../server/requests.mjs";
import { newDevice, resetIdentity, visitor } from "../support/people.mjs";
import { createDatabase, query, sharedPostgresUrl } from "../support/postgres.mjs";
import { startServer } from "../support/server.mjs";
import { mapStorage } from "../support/storage.mjs";
import { tempDir } from "../support/system.mjs";
import { describeRecords } from "./describe.mjs";
import { frozenDatabase, VERSIONS } from "./frozen.mjs";

const {
  serve,
  unpack,
  env,
  people,
  device,
  account: frozen,
} = VERSIONS.find(({ version }) => version === "v1");
const KEEP_SIGN_INS = ["--session-days", "36500"];

const emptyDatabase = async () => createDatabase(await sharedPostgresUrl());
const place = ({ dataDir, databaseUrl }) =>
  ["--data-dir", dataDir].concat(databaseUrl ? ["--database-url", databaseUrl] : []);
const start = (options) => startServer({ database: "sqlite", env, args: KEEP_SIGN_INS, ...options });

async function run(...args) {
  const { status, output } = await keyfold(args, env);
  assert.equal(status, 0, output);
}

async function restored(source, databaseUrl) {
  const [file, target] = [join(tempDir(), "backup.db"), { dataDir: tempDir(), databaseUrl }];
  await run("backup", file, ...place(source));
  await run("restore", file, ...place(target));
  return start(target);
}

async function stopped(server) {
  await server.stop();
  return server;
}

const journeys = {
  "backed up before the upgrade, and restored": () => restored({ dataDir: unpack() }),
  "backed up after the upgrade, and restored to PostgreSQL": async () =>
    restored(await stopped(await serve()), await emptyDatabase()),
  "upgraded on PostgreSQL, and restored to SQLite": async () =>
    restored(await stopped(await serve([], "postgres"))),
  "moved by migrate-to": async () => {
    const databaseUrl = await emptyDatabase();
    await run("migrate-to", databaseUrl, "--data-dir", unpack());
    return start({ databaseUrl });
  },
};
for (const [how, travel] of Object.entries(journeys)) {
  test(`a device goes on with a database that was ${how}`, async (t) => {
    const server = await travel();
    const ann = await visitor(server, { storage: mapStorage(device.values()), deviceKey: device.deviceKey });
    t.after(() => Promise.all([ann.close(), server.stop()]));
    assert.deepEqual(describeRecords((await ann.openAccount(frozen.id)).list()), frozen.records);
    await (await ann.openAccount(frozen.id)).put("today", 1);
  });
}

for (const database of ["sqlite", "postgres"]) {
  test(`an account that a second restore left out is there at the next sign-in, on ${database}`, async (t) => {
    const { serve, login, accountId } = frozenDatabase("second-restore");
    const server = await serve([], database);
    assert.equal(await count(server, "identities WHERE active = 0"), 1);
    const dan = await newDevice(server, { login });
    t.after(() => Promise.all([dan.close(), server.stop()]));
    assert.deepEqual(
      (await dan.listAccounts()).map(({ id }) => id),
      [accountId],
    );
    const account = await dan.openAccount(accountId);
    await account.put("t2", 1);
    assert.deepEqual(
      [account.list().map(({ id }) => id), dan.user.hasEarlierIdentity],
      [["t1", "t2"], false],
    );
  });

  test(`people from version 1 get new keys on ${database}`, async (t) => {
    const server = await serve([], database);
    const ann = await newDevice(server, { login: people.ann });
    const dan = Object.assign(await visitor(server), { login: people.dan });
    t.after(() => Promise.all([ann.close(), dan.close(), server.stop()]));
    await resetIdentity(server, dan);
    const { password } = people.ann;
    assert.deepEqual((await ann.secureIdentity({ password })).unfinished, []);
    await dan.askToReturn();
    await (await ann.openAccount(frozen.id)).approve(dan.user.id);
    const heir = (author) => (author === people.ann.id ? ann.user.id : author);
    const records = Object.entries(frozen.records).map(([id, { value, author }]) => [
      id,
      { value, author: heir(author) },
    ]);
    assert.deepEqual(describeRecords((await dan.openAccount(frozen.id)).list()), Object.fromEntries(records));
  });
}

test("the fence that version 2 put around an upgraded PostgreSQL is lifted", async (t) => {
  const second = VERSIONS.find(({ version }) => version === "v2");
  const [fenced, plain] = await Promise.all(
    ["fenced postgres", "postgres"].map((kind) => second.serve([], kind)),
  );
  const { deviceKey, values } = second.device;
  const ann = await visitor(fenced, { storage: mapStorage(values()), deviceKey });
  t.after(() => Promise.all([ann.close(), fenced.stop(), plain.stop()]));
  const account = await ann.openAccount(second.account.id);
  assert.deepEqual(describeRecords(account.list()), second.account.records);
  await account.put("today", 1);

  const objects = `SELECT relkind::text || ' ' || relname AS name FROM pg_class WHERE relnamespace = 'public'::regnamespace
    UNION SELECT proname FROM pg_proc WHERE pronamespace = 'public'::regnamespace
    UNION SELECT tgname FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1`;
  assert.deepEqual(await query(fenced.databaseUrl, objects), await query(plain.databaseUrl, objects));
});
