import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { certificate } from "../support/certificate.mjs";
import { startServer, TEST_SECRET } from "../support/server.mjs";
import { ROOT, reservePort, tempDir } from "../support/system.mjs";
import { call, fileOf, keyfold } from "./requests.mjs";

const notPem = join(tempDir(), "text");
writeFileSync(notPem, "text");

for (const [setting, flags, env] of [
  ["--public-url", "--public-url example.com"],
  ["--public-url", "", { KEYFOLD_PUBLIC_URL: "https://example.com/?a=b" }],
  ["--invite-url", "--invite-url https://elsewhere.example/join"],
  ["--app-url", "--app-url https://elsewhere.example/"],
  ["KEYFOLD_SIGN_UP", "", { KEYFOLD_SIGN_UP: "sometimes" }],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is what an env file leaves
  ["KEYFOLD_SMTP_URL", "", { KEYFOLD_SMTP_URL: "smtp://ann:hunter2@${MAIL_HOST}" }],
  ["KEYFOLD_SMTP_URL_FILE", "", { KEYFOLD_SMTP_URL_FILE: fileOf("\n") }],
  ["INVITE_SECRET_FILE", "", { INVITE_SECRET: TEST_SECRET, INVITE_SECRET_FILE: notPem }],
  ["--database-url", "--database-url= --database-password hunter2"],
  ["--oidc-tenants", "--oidc-preset microsoft --oidc-client-id a"],
  ["--oidc-signing-key", `--oidc-preset apple --oidc-client-id a --oidc-signing-key ${notPem}`],
  ["--allow-origin", "--allow-origin *"],
  ["--allow-origin", "--allow-origin https://app.example/path"],
  ["--allow-origin", "--allow-origin null"],
  ["--allow-origin", "--allow-origin file://host"],
  ["--allow-origin", "--allow-origin localhost:5173"],
  ["--trusted-proxy", "--trusted-proxy proxy"],
  ["--smtp-url", "--smtp-url mail://ann:hunter2@localhost"],
  ["--mail-from", "--mail-from nobody"],
  ["--mail-from: a comma", "", { KEYFOLD_MAIL_FROM: "Acme, Inc. <keyfold@example.com>" }],
  ["--mail-from: a comma", "--mail-from ann@example.com,bob@example.com"],
  ["save it as UTF-8", "", { INVITE_SECRET_FILE: fileOf(Buffer.from(TEST_SECRET, "utf16le")) }],
  ["save it as UTF-8", "", { KEYFOLD_PRODUCT_NAME_FILE: fileOf(Buffer.from("Büro", "latin1")) }],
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
  const databaseUrl = `postgres://ann:hunter2@127.0.0.1:${await reservePort()}/a`;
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

const offered = async (options) => {
  const server = await startServer(options);
  const { now, headers, ...config } = await call(server, "GET /config");
  await server.stop();
  return config;
};

/** The variables of an env file, as `docker --env-file` reads it. */
const variablesIn = (text) =>
  Object.fromEntries([...text.matchAll(/^([^#\n=]+)=([^\n]*)/gm)].map((line) => line.slice(1)));

const EXAMPLE = readFileSync(join(ROOT, "deploy/keyfold.env"), "utf8").replace(/^(#.*)?\n/gm, "");

for (const [form, change] of [
  ["with their quotes", (text) => text],
  ["from Windows", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["with comments, blanks and `export`", (text) => text.replace(/^(\w+)=(.*)/gm, "export $1 = $2  # why")],
  ["in single quotes", (text) => text.replace(/="?([^"\n]*)"?/g, "='$1' ")],
]) {
  test(`the example settings start a server, ${form}`, async () => {
    assert.equal(
      (await offered({ env: variablesIn(change(EXAMPLE)) })).publicUrl,
      "https://keyfold.example.com",
    );
  });
}

test("an empty variable or flag is as good as none", async () => {
  const names = (await keyfold(["serve", "--help"])).output.match(/KEYFOLD_\w+/g).concat("INVITE_SECRET");
  const [port, database] = [await reservePort(), "sqlite"];
  const plain = await offered({ port, database });
  for (const empty of ["", '""', " \r"]) {
    const env = Object.fromEntries(
      names.flatMap((name) => [name, `${name}_FILE`]).map((name) => [name, empty]),
    );
    assert.deepEqual(
      await offered({ port, database, env, args: ["--smtp-url", empty, "--sign-up="] }),
      plain,
    );
  }
});

test("a flag wins over its variable, and lists and words are read as people write them", async () => {
  const env = {
    KEYFOLD_SIGN_UP: "Invited",
    KEYFOLD_VERIFY_EMAIL: "nonsense",
    KEYFOLD_MAIL_FROM: '"Acme, Inc." <keyfold@example.com> # the sender',
    KEYFOLD_ALLOW_ORIGIN: '"https://a.example", https://b.example,',
  };
  const server = await startServer({ env, args: ["--verify-email", "off\r"] });
  for (const origin of ["https://a.example", "https://b.example"]) {
    const { openSignUp, verifiesEmail, headers } = await call(server, "GET /config", undefined, { origin });
    assert.deepEqual(
      [openSignUp, verifiesEmail, headers.get("access-control-allow-origin")],
      [false, false, origin],
    );
  }
});

test("an empty or damaged secret never leads to a new one for an old database", async () => {
  const server = await startServer({ database: "sqlite", env: { INVITE_SECRET: TEST_SECRET } });
  await assert.rejects(server.restart({ env: { INVITE_SECRET: "" } }), /INVITE_SECRET: it is not set/);
  assert.ok(!readdirSync(server.dataDir).includes("secret"));
  writeFileSync(join(server.dataDir, "secret"), "");
  await assert.rejects(
    server.restart(),
    /has 0 characters. A database opens only with the secret that it was set up/,
  );
  assert.equal(readFileSync(join(server.dataDir, "secret"), "utf8"), "");
  await server.restart({ env: { INVITE_SECRET_FILE: fileOf(`${TEST_SECRET}\n`) } });
});

for (const [form, encode] of [
  ["a byte-order mark", (text) => `\ufeff${text}\r\n`],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}\r\n`, "utf16le")],
  ["big-endian UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
]) {
  test(`the secret, the providers and the authorities are read from files with ${form}`, async () => {
    const server = await startServer({ database: "sqlite", env: { INVITE_SECRET: TEST_SECRET } });
    writeFileSync(join(server.dataDir, "secret"), encode(TEST_SECRET));
    const provider = {
      issuer: "https://id.example",
      client_id: 7,
      label: "Büro ",
      pkce: "on",
      scopes: ["email"],
    };
    const args = ["--oidc-file", fileOf(encode(JSON.stringify([provider], null, 2)))];
    await server.restart({ env: {}, args: [...args, "--extra-ca", fileOf(encode(certificate().ca))] });
    assert.deepEqual((await call(server, "GET /config")).providers, [{ id: "oidc", label: "Büro" }]);
  });
}

test("the help shows no variable's value", async () => {
  const env = {
    KEYFOLD_SMTP_PASSWORD: "hunter2",
    KEYFOLD_DATABASE_URL_FILE: fileOf("postgres://a:hunter2@b/c"),
  };
  for (const words of [
    ["serve", "--help"],
    ["help", "serve"],
  ]) {
    const { output } = await keyfold(words, env);
    assert.ok(output.includes("KEYFOLD_SMTP_PASSWORD") && !output.includes("hunter2"), output);
  }
});

test("every flag has a variable, and the manual names it", async () => {
  const { output } = await keyfold(["serve", "--help"]);
  const manual = ["operations", "sign-in", "own-login", "api"]
    .map((page) => readFileSync(join(ROOT, `docs/${page}.md`)))
    .join();
  const flags = [...output.matchAll(/^ {6}--([a-z-]+)/gm)].map(([, flag]) => flag);
  assert.ok(flags.length > 30);
  for (const flag of flags) {
    assert.ok(output.includes(`KEYFOLD_${flag.toUpperCase().replaceAll("-", "_")}`), flag);
    assert.ok(manual.includes(`--${flag}`), flag);
  }
});
