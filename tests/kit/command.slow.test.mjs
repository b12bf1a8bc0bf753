// The `keyfold-server` package, installed from its tarball.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { projectWithServer, serverTarball, tarball, tool } from "../package/project.mjs";
import { runProgram, startProgram } from "../support/program.mjs";
import { BINARY } from "../support/server.mjs";
import { ROOT, tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";

const cwd = await projectWithServer();
const COMMAND = join(cwd, "node_modules/.bin/keyfold-server");
const BUNDLED = join(
  cwd,
  `node_modules/keyfold-server/platforms/keyfold-server-${process.platform}-${process.arch}`,
);
const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
const serve = () => ["serve", "--listen", "127.0.0.1:0", "--data-dir", tempDir("with space")];
const isDown = (url) =>
  fetch(`${url}/healthz`).then(
    () => false,
    () => true,
  );

test("arguments, both streams and the exit code are the binary's", () => {
  for (const [args, status] of [
    [["--version"], 0],
    [["serve", "--sign-up", "a 'b' $c"], 2],
  ]) {
    const [ours, bare] = [COMMAND, BINARY].map((program) => spawnSync(program, args, { encoding: "utf8" }));
    assert.deepEqual([ours.status, ours.stdout, ours.stderr], [status, bare.stdout, bare.stderr]);
  }
});

test("standard input is the binary's", () => {
  const line = `echo sometimes | KEYFOLD_SIGN_UP_FILE=/dev/stdin "$0" check`;
  assert.match(spawnSync("sh", ["-c", line, COMMAND], { cwd, encoding: "utf8" }).stderr, /'sometimes'/);
});

for (const [signal, end] of Object.entries({
  SIGTERM: [0, null],
  SIGINT: [0, null],
  SIGHUP: [null, "SIGHUP"],
  SIGKILL: [null, "SIGKILL"],
})) {
  test(`${signal} ends the command as it would the binary, and no server stays`, async () => {
    const command = spawn(COMMAND, serve(), { stdio: ["ignore", "pipe", "ignore"] });
    const [url] = String(await once(command.stdout, "data")).match(/http\S+/);
    assert.equal(await isDown(url), false);
    command.kill(signal);
    assert.deepEqual(await once(command, "exit"), end);
    await waitFor(() => isDown(url), "the server to go", 20_000);
  });
}

for (const signal of ["SIGTERM", "SIGKILL"]) {
  test(`${signal} to npx leaves no server either`, async () => {
    const npx = startProgram(["npx", "--offline", "keyfold-server", ...serve()], { cwd });
    const [, url] = await npx.printed(/Keyfold is at (\S+)\s/);
    assert.equal(await isDown(url), false);
    npx.stop(signal);
    await waitFor(() => isDown(url), "the server to go", 20_000);
  });
}

test("installing, and installing again from the lock file on another system, needs no registry", async (t) => {
  const asked = [];
  const registry = createServer(({ url }, response) => {
    asked.push(url);
    response.writeHead(404).end();
  });
  await once(registry.listen(0, "127.0.0.1"), "listening");
  t.after(() => registry.close());
  const project = tempDir("project");
  writeFileSync(join(project, "package.json"), "{}");
  const flags = ["--registry", `http://127.0.0.1:${registry.address().port}`, "--cache", tempDir("cache")];
  const npm = (...words) =>
    runProgram(["npm", ...words, ...flags, "--no-audit", "--no-update-notifier", "--noproxy=127.0.0.1"], {
      cwd: project,
    });

  await npm("install", await tarball(), await serverTarball());
  await npm("ci", "--os=darwin", "--cpu=arm64", "--omit=optional");
  // npm may look up the SDK's optional peer, and does without it.
  assert.deepEqual(
    asked.filter((path) => path !== "/react"),
    [],
  );
  assert.match(
    await runProgram([join(project, "node_modules/.bin/keyfold-server"), "--version"]),
    /^keyfold /,
  );
  assert.equal(manifestIn(join(project, "node_modules/keyfold-server")).scripts, undefined);
  await assert.rejects(npm("view", "keyfold-server"));
  assert.ok(asked.includes("/keyfold-server"), "the registry would have seen a request");
});

test("publint finds no fault", async () => {
  assert.doesNotMatch(await runProgram([tool(".bin/publint"), "--strict", await serverTarball()]), /Errors/);
});

/** Runs `keyfold-server --version` in a Node that describes itself as this system. */
function runOn({ os = "linux", cpu = process.arch, glibc }) {
  const disguise = join(tempDir(), "system.cjs");
  writeFileSync(
    disguise,
    `Object.defineProperties(process, { platform: { value: "${os}" }, arch: { value: "${cpu}" } });
     process.report.getReport = () => (${JSON.stringify({ header: { glibcVersionRuntime: glibc } })});`,
  );
  return spawnSync(process.execPath, ["--require", disguise, COMMAND, "--version"], { encoding: "utf8" });
}

function assertRefused(system, message) {
  const { status, stdout, stderr } = runOn(system);
  assert.deepEqual([status, stdout, stderr.trim().split("\n").length], [1, "", 1]);
  assert.match(stderr, message);
}

test("an unsupported system is told so in one line", () => {
  assertRefused({ os: "win32", cpu: "x64" }, /no binary for win32 x64.*It runs on \w+ \w+.*Build the server/);
  assertRefused({ cpu: "riscv64", glibc: "2.40" }, /no binary for linux riscv64/);
  assertRefused({}, /no binary for linux \w+ without glibc \(musl\)/);
});

// Only a Linux binary names a glibc.
test("the glibc that it asks for is the binary's", {
  skip: process.platform !== "linux" && "no glibc",
}, () => {
  const minors = readFileSync(BINARY, "latin1").match(/(?<=\0GLIBC_2\.)\d+/g);
  const minor = Math.max(...minors.map(Number));
  assertRefused(
    { glibc: `2.${minor - 1}` },
    new RegExp(`needs glibc 2.${minor} or newer.* has 2.${minor - 1}`),
  );
  assertRefused({ glibc: "2.9" }, /needs glibc/);
  for (const glibc of [`2.${minor}`, "2.100"]) assert.equal(runOn({ glibc }).status, 0);
});

test("another system's package is found by its name, if it is of the same version", (t) => {
  const [system, other] = [
    { os: "freebsd", cpu: "arm64" },
    join(cwd, "node_modules/keyfold-server-freebsd-arm64"),
  ];
  cpSync(BUNDLED, other, { recursive: true });
  t.after(() => rmSync(other, { recursive: true }));
  assert.match(runOn(system).stdout, /^keyfold \d/);
  writeFileSync(join(other, "package.json"), JSON.stringify({ ...manifestIn(other), version: "0.0.1" }));
  assertRefused(system, /keyfold-server-freebsd-arm64 is 0\.0\.1/);
});

test("packing refuses a file that is not the server", async () => {
  const pack = [process.execPath, "crates/xtask/scripts/pack-server.mjs", process.execPath, tempDir()];
  await assert.rejects(runProgram(pack, { cwd: ROOT }), /is not a Keyfold server/);
});
