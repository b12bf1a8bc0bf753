import assert from "node:assert/strict";
import {
  copyFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { newDevice, person } from "../support/people.mjs";
import { createDatabase, sharedPostgresUrl } from "../support/postgres.mjs";
import { startServer } from "../support/server.mjs";
import { tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { count, keyfold, sql } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const OTHER_SECRET = "a1".repeat(32);

let server;
let ann;
let account;
let invite;

before(async () => {
  server = await startServer({ database: "sqlite" });
  ann = await person(server, "Ann");
  account = await ann.createAccount({ name: "Home" });
  for (let index = 0; index < 20; index++) await account.put(`t${index}`, index);
  await account.delete("t0");
  await account.rotateKey();
  invite = await account.invite({ email: "bob@example.com" });
});

const secretOf = ({ dataDir }) => ({ INVITE_SECRET: readFileSync(join(dataDir, "secret"), "utf8") });
const emptyDatabase = async () => createDatabase(await sharedPostgresUrl());

async function succeeds(args, env) {
  const { status, output } = await keyfold(args, env);
  assert.equal(status, 0, output);
  return output;
}

async function refuses(args, why, env) {
  const { status, output } = await keyfold(args, env);
  assert.equal(status, 1, output);
  assert.match(output, why);
}

/** Signs in afresh, which needs the password, the addresses and both chains. Gives the account. */
async function assertWhole(copy) {
  const device = await newDevice(copy, ann);
  const opened = await device.openAccount(account.id);
  assert.equal(opened.get("t19"), 19);
  assert.deepEqual(
    (await opened.history({ id: "t0" })).map(({ value }) => value),
    [undefined, 0],
  );
  assert.deepEqual(
    (await opened.members()).map(({ email }) => email),
    [ann.login.email, "bob@example.com"],
  );
  await assert.rejects(device.previewInvite(invite.token), { code: "invite_unconfirmed" });
  await opened.confirmInvite(invite.id);
  assert.equal((await device.previewInvite(invite.token)).inviterName, "Ann");
  return opened;
}

/** A stopped installation like the server's. */
async function installation() {
  const dataDir = tempDir("copy");
  await succeeds(["backup", join(dataDir, "keyfold.db"), "--data-dir", server.dataDir]);
  copyFileSync(join(server.dataDir, "secret"), join(dataDir, "secret"));
  return { dataDir, database: "sqlite" };
}

test("a backup made under writes restores to one moment", async () => {
  const [file, dataDir] = [join(tempDir(), "backup.db"), join(tempDir(), "restored")];
  let [written, done] = [0, false];
  const writing = (async () => {
    while (!done) await account.put("counter", written + 1).then(() => written++);
  })();
  const acknowledged = await waitFor(() => written);
  await succeeds(["backup", file, "--data-dir", server.dataDir]).finally(() => {
    done = true;
  });
  await writing;
  for (const made of [
    file,
    `${file}.secret`,
    ...["secret", "keyfold.db"].map((name) => join(server.dataDir, name)),
  ]) {
    assert.equal(statSync(made).mode & 0o077, 0, made);
  }

  const restore = ["restore", file, "--data-dir", dataDir];
  rmSync(`${file}.secret`);
  await refuses(restore, /INVITE_SECRET: it is not set, and neither .*backup.db.secret/);
  await refuses(restore, /INVITE_SECRET is not the one/, { INVITE_SECRET: OTHER_SECRET });
  await succeeds(restore, secretOf(server));
  await refuses(restore, /in the way/, secretOf(server));
  const restored = await startServer({ dataDir, database: "sqlite", env: secretOf(server) });
  assert.ok((await assertWhole(restored)).get("counter") >= acknowledged);
});

test("a generated secret goes beside the backup and not into it, so that the backup outlives the disk", async () => {
  const [folder, { INVITE_SECRET: secret }] = [tempDir(), secretOf(server)];
  const [file, renamed] = [join(folder, "backup.db"), join(folder, "monday.db")];
  const output = await succeeds(["backup", file, "--data-dir", server.dataDir]);
  assert.match(output, /backup.db.secret/);
  for (const form of [secret, Buffer.from(secret, "hex")])
    assert.ok(!readFileSync(file).includes(form) && !Buffer.from(output).includes(form));

  renameSync(file, renamed);
  const dataDir = join(tempDir(), "new-disk");
  await succeeds(["restore", renamed, "--data-dir", dataDir]);
  await assertWhole(await startServer({ dataDir, database: "sqlite" }));
  assert.equal(statSync(join(dataDir, "secret")).mode & 0o077, 0);
  const elsewhere = ["--database-url", await emptyDatabase(), "--data-dir", tempDir()];
  assert.match(await succeeds(["restore", renamed, ...elsewhere]), /INVITE_SECRET set to .*backup.db.secret/);
});

test("after a rotation no secret is overwritten, and a restore does not bring the old one back", async () => {
  const [copy, folder] = [await installation(), tempDir()];
  const [file, earlier, here] = [
    join(folder, "backup.db"),
    join(folder, "earlier.db"),
    ["--data-dir", copy.dataDir],
  ];
  await succeeds(["backup", file, ...here]);
  renameSync(file, earlier);
  await succeeds(["rotate-secret", ...here]);
  const fresh = secretOf(copy);
  assert.match(await succeeds(["backup", file, ...here]), /backup.db.2.secret/);
  await succeeds(["restore", file, "--data-dir", tempDir()]);

  rmSync(join(copy.dataDir, "keyfold.db"));
  await succeeds(["restore", earlier, ...here]);
  assert.deepEqual(secretOf(copy), fresh);
  await assertWhole(await startServer(copy));
});

test("a secret that the operator has set is written nowhere", async () => {
  const [env, folder] = [{ INVITE_SECRET: OTHER_SECRET }, tempDir()];
  const own = await startServer({ database: "sqlite", env });
  writeFileSync(join(own.dataDir, "secret"), "b2".repeat(32));
  assert.match(
    await succeeds(["backup", join(folder, "backup.db"), "--data-dir", own.dataDir], env),
    /not hold/,
  );
  assert.deepEqual(readdirSync(folder), ["backup.db"]);
  await own.stop();
});

test("nothing is overwritten, made up or restored from a damaged file", async () => {
  const folder = tempDir();
  const file = join(folder, "backup.db");
  await refuses(["backup", file, "--data-dir", folder], /no Keyfold database/);
  await succeeds(["backup", file, "--data-dir", server.dataDir]);
  await refuses(["backup", file, "--data-dir", server.dataDir], /exists already/);
  await refuses(["restore", file, "--data-dir", server.dataDir], /a server is running/);

  const whole = readFileSync(file);
  for (const damaged of [whole.subarray(0, whole.length - 8192), "not a database", ""]) {
    writeFileSync(file, damaged);
    await refuses(["restore", file, "--data-dir", folder], /cannot be restored/, secretOf(server));
  }
  assert.ok(!existsSync(join(folder, "keyfold.db")));
});

test("migrate-to moves every row to PostgreSQL, whose backup restores to either database", async () => {
  const [source, databaseUrl, env] = [await installation(), await emptyDatabase(), secretOf(server)];
  await refuses(["migrate-to", databaseUrl, "--data-dir", server.dataDir], /a server is running/);
  const rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 700)";
  await sql(source, `${rows} INSERT INTO attempts SELECT randomblob(32), 9000000000000 FROM n`);
  await sql(source, "INSERT INTO erased_accounts VALUES (randomblob(32))");
  const migrate = ["migrate-to", databaseUrl, "--data-dir", source.dataDir];
  assert.match(await succeeds(migrate), /Copied \d+ rows/);
  await refuses(migrate, /an empty one is needed/);
  for (const [table] of await sql(source, "SELECT name FROM sqlite_schema WHERE type = 'table'")) {
    assert.equal(await count({ databaseUrl }, table), await count(source, table), table);
  }
  await (await assertWhole(await startServer({ databaseUrl, env }))).put("moved", true);

  const file = join(tempDir(), "backup.db");
  await succeeds(["backup", file, "--database-url", databaseUrl]);
  for (const target of [{ database: "sqlite" }, { databaseUrl: await emptyDatabase() }]) {
    const dataDir = tempDir();
    const url = target.databaseUrl ? ["--database-url", target.databaseUrl] : [];
    await succeeds(["restore", file, "--data-dir", dataDir, ...url], env);
    assert.equal((await assertWhole(await startServer({ ...target, dataDir, env }))).get("moved"), true);
  }
});

test("rotate-secret replaces the data folder's secret, even if it is cut off", async () => {
  const copy = await installation();
  const [file, old] = [join(copy.dataDir, "secret"), secretOf(copy)];
  const running = await startServer(copy);
  const output = await succeeds(["rotate-secret", "--data-dir", copy.dataDir]);
  const fresh = secretOf(copy);
  assert.ok(fresh.INVITE_SECRET !== old.INVITE_SECRET && !output.includes(fresh.INVITE_SECRET));
  await running.stop();
  await assert.rejects(startServer({ ...copy, env: old }), /INVITE_SECRET is not the one/);

  renameSync(file, `${file}.next`);
  writeFileSync(file, old.INVITE_SECRET);
  await assertWhole(await startServer(copy));
  assert.deepEqual(secretOf(copy), fresh);
});

test("rotate-secret takes the successor of a secret in the environment from there too", async () => {
  const [copy, env] = [await installation(), secretOf(server)];
  const rotate = ["rotate-secret", "--data-dir", copy.dataDir];
  await refuses(rotate, /NEW_INVITE_SECRET: set it/, env);
  await refuses(rotate, /NEW_INVITE_SECRET: it must be 64/, { ...env, NEW_INVITE_SECRET: "short" });
  await refuses(rotate, /not the one/, { INVITE_SECRET: OTHER_SECRET, NEW_INVITE_SECRET: OTHER_SECRET });
  await succeeds(rotate, { ...env, NEW_INVITE_SECRET: OTHER_SECRET });
  await assert.rejects(startServer({ ...copy, env }), /not the one/);
  await startServer({ ...copy, env: { INVITE_SECRET: OTHER_SECRET } });
});

test("a database from a newer release is refused untouched, by every command", async () => {
  const copy = await installation();
  await sql(copy, "UPDATE schema_version SET version = 999");
  const file = join(copy.dataDir, "keyfold.db");
  const bytes = readFileSync(file);
  await assert.rejects(startServer(copy), /schema version 999/);
  for (const command of [
    ["rotate-secret"],
    ["backup", `${file}.copy`],
    ["migrate-to", await emptyDatabase()],
  ]) {
    await refuses([...command, "--data-dir", copy.dataDir], /schema version 999/);
  }
  await refuses(["restore", file, "--data-dir", tempDir()], /schema version 999/, secretOf(copy));
  assert.ok(readFileSync(file).equals(bytes));
});

test("a database whose secret is lost gets no new one", async () => {
  const dataDir = tempDir();
  cpSync(join((await installation()).dataDir, "keyfold.db"), join(dataDir, "keyfold.db"));
  await assert.rejects(startServer({ dataDir, database: "sqlite" }), /INVITE_SECRET: it is not set/);
  assert.ok(!existsSync(join(dataDir, "secret")));
});

test("a backup that is copied over a database beside its log is refused, with the command to use", async () => {
  for (const mode of ["DELETE", "WAL"]) {
    const copy = await installation();
    const [file, backup] = [join(copy.dataDir, "keyfold.db"), await installation()];
    await sql(backup, `PRAGMA journal_mode = ${mode}`);
    // The database grows by pages that the backup lacks, and the log then refers to them.
    await sql(copy, "INSERT INTO steps VALUES (randomblob(32), 9000000000000, randomblob(300000))");
    const crashed = await startServer(copy);
    await (await assertWhole(crashed)).put("later", true);
    await crashed.kill();
    copyFileSync(join(backup.dataDir, "keyfold.db"), file);

    const both = () => Buffer.concat([readFileSync(file), readFileSync(`${file}-wal`)]);
    const before = both();
    await assert.rejects(
      startServer(copy),
      /do not belong together.*`keyfold restore <the backup> --data-dir/,
    );
    assert.ok(both().equals(before));
  }
});
