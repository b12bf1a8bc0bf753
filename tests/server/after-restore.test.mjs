// However a backup comes back, the links and codes that were spent since do not.

import assert from "node:assert/strict";
import { copyFileSync, cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { newDevice, person, visitor } from "../support/people.mjs";
import { createDatabase, postgresProgram, sharedPostgresUrl } from "../support/postgres.mjs";
import { runProgram } from "../support/program.mjs";
import { startServer, VERSION } from "../support/server.mjs";
import { reservePort, tempDir } from "../support/system.mjs";
import { count, keyfold, sql, tap } from "./requests.mjs";
import "../support/quick-passwords.mjs";

async function succeeds(...args) {
  const { status, output } = await keyfold(args);
  assert.equal(status, 0, output);
  return output;
}

/** A server with an open link, a reset link, a login that has begun, and an invitation's mail in its queue. */
async function busyServer(database) {
  const [server, requests] = [await startServer({ database }), tap()];
  const [ann, eve] = await Promise.all([person(server, "Ann", requests), person(server, "Eve")]);
  const account = await ann.createAccount({ name: "Household" });
  const { link } = await account.invite();
  await ann.requestReset(ann.login.email);
  const isReset = (link) => link.includes("/reset#");
  const reset = (await server.outbox.next(ann.login.email, ({ links }) => links.some(isReset))).links.find(
    isReset,
  );
  await assert.rejects((await visitor(server)).signIn({ ...ann.login, password: "not the password" }));
  await server.restart({ args: ["--smtp-url", `smtp://127.0.0.1:${await reservePort()}`] });
  await account.invite({ email: "cat@example.com", sendEmail: true });
  assert.deepEqual([await count(server, "mail"), await count(server, "steps")], [1, 1]);
  const { authorization } = requests.last("POST /accounts").headers;
  return { server, eve, link, reset, authorization };
}

async function assertShut(restored, { eve, link, reset, authorization }) {
  await assert.rejects((await newDevice(restored, eve)).acceptInvite(link), { code: "invite_unconfirmed" });
  const newPassword = "quince and a trombone";
  await assert.rejects((await visitor(restored)).resetIdentity({ link: reset, newPassword }), {
    code: "invalid_code",
  });
  assert.deepEqual([await count(restored, "mail"), await count(restored, "steps")], [0, 0]);
  const deliveries = await sql(
    restored,
    "SELECT delivery_state FROM invitations WHERE delivery_state IS NOT NULL",
  );
  assert.deepEqual(deliveries, [["failed"]]);
  assert.equal(
    (await fetch(`${restored.url}/api/v1/me`, { headers: { ...VERSION, authorization } })).status,
    200,
  );
  await restored.stop();
}

test("on SQLite: by `restore`, by a backup that is copied into place, and by `after-restore`", async () => {
  const before = await busyServer("sqlite");
  const { server } = before;
  const [backup, plain, restored, copied] = [tempDir(), tempDir(), tempDir(), tempDir()];
  await succeeds("backup", join(backup, "keyfold.db"), "--data-dir", server.dataDir);
  await server.stop();
  cpSync(server.dataDir, plain, { recursive: true });
  await server.start();
  // Making a backup has shut nothing on the server itself.
  assert.equal((await before.eve.acceptInvite(before.link)).status, "joined");
  await server.stop();

  // Unlike a backup, this file has not been made safe.
  copyFileSync(join(plain, "secret"), join(plain, "keyfold.db.secret"));
  const output = await succeeds("restore", join(plain, "keyfold.db"), "--data-dir", restored);
  assert.match(output, /Open invitations \(2\) admit nobody.*Earlier passwords/s);
  copyFileSync(join(backup, "keyfold.db"), join(copied, "keyfold.db"));
  copyFileSync(join(backup, "keyfold.db.secret"), join(copied, "secret"));
  await succeeds("after-restore", "--data-dir", plain);
  for (const dataDir of [restored, copied, plain])
    await assertShut(await startServer({ database: "sqlite", dataDir }), before);
  assert.match((await keyfold(["after-restore", "--data-dir", tempDir()])).output, /no Keyfold database/);
});

test("after PostgreSQL's own tools, twice, and beside a running server", async () => {
  const before = await busyServer("postgres");
  const [dump, databaseUrl] = [join(tempDir(), "dump"), await createDatabase(await sharedPostgresUrl())];
  await runProgram([postgresProgram("pg_dump"), "-Fc", "-f", dump, before.server.databaseUrl]);
  await before.server.stop();
  await runProgram([postgresProgram("pg_restore"), "-d", databaseUrl, dump]);
  const restored = await startServer({ databaseUrl });
  await Promise.all([1, 2].map(() => succeeds("after-restore", "--database-url", databaseUrl)));
  await assertShut(restored, before);
});
