// The invitee's side: every way in, and every refusal.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { credentials, newDevice, people } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { audit } from "./audit.mjs";
import {
  addressOf,
  fill,
  gone,
  household,
  press,
  see,
  signIn,
  signUp,
  startBrowser,
  submit,
} from "./steps.mjs";

const server = await startServer({ args: ["--log-level", "debug"] });
const [ann, bob, cat] = await people(server, "Ann", "Bob", "Cat");
after(() => server.stop());
const visit = await startBrowser();

const bobs = await visit(`${server.url}/sign-in`, { kept: true });
await signIn(bobs, bob.login);

const statusOf = async (account, { id }) => (await account.invitations()).find((row) => row.id === id).status;

test("someone signed in joins with one click, and their old link leads back to the account", async () => {
  const account = await household(ann);
  const { link } = await account.invite({ role: "viewer", expiresIn: null });
  await bobs.goto(link);
  await see(bobs, "Viewer: you can read", "Doesn’t expire");
  await audit(bobs, "invitation-signed-in");
  await press(bobs, "Join");
  await see(bobs, "Baker");
  await bobs.goto(link);
  await see(bobs, "already a member", "Baker");
  assert.equal(bobs.url(), addressOf(server, account));
});

for (const way of ["link", "code"]) {
  test(`a newcomer whose ${way} is withdrawn as they sign up is told so, and shown their recovery key`, async () => {
    const account = await household(ann);
    const { id, link, token } = await account.invite({ format: way });
    const withdraw = (route) => account.revokeInvite(id).then(() => route.continue());
    const prepare = (page) => page.route(/invitations\/accept$/, withdraw, { times: 1 });
    const page = await visit(way === "link" ? link : `${server.url}/join`, { prepare });
    if (way === "code") await fill(page, { "Invitation code": token });
    const login = credentials("Late");
    await signUp(page, login);
    await see(page, "This invitation was withdrawn", "Your login is ready");
    await audit(page, `join-failed-${way}`);
    const recoveryKey = await page.locator(".secret").textContent();
    await press(page, "I have saved it");
    await gone(page, "Your login is ready");
    await (await newDevice(server, { login })).confirmIdentity({ recoveryKey });
  });
}

test("a newcomer reads the invitation and fills in the form before the main wasm module has come", async () => {
  const { link } = await (await household(ann)).invite();
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const prepare = (page) => page.route(/keyfold-.*\.wasm$/, (route) => held.then(() => route.continue()));
  const page = await visit(link, { prepare });
  await see(page, "Ann invited you to");
  await signUp(page, credentials("Early"));
  await audit(page, "invitation-before-wasm");
  release();
  await see(page, "Baker");
});

test("a sign-in in another tab reaches an invitation that still waits for the main wasm module", async () => {
  const { link } = await (await household(ann)).invite();
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const prepare = (page) => page.route(/\.wasm$/, (route) => held.then(() => route.continue()));
  const page = await visit(link, { prepare });
  const other = await page.context().newPage();
  await other.goto(`${server.url}/sign-in`);
  await signIn(other, cat.login);
  release();
  await press(page, "Join");
  await see(page, "Baker");
});

test("a link whose # a mail app has turned into %23 works, and is not logged", async () => {
  const { link, token } = await (await household(ann)).invite();
  await bobs.goto(link.replace("#", "%23"));
  await see(bobs, "Ann invited you to");
  assert.equal(bobs.url(), `${server.url}/invite`);
  await press(bobs, "Join");
  await see(bobs, "Baker");
  assert.match(server.log(), /invitations\/accept/);
  assert.ok(!server.log().includes(token));
});

test("a mail scanner that presses every button leaves the invitation untouched", async () => {
  const account = await household(ann);
  const invite = await account.invite();
  const page = await visit(invite.link);
  await see(page, "invited you to");
  const pressed = await page.evaluate(async () => {
    const labels = new Set();
    for (let round = 0; round < 3; round += 1) {
      const { shadowRoot } = document.querySelector("keyfold-invitation");
      // A scanner presses no links, and this one leads away.
      for (const button of [document, shadowRoot].flatMap((root) => [
        ...root.querySelectorAll("button:not(.forgot)"),
      ])) {
        labels.add(button.textContent);
        button.click();
      }
      await new Promise(requestAnimationFrame);
    }
    return [...labels];
  });
  assert.ok(pressed.includes("Sign up and join") && pressed.includes("Sign in and join"), String(pressed));
  await page.context().close();
  assert.equal(await statusOf(account, invite), "pending");
  assert.equal((await cat.acceptInvite(invite.link)).status, "joined");
});

test("an invitee who verifies on another device is let in by the first tab", async () => {
  const account = await household(ann);
  const invite = await account.invite({ email: "dan+home@example.com" });
  const page = await visit(invite.link);
  await signUp(page, { ...credentials("Dan"), email: "dan@example.com" });
  await see(page, "sent to another address");
  await submit(page, { "Email address": "Dan+Home@Example.com " }, "Sign up and join");
  await see(page, "Check your email");
  await audit(page, "code");

  const mail = await server.outbox.next("dan+home@example.com");
  const phone = await visit(mail.links.find((link) => link.includes("/verify#")));
  await see(phone, "Confirm your email address");
  await audit(phone, "verify-link");
  await press(phone, "Confirm my address");
  await see(phone, "Your address is confirmed");
  await audit(phone, "verified");
  await see(page, "Baker", "Save your recovery key");
  assert.deepEqual(await server.outbox.all("dan@example.com"), []);
});

test("a code, an address, a name and a password are one form; a dead code makes no user", async () => {
  const account = await household(ann);
  const eve = credentials("Eve");
  const dead = await account.invite({ format: "code" });
  await account.revokeInvite(dead.id);
  const { token } = await account.invite({ format: "code", email: eve.email });
  const page = await visit(`${server.url}/join`);
  await fill(page, { "Invitation code": dead.token });
  await signUp(page, eve);
  await page
    .getByRole("alert")
    .getByText(/revoked|withdrawn/)
    .waitFor();
  await audit(page, "join-by-code");
  await submit(page, { "Invitation code": ` ${token.slice(0, 11)} ${token.slice(11)} ` }, "Sign up and join");
  const code = await server.outbox.code(eve.email);
  await submit(page, { "6-digit code": code === "000000" ? "111111" : "000000" }, "Confirm and join");
  await page.getByRole("alert").waitFor();
  await submit(page, { "6-digit code": `${code.slice(0, 3)} ${code.slice(3)}` }, "Confirm and join");
  await see(page, "Baker");
});

test("Cat's invitation, opened while Bob is signed in, offers to switch and stays unused", async () => {
  const account = await household(ann);
  const invite = await account.invite({ email: cat.login.email });
  const page = await visit(`${server.url}/sign-in`);
  await signIn(page, bob.login);
  await page.goto(invite.link);
  await see(page, "This invitation is for someone else");
  assert.ok(!(await page.content()).includes(cat.login.email));
  await audit(page, "refused-other-address");
  assert.equal(await statusOf(account, invite), "pending");
  await press(page, "Sign out and switch", "Sign out anyway", "Sign in");
  await audit(page, "invitation-sign-in");
  await signIn(page, cat.login, "Sign in and join");
  await see(page, "Baker");
});

test("used, revoked, unknown and incomplete links each have their own page", async () => {
  const account = await household(ann);
  const [used, revoked] = [await account.invite(), await account.invite()];
  await cat.acceptInvite(used.link);
  await account.revokeInvite(revoked.id);
  const page = await visit(server.url);
  for (const [name, link, title] of [
    ["used", used.link, "This invitation has been used"],
    ["revoked", revoked.link, "This invitation was withdrawn"],
    ["unknown", `${server.url}/invite#${"A".repeat(43)}`, "We can’t find this invitation"],
    ["incomplete", used.link.slice(0, -9), "This link is incomplete"],
    ["no-page", `${server.url}/nowhere`, "There is no such page"],
  ]) {
    await page.goto(link);
    await see(page, title);
    await audit(page, `refused-${name}`);
  }
});

test("an invitation that expires with its page open says so, and a new one works", async () => {
  const account = await household(ann);
  // On a busy machine, a short life may be over before the page is up.
  for (let expiresIn = 3, seenAlive = false; !seenAlive; expiresIn *= 2) {
    await bobs.goto(server.url);
    await bobs.goto((await account.invite({ email: bob.login.email, expiresIn })).link);
    seenAlive = (await bobs.getByRole("heading", { level: 1 }).innerText()).includes("invited you");
  }
  await see(bobs, "This invitation has expired");
  await audit(bobs, "refused-expired");
  await bobs.goto((await account.invite({ email: bob.login.email })).link);
  await press(bobs, "Join");
  await see(bobs, "Baker");
});

test("a tab that dies before the reply to its accept still has the account", async () => {
  const account = await household(ann, "Allotment");
  const fay = credentials("Fay");
  const page = await visit((await account.invite()).link);
  const accepted = new Promise((resolve) =>
    page.route("**/invitations/accept", (route) => resolve(route.fetch())),
  );
  await signUp(page, fay);
  assert.ok((await accepted).ok());
  await page.context().close();

  const again = await visit(`${server.url}/sign-in`);
  await signIn(again, fay);
  await press(again, /Allotment/);
  await see(again, "Baker");
});

test("with open sign-up and verification off, the first user and invitees get in, and are told", async (t) => {
  const [gus, hal] = [credentials("Gus"), credentials("Hal")];
  const closed = await startServer({
    args: ["--sign-up", "invited", "--first-user", gus.email, "--verify-email", "off"],
  });
  t.after(() => closed.stop());
  const page = await visit(`${closed.url}/sign-up`);
  await see(page, "Sign-up is by invitation");
  await audit(page, "sign-up-closed");
  await press(page, "I’m this server’s first user");
  await signUp(page, hal, "Sign up");
  await page.getByRole("alert").waitFor();
  await signUp(page, gus, "Sign up");
  await press(page, "New account");
  await submit(page, { Name: "Club" }, "Create account");
  await press(page, "Members");
  await see(page, "Email addresses are unchecked on this server");
  await press(page, "Invite");
  await submit(page, { "Email addresses (optional)": hal.email }, "Create invitation");

  const invitee = await visit(await page.locator(".secret").innerText());
  await signUp(invitee, hal);
  await see(invitee, "No transactions yet");
});
