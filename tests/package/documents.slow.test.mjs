// examples/documents, started as its page says: two people in Chromium, and then its back end alone.

import assert from "node:assert/strict";
import { randomBytes, randomUUID } from "node:crypto";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join as joinPath } from "node:path";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { audit } from "../browser/audit.mjs";
import { launchBrowser, newPage } from "../support/browser.mjs";
import { credentials, join, person } from "../support/people.mjs";
import { startProgram } from "../support/program.mjs";
import { BINARY } from "../support/server.mjs";
import { ROOT, reservePort, tempDir } from "../support/system.mjs";
import { waitFor } from "../support/wait.mjs";

const env = {
  PORT: await reservePort(),
  KEYFOLD_PORT: await reservePort(),
  DATA_DIR: tempDir("documents"),
  KEYFOLD_BIN: BINARY,
};
const example = startProgram([process.execPath, joinPath(ROOT, "examples/documents/start.mjs")], { env });
const [, origin] = await example.printed(/Documents is at (\S+)\n/);
after(() => example.stop());

test("two people share a 20 MB PDF, one is removed, and nothing on disk is plaintext", async (t) => {
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
  async function signUp(url, who) {
    const [page, { email, password, name }] = [await newPage(browser), credentials(who)];
    await page.goto(url);
    await page.getByLabel("Email").waitFor();
    await page.reload();
    await page.getByLabel("Email").fill(email);
    await page.getByLabel("Password").fill(password);
    await page.getByLabel("Name").fill(name);
    await press(page, "Sign up");
    await page.getByRole("heading", { name: "Files" }).waitFor();
    return page;
  }
  const upload = (page, name, buffer) =>
    page.getByLabel("Add files").setInputFiles({ name, buffer, mimeType: "application/pdf" });
  async function download(page, name) {
    const [saved] = await Promise.all([page.waitForEvent("download"), press(page, `Download ${name}`)]);
    assert.equal(saved.suggestedFilename(), name);
    return readFileSync(await saved.path());
  }

  const line = "% The tenant shall keep the plum orchard.\n";
  const pdf = Buffer.concat([
    Buffer.from("%PDF-1.7\n"),
    Buffer.alloc(10e6, line),
    randomBytes(10e6),
    Buffer.from("\n%%EOF\n"),
  ]);
  const path = joinPath(tempDir("pdf"), "Lease of the orchard.pdf");
  writeFileSync(path, pdf);
  const ann = await signUp(origin, "Ann");
  await ann.getByLabel("Add files").setInputFiles(path);
  await ann.getByText("Lease of the orchard.pdf").waitFor();
  await press(ann, "Make a link");
  const bob = await signUp(await ann.getByText(`${origin}/join#`).textContent(), "<b>Bob</b>");
  assert.equal(bob.url(), `${origin}/`);
  assert.ok(pdf.equals(await download(bob, "Lease of the orchard.pdf")));
  const sent = bob.waitForRequest(
    (request) => request.method() === "PUT" && request.url().includes("/documents/"),
  );
  await upload(bob, "Receipt.pdf", Buffer.from("Paid in plums"));
  assert.equal(String(await download(ann, "Receipt.pdf")), "Paid in plums");
  await press(bob, "Share Lease of the orchard.pdf");
  const [client, shared] = [await newPage(browser), await bob.locator("#shared:not(:empty)").textContent()];
  await audit(bob, "documents");
  await client.goto(shared);
  await client.getByText("<b>Bob</b>").waitFor();
  await audit(client, "documents-shared");
  const [fetched] = await Promise.all([client.waitForEvent("download"), press(client, "Download")]);
  assert.ok(pdf.equals(readFileSync(await fetched.path())));
  await client.goto(shared);
  await client
    .getByRole("alert")
    .getByText(/used|opened/)
    .waitFor();
  assert.equal(
    (await fetch(`${origin}/api/shared`, { headers: { "document-ticket": randomUUID() } })).status,
    404,
  );

  const [list, { authorization }] = [(await sent).url().replace(/\/[^/]+$/, ""), (await sent).headers()];
  const bobsStatus = async () => (await fetch(list, { headers: { authorization } })).status;
  assert.equal(await bobsStatus(), 200);
  const answer = async (name, question, verdict) => {
    const [dialog] = await Promise.all([
      ann.waitForEvent("dialog").then((dialog) => dialog[verdict]().then(() => dialog)),
      press(ann, name),
    ]);
    assert.match(dialog.message(), question);
  };
  await answer("Delete Receipt.pdf", /Delete “Receipt.pdf” for everyone/, "dismiss");
  await answer("Remove <b>Bob</b>", /Remove <b>Bob<\/b> from/, "dismiss");
  assert.equal(String(await download(bob, "Receipt.pdf")), "Paid in plums");
  await answer("Delete Receipt.pdf", /for everyone/, "accept");
  await bob.getByText("Receipt.pdf").waitFor({ state: "detached" });
  await answer("Remove <b>Bob</b>", /from this folder/, "accept");
  await bob
    .getByRole("alert")
    .getByText(/a member/)
    .waitFor();
  await ann.getByText("<b>Bob</b>").waitFor({ state: "detached" });
  await waitFor(
    async () => (await bobsStatus()) === 401,
    "his token, which has minutes to live, to end",
    5_000,
  );
  await upload(ann, "Afterwards.pdf", Buffer.from("Bob has gone"));
  assert.equal(String(await download(ann, "Afterwards.pdf")), "Bob has gone");
  assert.deepEqual([...ann.problems, ...bob.problems], []);

  const paths = readdirSync(env.DATA_DIR, { recursive: true }).map((name) => joinPath(env.DATA_DIR, name));
  const disk = Buffer.concat(
    paths.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path)),
  );
  assert.ok(disk.length > pdf.length && disk.includes("CREATE TABLE documents"));
  for (const secret of [
    "%PDF-1.7",
    line,
    pdf.subarray(15e6, 15e6 + 32),
    "Lease of",
    "Receipt.pdf",
    "in plums",
    "has gone",
  ])
    assert.ok(!disk.includes(secret) && !paths.join().includes(secret), secret);
});

test("the back end refuses strangers, writing viewers and stale epochs", async (t) => {
  const server = { url: `http://127.0.0.1:${env.KEYFOLD_PORT}` };
  const [ann, bob] = await Promise.all(
    ["Ann", "Bob"].map((name) => person(server, name, { verified: false })),
  );
  t.after(() => [ann, bob].map((client) => client.close()));
  const [account, other] = [
    await ann.createAccount({ name: "Home" }),
    await bob.createAccount({ name: "Own" }),
  ];
  const viewer = await join(account, bob, { role: "viewer" });
  const token = (view, audience = "documents") => view.membershipToken({ audience });
  const seal = async () => ({
    details: Buffer.from(await account.encrypt("{}", "details")).toString("base64"),
    body: await buffer(await account.encryptFile(new Blob(["text"]), "file")),
  });
  const address = (id) => `${origin}/api/${account.id}/documents${id ? `/${id}` : ""}`;
  const headersOf = (jwt, details = "") => ({ authorization: `Bearer ${jwt}`, "document-details": details });
  const send = async (method, id, jwt, { details, body } = {}) =>
    (await fetch(address(id), { method, body, headers: headersOf(await jwt, details) })).status;

  const [id, old, oldToken] = [randomUUID(), await seal(), await token(account)];
  assert.equal(await send("PUT", id, oldToken, old), 204);
  assert.equal(await send("PUT", id, oldToken, old), 412);
  for (const stranger of ["", "nonsense", await token(other), await token(account, "another-api")])
    assert.deepEqual([await send("GET", "", stranger), await send("GET", id, stranger)], [401, 401]);
  assert.equal(await send("GET", id, token(viewer)), 200);
  assert.equal(await send("PUT", randomUUID(), token(viewer), old), 403);
  assert.equal(await send("DELETE", id, token(viewer)), 403);
  assert.equal(await send("PUT", randomUUID(), oldToken, { ...old, body: "plaintext" }), 400);

  const viewers = await token(viewer);
  const headers = { ...headersOf(oldToken, old.details), "content-length": old.body.length };
  const slow = request(address(randomUUID()), { method: "PUT", headers });
  const slowStatus = new Promise((resolve) =>
    slow.on("response", (answer) => resolve(answer.resume().statusCode)),
  );
  slow.write(old.body.subarray(0, 20));
  const uploads = () => readdirSync(joinPath(env.DATA_DIR, "documents/uploads"));
  await waitFor(() => uploads().length > 0);
  await account.removeMember(bob.user.id);
  const fresh = await seal();
  for (const stale of [
    { ...fresh, body: old.body },
    { ...fresh, details: old.details },
  ])
    assert.equal(await send("PUT", randomUUID(), token(account), stale), 409);
  await waitFor(async () => (await send("GET", id, viewers)) === 401);
  await waitFor(async () => (await send("PUT", id, oldToken, old)) === 409);
  slow.end(old.body.subarray(20));
  assert.equal(await slowStatus, 409);
  assert.equal(await send("PUT", randomUUID(), token(account), fresh), 204);
  assert.deepEqual(
    [await send("DELETE", id, token(account)), await send("GET", id, token(account))],
    [204, 404],
  );
  assert.deepEqual(uploads(), []);
});
