import assert from "node:assert/strict";
import { test } from "node:test";
import { person } from "../support/people.mjs";
import { startIntuit, startProvider } from "../support/provider.mjs";
import { startServer } from "../support/server.mjs";
import { audit } from "./audit.mjs";
import { household, press, saveRecoveryKey, see, signOut, startBrowser, submit } from "./steps.mjs";

const visit = await startBrowser();
const PASSPHRASE = "one the provider never sees";

async function serverWith(provider, t) {
  const server = await startServer({ args: provider.args });
  provider.register(server);
  t.after(() => server.stop());
  return server;
}

test("Connect with QuickBooks brings a newcomer in, and the token stays in the browser", async (t) => {
  const intuit = await startIntuit();
  const server = await serverWith(intuit, t);
  const account = await household(await person(server, "Ann"));
  const { link, token } = await account.invite({ email: "pat@example.com" });
  const requests = [];
  const page = await visit(link, {
    prepare: (page) => page.on("request", (request) => requests.push(request)),
  });
  await see(page, "Connect with QuickBooks");
  await audit(page, "invitation-provider");
  await press(page, "Connect with QuickBooks", "Cancel");
  await see(page, "The sign-in didn’t finish");
  await audit(page, "provider-cancelled");
  await press(page, "Start again", "Connect with QuickBooks");
  await submit(page, { Login: "pat@example.com" }, "Sign in");
  await see(page, "Choose a passphrase");
  await audit(page, "passphrase");
  await submit(page, { Passphrase: PASSPHRASE }, "Continue and join");
  await see(page, "Baker", "Pat Provided");

  const sent = JSON.stringify(
    requests.map((request) => [request.url().split("#")[0], request.headers(), request.postData()]),
  );
  assert.ok(sent.includes(`${intuit.url}/connect`));
  assert.ok(!sent.includes(token) && !sent.includes(PASSPHRASE));
});

test("a provider's user signs up, comes back, and recovers from a forgotten passphrase", async (t) => {
  const server = await serverWith(await startProvider(), t);
  const arrive = async () => {
    const page = await visit(`${server.url}/sign-in`);
    await press(page, "Continue with Example");
    await submit(page, { Login: "sam@example.com" }, "Sign in");
    return page;
  };
  const first = await arrive();
  await submit(first, { "Your name": "Sam", Passphrase: PASSPHRASE }, "Continue");
  const key = await saveRecoveryKey(first);
  await press(first, "New account");
  await submit(first, { Name: "Shop" }, "Create account");
  await see(first, "No transactions yet");

  const second = await arrive();
  await submit(second, { Passphrase: "not the right one" }, "Continue");
  await second.getByRole("alert").waitFor();
  await press(second, "Forgot your passphrase?");
  await submit(second, { "Recovery key": key, "New passphrase": "a newer passphrase" }, "Set new passphrase");
  await see(second, "Shop");
  await signOut(second);
  await press(second, "Sign in", "Continue with Example");
  await submit(second, { Passphrase: "a newer passphrase" }, "Continue");
  await see(second, "Shop");
});
