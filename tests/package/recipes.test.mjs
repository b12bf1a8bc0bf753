// The recipes, run from their page's own text.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { transform } from "esbuild";
import { startServer } from "keyfold/testing";
import * as Y from "yjs";
import { read } from "../elements/adopter.mjs";
import { join } from "../support/people.mjs";
import { startProgram } from "../support/program.mjs";
import { BINARY } from "../support/server.mjs";
import { ROOT } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";

const block = (kind) => read("docs/recipes.md").match(new RegExp(`\`\`\`${kind}\n(.*?)\`\`\``, "s"))[1];
const server = await startServer({ command: [BINARY] });
after(server.stop);
const [ann, bob] = await Promise.all(
  ["ann", "bob"].map((name) => server.user(`${name}@example.com`, { connect: { storage: "memory" } })),
);

test("Yjs: edits made at once converge, and a merge loses none", async () => {
  const { code } = await transform(block("ts"), { loader: "ts" });
  const module = code.replace('"yjs"', JSON.stringify(import.meta.resolve("yjs")));
  const { bind } = await import(`data:text/javascript,${encodeURIComponent(module)}`);
  const errors = [];
  const edit = (account) => {
    const doc = new Y.Doc();
    return { text: doc.getText(), ...bind(account, doc, (error) => errors.push(error)) };
  };
  const account = await ann.createAccount({ name: "Draft" });
  await account.put("title", "Not an update");
  await join(account, bob);
  const offline = await bob.openAccount(account.id, { offline: true });
  const [anns, bobs] = [edit(account), edit(offline)];
  const agree = (length) =>
    waitFor(() => anns.text.length === length && String(anns.text) === String(bobs.text), "the same text");

  anns.text.insert(0, "bread ");
  bobs.text.insert(0, "käse ");
  await agree(11);
  assert.equal(account.list("doc/").length, 2, "nobody writes back what they received");

  bobs.text.insert(0, "milk ");
  await anns.merge();
  await agree(16);
  assert.equal(account.list("doc/").length, 2);
  await Promise.all([anns.merge(), bobs.merge()]);
  await offline.flush();
  await account.sync();
  const later = edit(account);
  assert.deepEqual(String(later.text).trim().split(" ").sort(), ["bread", "käse", "milk"]);
  assert.deepEqual([errors, offline.rejected], [[], []]);
  for (const editor of [anns, bobs, later]) editor.stop();
});

test("the nightly job writes under its own name, goes on past a failure, and signs out", async () => {
  const job = await server.user("job@example.com");
  const [closed, home] = [
    await ann.createAccount({ name: "Shop" }),
    await ann.createAccount({ name: "Home" }),
  ];
  await home.putMany([
    ["expense/1", { cents: 450 }],
    ["expense/2", { cents: 50 }],
    ["plan", { cents: 9 }],
  ]);
  await join(closed, job, { role: "viewer" });
  await join(home, job);

  const env = { JOB_SERVER: server.url, JOB_EMAIL: job.login.email, JOB_PASSWORD: job.login.password };
  const night = startProgram([process.execPath, "--input-type=module", "--eval", block("js")], {
    cwd: ROOT,
    env,
  });
  assert.equal(await night.exited, 1);
  assert.match(night.output(), new RegExp(`^${closed.id}: [^\n]+\n$`));
  await home.sync();
  const [{ value, author }] = home.list("total");
  assert.deepEqual([value, author], [{ cents: 500 }, job.user.id]);
  assert.equal((await job.signIns()).length, 1);
});
