// A database that goes away or fills up: a clear error, and then recovery without a restart.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { appendFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { newDevice, person } from "../support/people.mjs";
import { query, startPostgres, unprivilegedUser } from "../support/postgres.mjs";
import { startServer } from "../support/server.mjs";
import { startSwitch } from "../support/switch.mjs";
import { findProgram, tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";
import { call } from "./requests.mjs";
import { persist, Workload } from "./workload.mjs";
import "../support/quick-passwords.mjs";

test("PostgreSQL crashes under load and comes back", async (t) => {
  const postgres = await startPostgres();
  const server = await startServer({ databaseUrl: await postgres.createDatabase() });
  const workload = await Workload.start(server);
  t.after(() => workload.close());
  await workload.progress();

  await postgres.stop("immediate");
  const refusal = await call(server, "POST /invitations/preview", { lookup: "" });
  assert.deepEqual(
    [refusal.status, refusal.code, refusal.headers.get("retry-after")],
    [503, "unavailable", "1"],
  );
  assert.match(refusal.detail, /cannot use its database/);
  await postgres.start();
  await workload.progress();

  await postgres.restart("fast");
  await workload.progress();
  await workload.verify();
  assert.doesNotMatch(server.log(), /internal error|panicked/);
  await server.stop();
});

const readiness = async ({ url }) => (await fetch(`${url}/readyz`)).status;

test("a PostgreSQL that takes no writes is not ready and still reads, and writes resume on the primary", async (t) => {
  const primary = await startPostgres();
  const direct = new URL(await primary.createDatabase());
  const address = await startSwitch(primary.port);
  const server = await startServer({ databaseUrl: Object.assign(direct, { port: address.port }).href });
  const ann = await person(server, "Ann");
  t.after(() => ann.close());
  const account = await ann.createAccount({ name: "Household" });
  const standby = await startPostgres({ standbyOf: primary });
  assert.equal(await readiness(server), 200);

  address.target = standby.port;
  await query(
    primary.url,
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'keyfold-server'",
  );
  await account.sync();
  assert.equal(await readiness(server), 503);

  address.target = primary.port;
  const moved = performance.now();
  await persist(() => account.put("after", 1));
  await waitFor(async () => (await readiness(server)) === 200);
  assert.ok(performance.now() - moved < 10_000);
  await server.stop();
});

/** A small file system that only the server sees. */
function smallDisk(dataDir) {
  const mount = 'mount -t tmpfs -o size=16m,mode=700 tmpfs "$0" && exec "$@"';
  const ballast = ({ pid }) => `/proc/${pid}/root${dataDir}/ballast`;
  return {
    wrapper: ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, dataDir],
    detail: /disk is full/,
    fill: (server) => assert.throws(() => appendFileSync(ballast(server), Buffer.alloc(16 << 20)), /ENOSPC/),
    free: (server) => rmSync(ballast(server)),
  };
}

/** For machines that allow no such mount: the kernel refuses the server's writes by a limit on file size. */
function sizeLimit() {
  const limit =
    (bytes) =>
    ({ pid }) =>
      execFileSync(findProgram("prlimit"), [`--pid=${pid}`, `--fsize=${bytes}:`]);
  return {
    wrapper: ["sh", "-c", 'trap "" XFSZ; exec "$0" "$@"'],
    detail: /cannot use its database/,
    fill: limit(1),
    free: limit("unlimited"),
  };
}

const [unshare, ...probe] = smallDisk(tempDir("probe")).wrapper;
const canMount = spawnSync(unshare, [...probe, "true"]).status === 0;

test(`${canMount ? "a full disk" : "a limit on file size"} stops writes but not reads, and loses nothing`, async (t) => {
  const dataDir = tempDir("data");
  const disk = canMount ? smallDisk(dataDir) : sizeLimit();
  const server = await startServer({
    database: "sqlite",
    dataDir,
    wrapper: disk.wrapper,
    args: ["--verify-email", "off"],
  });
  const ann = await person(server, "Ann", { verified: false });
  const elsewhere = await newDevice(server, ann);
  t.after(() => [ann, elsewhere].map((client) => client.close()));
  const account = await ann.createAccount({ name: "Household" });
  await account.put("before", 1);

  assert.equal(await readiness(server), 200);
  disk.fill(server);
  assert.equal(await readiness(server), 503);
  await assert.rejects(account.put("refused", "x".repeat(900_000)), {
    code: "unavailable",
    unreachable: true,
    message: disk.detail,
  });
  const view = await elsewhere.openAccount(account.id);
  assert.deepEqual(
    view.list().map(({ id }) => id),
    ["before"],
  );

  disk.free(server);
  assert.equal(await readiness(server), 200);
  view.subscribe(() => {});
  await account.put("after", "x".repeat(900_000));
  await waitFor(() => view.get("after"));
  assert.deepEqual(
    view
      .list()
      .map(({ id }) => id)
      .sort(),
    ["after", "before"],
  );
  await server.stop();
});

/** Moves PostgreSQL's tables onto a small file system. Its log stays, since without room for that it stops at once. */
async function smallTablespace(postgres) {
  const base = join(postgres.dataDir, "base");
  const mount = `cd "$0" && mount -t tmpfs -o size=64m,mode=700 tmpfs "$0" && cp -r . "$0" &&
    exec unshare --map-user=1 --map-group=1 env -C "$0/.." "$@"`;
  await postgres.stop();
  await postgres.start(["unshare", "--map-root-user", "--mount", "sh", "-c", mount, base]);
  const [pid] = readFileSync(join(postgres.dataDir, "postmaster.pid"), "utf8").split("\n");
  const ballast = `/proc/${pid}/root${base}/ballast`;
  const asOwner = (...command) =>
    spawnSync(command[0], command.slice(1), { ...unprivilegedUser(), encoding: "utf8" });
  return {
    detail: /disk is full/,
    fill: () =>
      assert.match(asOwner("dd", "if=/dev/zero", `of=${ballast}`, "bs=1M", "count=64").stderr, /No space/),
    free: () => asOwner("rm", ballast),
  };
}

/** For machines that allow no such mount: a file stands where PostgreSQL keeps its temporary ones. */
function noTemporaryFiles({ dataDir }) {
  const folder = join(dataDir, "base/pgsql_tmp");
  const free = () => rmSync(folder, { recursive: true, force: true });
  return { detail: /cannot write/, fill: () => [free(), appendFileSync(folder, "")], free };
}

const userCanMount =
  spawnSync(unshare, [...probe.slice(0, 2), "true"], unprivilegedUser()).status === 0 && canMount;

test(`PostgreSQL is not ready with ${userCanMount ? "a full disk" : "no room for new files"}`, async () => {
  const postgres = await startPostgres();
  const disk = userCanMount ? await smallTablespace(postgres) : noTemporaryFiles(postgres);
  const server = await startServer({ databaseUrl: postgres.url });
  assert.equal(await readiness(server), 200);
  disk.fill();
  const refusal = await fetch(`${server.url}/readyz`);
  assert.equal(refusal.status, 503);
  assert.match((await refusal.json()).detail, disk.detail);
  disk.free();
  assert.equal(await readiness(server), 200);
  await server.stop();
});
