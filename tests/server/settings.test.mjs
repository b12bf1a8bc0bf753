import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { startServer, TEST_SECRET } from "../support/server.mjs";
import { freePort, ROOT, tempDir } from "../support/system.mjs";
import { call, keyfold } from "./requests.mjs";

const notPem = join(tempDir(), "text");
writeFileSync(notPem, "text");

for (const [setting, flags, env] of [
  ["--public-url", "--public-url example.com"],
  ["--public-url", "", { KEYFOLD_PUBLIC_URL: "https://example.com/?a=b" }],
  ["--invite-url", "--invite-url https://elsewhere.example/join"],
  ["--allow-origin", "--allow-origin *"],
  ["--allow-origin", "--allow-origin https://app.example/path"],
  ["--trusted-proxy", "--trusted-proxy proxy"],
  ["--smtp-url", "--smtp-url mail://ann:hunter2@localhost"],
  ["--mail-from", "--mail-from nobody"],
  ["--first-user", "--first-user nobody"],
  ["--sign-up", "--sign-up sometimes"],
  ["--verify-email", "--verify-email maybe"],
  ["--extra-ca", `--extra-ca ${notPem}`],
  ["--oidc-issuer", "--oidc-issuer http://provider.example --oidc-client-id a"],
  ["--oidc-client-secret", "--oidc-preset intuit --oidc-client-id a"],
  ["--oidc-file", `--oidc-file ${notPem}`],
  ["--jwt-audience", "--jwt-jwks-url https://app.example/keys --jwt-issuer a"],
  ["--jwt-algorithms", "--jwt-algorithms HS256"],
  ["--max-members", "--max-members 0"],
  ["--database-url", "--database-url mysql://ann:hunter2@localhost/a", { INVITE_SECRET: TEST_SECRET }],
  ["INVITE_SECRET", "--database-url postgres://ann:hunter2@localhost/a"],
  ["INVITE_SECRET", "", { INVITE_SECRET: "hunter2" }],
]) {
  test(`${flags.replace(notPem, "text") || Object.keys(env)} stops the start and names ${setting}`, async () => {
    const dataDir = tempDir();
    const words = [
      "serve",
      "--listen",
      "127.0.0.1:0",
      "--data-dir",
      dataDir,
      ...flags.split(" ").filter(Boolean),
    ];
    const { status, output } = await keyfold(words, env);
    assert.notEqual(status, 0);
    assert.ok(output.includes(setting) && !output.includes("hunter2"), output);
    assert.ok(!readdirSync(dataDir).includes("keyfold.db"));
  });
}

test("what is taken or out of reach is named too", async () => {
  const { dataDir, port } = await startServer({ database: "sqlite" });
  await assert.rejects(startServer({ port }), /--listen: cannot listen/);
  await assert.rejects(startServer({ dataDir, database: "sqlite" }), /--data-dir: a server is running/);
  await assert.rejects(startServer({ dataDir: notPem, database: "sqlite" }), /--data-dir/);
  const databaseUrl = `postgres://ann:hunter2@127.0.0.1:${await freePort()}/a`;
  await assert.rejects(
    startServer({ databaseUrl }),
    ({ log }) => /--database-url/.test(log) && !/hunter2/.test(log),
  );
});

test("a public URL that is neither HTTPS nor local gets a warning", async () => {
  for (const [url, warned] of [
    ["http://nas.lan:8080", true],
    ["http://localhost:8080", false],
    ["https://nas.lan", false],
  ]) {
    const server = await startServer({ env: { KEYFOLD_PUBLIC_URL: url } });
    await server.stop();
    assert.equal(/neither HTTPS nor local/.test(server.log()), warned, url);
  }
});

test("the example settings start a server", async () => {
  const lines = readFileSync(join(ROOT, "deploy/keyfold.env"), "utf8").matchAll(/^(\w+)="?(.*?)"?$/gm);
  const server = await startServer({ env: Object.fromEntries([...lines].map((line) => line.slice(1))) });
  assert.equal((await call(server, "GET /config")).publicUrl, "https://keyfold.example.com");
});

test("every flag has a variable, and the manual names it", async () => {
  const { output } = await keyfold(["serve", "--help"]);
  const manual = ["operations", "sign-in", "api"]
    .map((page) => readFileSync(join(ROOT, `docs/${page}.md`)))
    .join();
  const flags = [...output.matchAll(/^ {6}--([a-z-]+)/gm)].map(([, flag]) => flag);
  assert.ok(flags.length > 30);
  for (const flag of flags) {
    assert.ok(output.includes(`KEYFOLD_${flag.toUpperCase().replaceAll("-", "_")}`), flag);
    assert.ok(manual.includes(`--${flag}`), flag);
  }
});
