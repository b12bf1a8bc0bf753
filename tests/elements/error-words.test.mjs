// The screens word an error by its fields, never by reading its message.

import assert from "node:assert/strict";
import { test } from "node:test";
import { build } from "esbuild";
import { household, neighbourhood, refused } from "../sdk/household.mjs";
import { join, person, visitor } from "../support/people.mjs";
import { ROOT } from "../support/system.mjs";
import "../support/quick-passwords.mjs";

const contents = ["explain.ts", "wording.ts", "wrong-password.ts"]
  .map((file) => `export * from "./web/ui/${file}";`)
  .join("\n");
const bundle = { stdin: { contents, resolveDir: ROOT }, bundle: true, format: "esm", write: false };
const [{ text }] = (await build(bundle)).outputFiles;
const { explain, wording, wrongPassword } = await import(`data:text/javascript,${encodeURIComponent(text)}`);
wording.set({ texts: { account: "vault" } });

const { server, ann, bob, cat } = await neighbourhood();

test("the app's word stands for an account in the server's, the module's and the SDK's messages", async () => {
  const [account, bobs] = await household(ann, [bob, "viewer"]);
  const errors = [
    await refused(cat.openAccount(account.id), "forbidden", /not a member of this account,/),
    await refused(account.leave(), "forbidden", /The account needs its owner/),
    await refused(bobs.put("t2", 1), "forbidden", /read this account,/),
  ];
  for (const error of errors) assert.equal(explain(error), error.message.replaceAll("account", "vault"));
  assert.deepEqual(
    errors.map(({ reason }) => reason),
    [undefined, undefined, "role"],
  );
  // This one is the server's to refuse.
  const { reason, status } = await refused(bobs.destroy(), "forbidden", /Only the owner can delete/);
  assert.deepEqual([reason, status], ["role", 403]);
});

test("a name that has the word in it stays as it was typed", async () => {
  const dan = await person(server, "Dan");
  await join(await dan.createAccount({ name: "Joint account" }), bob);
  const error = await refused(dan.deleteUser(), "accounts_remain");
  assert.match(explain(error), /“Joint account”\. Transfer or delete each such vault /);
});

test("the advice on quotes goes with a refused password that has some", async () => {
  const stranger = await visitor(server);
  const words = async (password) => {
    const error = await refused(stranger.signIn({ ...ann.login, password }), "invalid_credentials");
    return wrongPassword(error, "No.").message;
  };
  assert.equal(await words("not her password"), "No.");
  assert.match(await words("it’s not her password"), /^No\. Quotes, dashes/);
});
