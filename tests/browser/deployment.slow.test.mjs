// Browsers that lack something, and servers that are set up otherwise or have gone wrong.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { credentials, person } from "../support/people.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startServer } from "../support/server.mjs";
import { startSmtp } from "../support/smtp.mjs";
import { audit } from "./audit.mjs";
import { addressOf, household, press, row, see, signIn, signUp, startBrowser, submit } from "./steps.mjs";

const server = await startServer({ database: "sqlite" });
const ann = await person(server, "Ann");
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
