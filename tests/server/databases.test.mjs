// Databases as operators really have them: behind a pooler, under TLS, with awkward passwords, or being read.

import assert from "node:assert/strict";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { certificate, selfSigned } from "../support/certificate.mjs";
import { join as joinAccount, people, person } from "../support/people.mjs";
import { startPgBouncer } from "../support/pgbouncer.mjs";
import { query, startPostgres } from "../support/postgres.mjs";
import { startProgram } from "../support/program.mjs";
import { startServer, TEST_SECRET } from "../support/server.mjs";
import { findProgram } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, fileOf, keyfold } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const HBA = `host all postgres 127.0.0.1/32 trust
hostssl all all 127.0.0.1/32 scram-sha-256
`;

describe("PostgreSQL", () => {
  const tls = certificate(["127.0.0.1"]);
  let postgres;
  before(async () => {
    const files = { "pg_hba.conf": HBA, "server.crt": tls.cert, "server.key": tls.key };
    postgres = await startPostgres({ settings: { ssl: "on" }, files });
  });

  /** Makes a user who can come in only under TLS, with a database of their own. Gives the URL's part after `@`. */
  async function owner(name, password) {
    await query(postgres.url, `CREATE ROLE ${name} LOGIN PASSWORD '${password}'`);
    await query(postgres.url, `CREATE DATABASE ${name} OWNER ${name}`);
    return `127.0.0.1:${postgres.port}/${name}`;
  }

  async function starts(databaseUrl, options) {
    const server = await startServer({ databaseUrl, ...options });
    assert.equal((await fetch(`${server.url}/readyz`)).status, 200);
    await server.stop();
    return server;
  }

  test("behind a stock PgBouncer two replicas serve, hear each other and keep their time-out", async (t) => {
    const [direct, pooler] = [await postgres.createDatabase(), await startPgBouncer(postgres.url)];
    t.after(() => pooler.stop());
    const databaseUrl = pooler.through(direct);
    const [one, two] = [await startServer({ databaseUrl }), await startServer({ databaseUrl })];
    t.after(() => Promise.all([one.kill(), two.kill()]));
    await query(
      direct,
      `CREATE TABLE seen (timeout text);
       CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
         INSERT INTO seen VALUES (current_setting('idle_in_transaction_session_timeout')); RETURN NULL; END $$;
       CREATE TRIGGER note AFTER INSERT ON commits EXECUTE FUNCTION note()`,
    );
    const [ann, bob] = await Promise.all(
      [one, two].map((server) => person(server, "Pat", { verified: false })),
    );
    t.after(() => bob.close());
    const account = await ann.createAccount({ name: "Home" });
    const his = await joinAccount(account, bob);
    his.subscribe(() => {});
    await account.put("t1", 1);
    await waitFor(() => his.get("t1") === 1, "the other replica to tell of the write");
    assert.deepEqual(await query(direct, "SELECT DISTINCT timeout FROM seen"), [{ timeout: "1min" }]);
  });

  test("a pooler in transaction mode is named by `keyfold check`", async (t) => {
    const pooler = await startPgBouncer(postgres.url, { pool_mode: "transaction" });
    t.after(() => pooler.stop());
    const words = [
      "check",
      "--listen",
      "127.0.0.1:0",
      "--database-url",
      pooler.through(await postgres.createDatabase()),
    ];
    assert.match(
      (await keyfold(words, { INVITE_SECRET: TEST_SECRET })).output,
      /FAIL +database.*session mode/,
    );
  });

  test("a private authority is trusted by --extra-ca, sslrootcert or the system, and by nothing else", async () => {
    const url = `postgres://secured:word@${await owner("secured", "word")}`;
    const [full, stranger] = [`${url}?sslmode=verify-full`, selfSigned().certFile];
    await starts(full, { args: ["--extra-ca", tls.caFile] });
    await starts(`${full}&sslrootcert=${fileOf(Buffer.from(`\ufeff${tls.ca}`, "utf16le"))}`);
    await starts(`${url}?sslrootcert=system`, { env: { SSL_CERT_FILE: tls.caFile } });
    await starts(`${url}?sslmode=require`, { args: ["--extra-ca", stranger] });
    for (const databaseUrl of [full, `${url}?sslrootcert=system`, `${full}&sslrootcert=${stranger}`]) {
      await assert.rejects(startServer({ databaseUrl }), /--database-url.*certificate.*--extra-ca/);
    }
    const misnamed = {
      databaseUrl: full.replace("127.0.0.1", "localhost"),
      args: ["--extra-ca", tls.caFile],
    };
    await assert.rejects(startServer(misnamed), /--database-url.*certificate/);

    const backup = ["backup", `${fileOf("")}.db`, "--database-url", full, "--extra-ca", tls.caFile];
    assert.match((await keyfold(backup)).output, /^Wrote/);
  });

  test("a safeguard that cannot be given is refused by name, and what is merely ignored is named too", async () => {
    const url = await postgres.createDatabase();
    for (const parameter of [
      "channel_binding=require",
      "gssencmode=require",
      "sslcrl=list",
      "sslmod=verify-full",
    ]) {
      const named = new RegExp(`--database-url: its parameter ${parameter.split("=")[0]} asks`);
      await assert.rejects(startServer({ databaseUrl: `${url}?${parameter}` }), named);
    }
    const env = { PGCHANNELBINDING: "require" };
    await assert.rejects(startServer({ databaseUrl: url, env }), /the variable PGCHANNELBINDING asks/);
    assert.match((await starts(`${url}?connect_timeout=5`)).log(), /parameter connect_timeout has no effect/);
    const unchecked = await starts(`${url}?sslmode=require&sslrootcert=${tls.caFile}`);
    assert.match(unchecked.log(), /sslrootcert has no effect; add sslmode=verify-full/);
  });

  test("a password may hold anything, in the URL, apart from it or in a file", async () => {
    const awkward = "12/a#b?c@d +&";
    await starts(`postgres://awkward:${awkward}@${await owner("awkward", awkward)}`);
    const place = await owner("percent", "x%41y");
    await assert.rejects(
      startServer({ databaseUrl: `postgres://percent:x%41y@${place}` }),
      ({ log }) => /% and two hex digits.*KEYFOLD_DATABASE_PASSWORD/.test(log) && !/x(%41|A)y/.test(log),
    );
    await starts(`postgres://percent:x%2541y@${place}`);
    await starts(`postgres://percent@${place}`, { env: { KEYFOLD_DATABASE_PASSWORD: "x%41y" } });
    await starts(`postgres://percent:old@${place}`, {
      env: { KEYFOLD_DATABASE_PASSWORD_FILE: fileOf("x%41y\n") },
    });
  });
});

test("while SQLite is being read for long, sweeps and compacting hold no lock that a write would wait for", async (t) => {
  const server = await startServer({ database: "sqlite", args: ["--sweep-interval", "0.05"] });
  const [ann] = await people(server, "Ann");
  const account = await ann.createAccount({ name: "Home" });
  // The reader keeps its snapshot, and tries for the write lock ten times a second. A checkpoint that waited for
  // it would hold that lock for five seconds on end, and leave it free for a twentieth of one.
  const script = `import sqlite3, sys, time
reader, writer = (sqlite3.connect(sys.argv[1], 0, isolation_level=None) for _ in range(2))
reader.execute("BEGIN"); reader.execute("SELECT count(*) FROM users").fetchall(); print("reading", flush=True)
while True:
    try: writer.executescript("BEGIN IMMEDIATE; ROLLBACK"); print("free", flush=True)
    except sqlite3.OperationalError: print("held", flush=True)
    time.sleep(0.1)`;
  const reader = startProgram([findProgram("python3"), "-c", script, join(server.dataDir, "keyfold.db")]);
  t.after(() => reader.stop());
  await reader.printed(/reading/);
  await account.put("t1", 1);
  const from = reader.output().length;
  await account.compact();
  await account.put("t2", 2);
  const tries = () =>
    reader
      .output()
      .slice(from)
      .match(/free|held/g) ?? [];
  await waitFor(() => tries().length >= 20, "twenty tries");
  assert.ok(tries().filter((state) => state === "held").length < tries().length / 2, tries().join());
  assert.equal((await call(server, "GET /config")).status, 200);
});
