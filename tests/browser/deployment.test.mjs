// Browsers that lack something, and servers that are set up otherwise or have gone wrong.

import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import { after, test } from "node:test";
import { credentials, join, people, person } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { startSmtp } from "../support/smtp.mjs";
import { tempDir } from "../support/system.mjs";
import { audit } from "./audit.mjs";
import {
  addressOf,
  downloaded,
  gone,
  household,
  press,
  row,
  see,
  signIn,
  signUp,
  startBrowser,
  submit,
} from "./steps.mjs";

const server = await startServer({ database: "sqlite" });
const [ann, bob] = await people(server, "Ann", "Bob");
after(() => server.stop());
const visit = await startBrowser({
  args: ["--host-resolver-rules=MAP ledger.lan 127.0.0.1", "--no-proxy-server"],
});
/** 32 MiB, where Argon2id needs 64. */
const visitWithLittleMemory = await startBrowser({ args: ["--js-flags=--wasm-max-mem-pages=512"] });

test("plain http on a LAN name asks for HTTPS", async () => {
  const page = await visit(`http://ledger.lan:${server.port}/invite#${"A".repeat(43)}`, { permissions: [] });
  await see(page, "Keyfold needs HTTPS");
  await audit(page, "needs-https");
});

test("without WebAssembly or JavaScript, the page says what is missing", async () => {
  const page = await visit(server.url, {
    prepare: (page) => page.addInitScript("delete globalThis.WebAssembly"),
  });
  await see(page, "Keyfold needs WebAssembly");
  await audit(page, "needs-wasm");
  const plain = await visit(server.url, { javaScriptEnabled: false });
  assert.equal(await plain.getByRole("heading").innerText(), "Keyfold needs JavaScript");
});

test("when memory for Argon2id is refused, the form says so", async () => {
  const page = await visitWithLittleMemory(`${server.url}/sign-up`);
  await signUp(page, credentials("Cat"), "Sign up");
  await see(page, "doesn’t have enough free memory");
});

test("the Content-Security-Policy that every test runs under is strict, and enforced", async () => {
  const page = await visit(server.url);
  const headers = (await page.reload()).headers();
  assert.deepEqual(headers["content-security-policy"].match(/'[\w-]*unsafe[\w-]*'/g), ["'wasm-unsafe-eval'"]);
  assert.equal(headers["referrer-policy"], "no-referrer");
  const reported = page.waitForEvent("console", (message) => /Content.Security.Policy/.test(message.text()));
  const ran = await page.evaluate(() => {
    document.head.append(Object.assign(document.createElement("script"), { text: "window.ran = true" }));
    return "ran" in window;
  });
  await reported;
  assert.equal(ran, false);
  assert.notDeepEqual(page.problems.splice(0), []);
});

test("behind a reverse proxy under a path, pages, assets, API and links work", async (t) => {
  const outside = [];
  const proxy = await startProxy();
  const url = `${proxy.url}/apps/money`;
  const inner = await startServer({ args: ["--public-url", url] });
  t.after(() => inner.stop());
  proxy.target = inner;
  proxy.onRequest = (request) => {
    if (!request.path.startsWith("/apps/money/")) outside.push(request.path);
    request.path = request.path.slice("/apps/money".length) || "/";
  };
  const account = await household(await person(inner, "Dan", { url }));
  const page = await visit((await account.invite({ role: "admin" })).link);
  await signUp(page, credentials("Eve"));
  await press(page, "Members");
  await page.reload();
  await press(page, "Invite", "Create invitation");
  await see(page, `${url}/invite#`);
  assert.equal(page.url(), `${url}/accounts/${account.id}/members`);
  assert.deepEqual(outside, []);
  assert.deepEqual(
    proxy.exchanges.filter(({ reply }) => reply?.status === 404).map(({ request }) => request.path),
    [],
  );
});

test("when the mail server answers 550, the inviter sees it and can resend", async (t) => {
  const smtp = await startSmtp();
  smtp.refuse = () => 550;
  t.after(() => server.restart({ args: [] }).finally(smtp.stop));
  await server.restart({ args: smtp.args });

  const page = await visit(addressOf(server, await household(ann), "members"));
  await signIn(page, ann.login);
  await press(page, "Invite");
  await submit(
    page,
    { "Email addresses (optional)": "fay@example.com", "Let Keyfold email it": true },
    "Send invitation",
  );
  await page
    .getByRole("dialog")
    .getByText(/Email not delivered: .*550/)
    .waitFor();
  await audit(page, "not-delivered");
  await press(page, "Done");
  await row(page, "fay@example.com").getByText("Email not delivered").waitFor();
  smtp.refuse = undefined;
  await press(page, "Resend");
  await see(page, "Email sent");
});

test("after a backup is restored, the app stops, offers its copy, and warns of the undone removal", async () => {
  const account = await household(ann);
  await join(account, bob);
  const backup = tempDir("backup");
  await server.stop();
  cpSync(server.dataDir, backup, { recursive: true });
  await server.start();
  await account.removeMember(bob.user.id);
  await account.put("late", { payee: "After the backup", cents: -100 });
  const page = await visit(addressOf(server, await household(ann, "Too new for the backup")));
  await signIn(page, ann.login);
  await see(page, "Baker");
  await page.goto(addressOf(server, account));
  await see(page, "After the backup");

  await server.stop();
  rmSync(server.dataDir, { recursive: true });
  cpSync(backup, server.dataDir, { recursive: true });
  await server.start();
  // The backup is older than this sign-in, too.
  await signIn(page, ann.login);
  await see(page, "This account’s history has changed", "Review and go on");
  assert.match(await downloaded(page, "Export CSV"), /After the backup/);
  await audit(page, "history-rewritten");
  await press(page, "Review and go on");
  await see(page, "Bob is a member again");
  await audit(page, "history-review");
  await submit(page, { "Write back 1 record from this device": true }, "Go on");
  await gone(page, "history has changed");
  await see(page, "After the backup");
  await assert.rejects(bob.openAccount(account.id), { code: "forbidden" });

  await press(page, "Your accounts");
  await page.getByText("Accounts that you’re no longer in").click();
  await audit(page, "left-behind");
  await press(page, /Too new for the backup/);
  assert.match(await downloaded(page, "Export CSV"), /Baker/);
});
