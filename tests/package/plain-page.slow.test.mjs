// The tarball on a page with no bundler: loading, policies, other origins and workers.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { launchBrowser } from "../support/browser.mjs";
import { startServer } from "../support/server.mjs";
import { serveFolder } from "../support/site.mjs";
import { waitFor } from "../support/wait.mjs";
import { assertStoryInBrowser, openHostPage, strictPolicy } from "./host-page.mjs";
import { assertStory, freshProject } from "./project.mjs";

const ANN = { name: "Ann", email: "ann@example.com", password: "a long passphrase" };

const [browser, project] = await Promise.all([launchBrowser(), freshProject()]);
after(() => browser.close());

// By path, since workers know no import map.
for (const file of ["src/index.js", "src/worker.js"].map((name) => join(project, name))) {
  const path = (_, entry = "/index") => `"/node_modules/keyfold/web/sdk/dist${entry}.js"`;
  writeFileSync(file, readFileSync(file, "utf8").replace(/"keyfold(\/crypto)?"/g, path));
}
const site = await serveFolder(project);
const open = (t, options) => openHostPage(t, browser, site, options);

const failureOfInit = (page) =>
  page.evaluate(() => app.init().catch((error) => `${error.code}: ${error.message}`));

test("a module script does the main job from another origin, under a strict policy", (t) =>
  assertStoryInBrowser(t, browser, site));

test("so does a worker", (t) => assertStoryInBrowser(t, browser, site, { how: "storyInWorker" }));

test("importing downloads no wasm, and forty callers at once download it once", async (t) => {
  site.requests.length = 0;
  const { page, server } = await open(t);
  const downloads = () => site.requests.filter((path) => path.endsWith(".wasm")).length;
  assert.equal(downloads(), 0);
  await page.evaluate(async (url) => {
    const start = () => [app.init(), app.Keyfold.connect({ url })];
    await Promise.all(Array.from({ length: 20 }, start).flat());
  }, server.url);
  assert.equal(downloads(), 1);
});

test("a failed download is explained, and the next call tries again", async (t) => {
  const { page } = await open(t);
  const answerOnce = (answer) => page.route("**/*.wasm", (route) => route.fulfill(answer), { times: 1 });

  await answerOnce({ status: 503 });
  assert.match(await failureOfInit(page), /^wasm_unavailable: .*answered 503/);
  await answerOnce({ contentType: "text/html", body: "<!doctype html>" });
  assert.match(await failureOfInit(page), /^wasm_unavailable: .*is a web page/);

  const path = join(project, "node_modules/keyfold/web/sdk/dist/keyfold.wasm");
  await answerOnce({ contentType: "application/octet-stream", path });
  assert.equal(await failureOfInit(page), undefined);
  assert.equal(await page.evaluate(() => app.InviteToken.generate().toString().length), 43);
});

test("a policy that forbids WebAssembly gets a message that names the cure", async (t) => {
  const { page } = await open(t, { policy: () => "default-src 'self'" });
  assert.match(await failureOfInit(page), /^wasm_unavailable: .*'wasm-unsafe-eval'/);
});

test("a browser without WebAssembly imports the package, and is told what it lacks", async (t) => {
  const { page } = await open(t, { prepare: (page) => page.addInitScript("delete globalThis.WebAssembly") });
  assert.match(await failureOfInit(page), /^wasm_unavailable: .*switched off/);
});

test("where workers are forbidden, the page does the work itself", async (t) => {
  const { page, server } = await open(t, {
    policy: (server) => `${strictPolicy(server)}; worker-src 'none'`,
  });
  const seen = await page.evaluate((url) => app.story({ url }), server.url);
  assertStory(seen, `${site.url}/invite`, { argon2Here: true });
});

test("a server that does not list the origin cannot be used from it", async (t) => {
  const stranger = await startServer({ args: ["--allow-origin", "https://app.example"] });
  t.after(() => stranger.stop());
  const { page, server } = await open(t, { policy: (server) => `${strictPolicy(server)} ${stranger.url}` });
  const ask = async (url) => {
    const client = await app.Keyfold.connect({ url, storage: "memory" });
    return client.serverInfo().catch((error) => error.code);
  };
  assert.equal((await page.evaluate(ask, server.url)).publicUrl, server.url);
  assert.equal(await page.evaluate(ask, stranger.url), "network");
});

test("a mailed invitation links to the host app's page too", async (t) => {
  const { page, server } = await open(t);
  const inviteUrl = `${site.url}/join`;
  await page.evaluate(
    async ([options, login]) => {
      globalThis.ann = await app.Keyfold.connect(options);
      await ann.signUp(login);
    },
    [{ url: server.url, inviteUrl }, ANN],
  );
  const invite = await page.evaluate(
    async (code) => {
      await ann.verifyEmail(code);
      const account = await ann.createAccount({ name: "Household" });
      return account.invite({ email: "bob@example.com", sendEmail: true });
    },
    await server.outbox.code(ANN.email),
  );
  assert.equal(invite.link, `${inviteUrl}#${invite.token}`);
  assert.ok((await server.outbox.next("bob@example.com")).links.includes(invite.link));
});

/** Calls `globalThis.onJob` when a worker has been handed work, and again with true when it answers. */
function watchJobs() {
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function (message, transfer) {
    postMessage.call(this, message, transfer);
    if (!message.job) return;
    this.addEventListener("message", () => globalThis.onJob?.(true), { once: true });
    globalThis.onJob?.(false);
  };
}

test("the page answers and hears of progress while a password is stretched", async (t) => {
  const { page, server } = await open(t, { prepare: (page) => page.addInitScript(watchJobs) });
  const events = await page.evaluate(
    async ([url, login]) => {
      const events = [];
      const { port1, port2 } = new MessageChannel();
      port2.onmessage = () => events.push("page ran");
      globalThis.onJob = (answered) => (answered ? events.push("worker answered") : port1.postMessage(0));
      const onProgress = ({ stage, done, total }) => events.push(`${stage} ${done / total}`);
      await (await app.Keyfold.connect({ url })).signUp({ ...login, onProgress });
      return events;
    },
    [server.url, ANN],
  );
  const progress = events.filter((event) => event.startsWith("password"));
  const turns = events.filter((event) => !progress.includes(event));
  assert.deepEqual([progress[0], progress.at(-1)], ["password 0", "password 1"]);
  // A second stretch may have begun in the background, for the seed that the device keeps under the password.
  assert.deepEqual(turns.slice(0, 2), ["page ran", "worker answered"]);
});

test("aborting ends the worker in mid-stretch, and leaves no user behind", async (t) => {
  const { page, server } = await open(t, { prepare: (page) => page.addInitScript(watchJobs) });
  const outcome = await page.evaluate(
    async ([url, login]) => {
      const cancel = new AbortController();
      let answered = false;
      globalThis.onJob = (isAnswer) => {
        answered ||= isAnswer;
        cancel.abort();
      };
      globalThis.ann = await app.Keyfold.connect({ url });
      const code = await ann.signUp({ ...login, signal: cancel.signal }).catch((error) => error.code);
      return { code, answered, user: ann.user };
    },
    [server.url, ANN],
  );
  assert.deepEqual(outcome, { code: "aborted", answered: false, user: null });
  await waitFor(() => page.workers().length === 0, "the worker to end");

  const codeOf = (call) =>
    page.evaluate(
      ([call, login]) =>
        ann[call](login).then(
          () => "done",
          (error) => error.code,
        ),
      [call, ANN],
    );
  assert.equal(await codeOf("signIn"), "invalid_credentials");
  assert.equal(await codeOf("signUp"), "done");
});
