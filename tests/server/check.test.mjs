// `keyfold check`.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createDatabase, query, sharedPostgresUrl } from "../support/postgres.mjs";
import { startJwtIssuer, startProvider } from "../support/provider.mjs";
import { startServer, TEST_SECRET } from "../support/server.mjs";
import { startSmtp } from "../support/smtp.mjs";
import { reservePort, tempDir } from "../support/system.mjs";
import { keyfold } from "./requests.mjs";

const [smtp, provider, issuer] = await Promise.all([
  startSmtp({ security: "starttls" }),
  startProvider(),
  startJwtIssuer(),
]);
const args = [...smtp.args, ...provider.args, ...issuer.args];
const server = await startServer({ args, database: "sqlite" });
provider.register(server);

const RIGHT = ["--listen", `127.0.0.1:${server.port}`, "--data-dir", server.dataDir, ...args];

/** With the running server's settings, but for the flags in `changes`. */
function check(changes = {}, env = {}) {
  const flags = new Map(RIGHT.flatMap((word, at) => (at % 2 ? [] : [[word, RIGHT[at + 1]]])));
  return keyfold(["check", ...[...new Map([...flags, ...Object.entries(changes)])].flat()], env);
}

/** A stop can leave SQLite's `-shm` file. That is an index with no data of its own, and every reader rewrites it. */
const contents = (folder) =>
  readdirSync(folder).map((name) => [name, name.endsWith("-shm") || readFileSync(join(folder, name))]);

test("right settings pass in every part, and a mail goes out only on request", async () => {
  const { status, output } = await check();
  assert.equal(status, 0, output);
  const passed = [...output.matchAll(/^ok +(.+?) {2}/gm)].map(([, part]) => part);
  assert.deepEqual(passed, [
    "settings",
    "database",
    "secret",
    "mail",
    "provider oidc",
    "your login",
    "public URL",
  ]);
  assert.ok(output.includes(provider.callback) && !output.includes("warn"), output);
  assert.deepEqual(smtp.mails, []);
  await check({ "--mail-to": "ops@example.com" });
  assert.match((await smtp.next("ops@example.com")).subject, /test mail/);
});

const closed = `127.0.0.1:${await reservePort()}`;

for (const [fault, changes, env, finding] of [
  ["settings that clash", { "--invite-url": "https://a.example" }, {}, /settings +--invite-url/],
  [
    "a wrong secret",
    {},
    { INVITE_SECRET: TEST_SECRET },
    /secret +INVITE_SECRET is not the one.*a new one will not do/,
  ],
  ["a malformed secret", {}, { INVITE_SECRET: "hunter2" }, /secret +INVITE_SECRET.*has 7 characters/],
  ["a file for a folder", { "--data-dir": join(server.dataDir, "secret") }, {}, /database +--data-dir/],
  [
    "a database that is down",
    { "--database-url": `postgres://a:hunter2@${closed}/a` },
    {},
    /database.*host and port/,
  ],
  [
    "a wrong mail password",
    { "--smtp-url": smtp.url.replace("word", "hunter2") },
    {},
    /mail.*user name and password/,
  ],
  ["an unknown authority", { "--extra-ca": "" }, {}, /mail.*--extra-ca/],
  ["a wrong client secret", { "--oidc-client-secret": "hunter2" }, {}, /provider oidc.*client id and secret/],
  ["a wrong issuer", { "--oidc-issuer": `${provider.url}/` }, {}, /provider oidc.*another issuer/],
  ["keys out of reach", { "--jwt-jwks-url": `http://${closed}` }, {}, /your login.*--jwt-jwks-url/],
  ["keys of another kind", { "--jwt-algorithms": "ES384" }, {}, /your login.*--jwt-algorithms/],
  [
    "a public URL that leads nowhere",
    { "--public-url": `http://${closed}` },
    {},
    /public URL.*though the server runs/,
  ],
  ["a public URL of something else", { "--public-url": issuer.url }, {}, /public URL.*other than Keyfold/],
  [
    "another public URL than the server's",
    { "--public-url": `http://localhost:${server.port}` },
    {},
    /public URL.*calls itself/,
  ],
]) {
  test(`${fault} is the one fault that it names`, async () => {
    const { status, output } = await check(changes, env);
    assert.deepEqual([status, output.match(/^FAIL/gm)?.length], [1, 1], output);
    assert.match(output, new RegExp(`FAIL +${finding.source}`));
    assert.doesNotMatch(output, /hunter2/);
  });
}

test("before the first start it warns of what it cannot try, and makes nothing", async () => {
  const folder = join(tempDir(), "data");
  const { status, output } = await check(
    { "--data-dir": folder, "--listen": closed },
    { KEYFOLD_SMPT_URL: "x" },
  );
  assert.equal(status, 0, output);
  assert.match(
    output,
    /warn +settings +KEYFOLD_SMPT_URL is not a setting.*warn +public URL.*No server runs/s,
  );
  assert.ok(!existsSync(folder) && readdirSync(join(folder, "..")).length === 0);

  const url = await createDatabase(await sharedPostgresUrl());
  assert.match(
    (await check({ "--database-url": url })).output,
    /ok +database.*empty.*FAIL +secret.*is needed/s,
  );
  assert.equal((await check({ "--database-url": url }, { INVITE_SECRET: TEST_SECRET })).status, 0);
  assert.deepEqual(await query(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"), []);
});

test("it leaves a stopped installation byte for byte as it was", async () => {
  const stopped = await startServer({ database: "sqlite" });
  await stopped.stop();
  const before = contents(stopped.dataDir);
  assert.match((await check({ "--data-dir": stopped.dataDir })).output, /ok +secret.*opens the database/);
  assert.deepEqual(contents(stopped.dataDir), before);
});
