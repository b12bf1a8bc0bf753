// The Dockerfile and the Compose file, as far as a machine without a container engine can follow them.

import assert from "node:assert/strict";
import { chmodSync, chownSync, copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Outbox } from "keyfold/testing";
import { person } from "../support/people.mjs";
import { query, startPostgres, unprivilegedUser } from "../support/postgres.mjs";
import { runProgram, startProgram } from "../support/program.mjs";
import { BINARY, TEST_SECRET } from "../support/server.mjs";
import { ROOT, reservePort, tempDir } from "../support/system.mjs";

const dockerfile = readFileSync(join(ROOT, "Dockerfile"), "utf8").replaceAll("\\\n", "");
const compose = readFileSync(join(ROOT, "deploy/compose.yaml"), "utf8");

test("with Compose's settings the image's command serves, unprivileged, and is healthy while PostgreSQL is", async (t) => {
  const hba = "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n";
  const [postgres, port] = [await startPostgres({ files: { "pg_hba.conf": hba } }), await reservePort()];
  const [root, user] = [tempDir("image"), unprivilegedUser()];
  const volume = join(root, "volume");
  chmodSync(root, 0o755);
  copyFileSync(BINARY, join(root, "keyfold"));
  mkdirSync(volume, { mode: 0o700 });
  if (user.uid) chownSync(volume, user.uid, user.gid);

  // Only the places differ from a container's.
  const here = (text) =>
    text
      .replace(/[\d.]+:8080/, `127.0.0.1:${port}`)
      .replace("@postgres/", `@127.0.0.1:${postgres.port}/`)
      .replace(dockerfile.match(/^VOLUME (.*)/m)[1], volume);
  const words = (instruction) =>
    JSON.parse(dockerfile.match(new RegExp(`^${instruction}.*?(\\[.*\\])$`, "m"))[1]).map(here);
  const dotEnv = { INVITE_SECRET: TEST_SECRET, POSTGRES_PASSWORD: "a#b/c%41" };
  const filledIn = (text) =>
    text.replace(/\$\{(\w+):[-?](.*)\}/, (_, name, fallback) => dotEnv[name] ?? fallback);
  const settings = [
    ...dockerfile.matchAll(/^ENV (\w+)=(.*)/gm),
    ...compose.matchAll(/^ {6}([A-Z_]+): (.*)/gm),
  ];
  const env = Object.fromEntries(settings.map(([, name, value]) => [name, here(filledIn(value))]));
  await query(postgres.url, `CREATE ROLE ${env.POSTGRES_USER} LOGIN PASSWORD '${env.POSTGRES_PASSWORD}'`);
  await query(postgres.url, `CREATE DATABASE ${env.POSTGRES_USER} OWNER ${env.POSTGRES_USER}`);

  const [program, ...rest] = [...words("ENTRYPOINT"), ...words("CMD")];
  const server = startProgram([join(root, program), ...rest], { env, cwd: root, ...user });
  t.after(() => server.stop("SIGKILL"));
  const [, url] = await server.printed(/Keyfold is at (\S+)\s/);
  await runProgram(words("HEALTHCHECK"));
  const ann = await person({ url, outbox: new Outbox(volume) }, "Ann");
  await (await ann.createAccount({ name: "Home" })).put("t1", 1);

  await postgres.stop();
  await assert.rejects(runProgram(words("HEALTHCHECK")), /503/);
  assert.equal(await server.stop(), 0);
});
