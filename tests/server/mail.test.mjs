import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { person } from "../support/people.mjs";
import { startServer } from "../support/server.mjs";
import { startSmtp } from "../support/smtp.mjs";
import { waitFor } from "../support/wait.mjs";
import { call, count, tap } from "./requests.mjs";
import "../support/quick-passwords.mjs";

const NAME = `Ann <b>"O'Neil"</b> 🎉 آنا`;
const RETRY = ["--mail-retry", "0.2"];

/** A server, a mail server, and an account whose owner can have invitations mailed. */
async function household(options = {}) {
  const smtp = await startSmtp();
  const server = await startServer({ args: [...smtp.args, ...RETRY], ...options });
  const wire = tap();
  const ann = await person(server, NAME, { verified: false, ...wire });
  const account = await ann.createAccount({ name: "Tom & <i>Jerry</i> בית" });
  const mail = (email, terms) => account.invite({ email, sendEmail: true, ...terms });
  await assert.rejects(mail("early@example.com"), { code: "email_unverified" });
  await ann.verifyEmail(await smtp.code(ann.login.email));
  const delivery = (invite, state) =>
    waitFor(async () => {
      const { delivery } = (await account.invitations()).find(({ id }) => id === invite.id);
      return delivery.state === state && delivery;
    }, `the mail to be ${state}`);
  return { smtp, server, ann, wire, account, mail, delivery };
}

describe("one server", () => {
  let home;
  before(async () => {
    home = await household();
  });

  test("both parts carry inviter, account, message, link and expiry, all as text", async () => {
    const message = `<script>alert("x")</script> 😀 שלום\r\nBcc: other@example.com\n.\nEnd`;
    const invite = await home.mail("bob+home@example.com", { message });
    const { subject, text, html, raw, recipients } = await home.smtp.next("bob+home@example.com");

    assert.equal(subject, `${NAME} invited you to Tom & <i>Jerry</i> בית`);
    const expiry = invite.expiresAt.toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
    for (const part of [text, html]) {
      for (const fact of [invite.link, expiry, home.ann.login.email, "🎉 آنا", "😀 שלום", "End"]) {
        assert.ok(part.includes(fact), fact);
      }
    }
    assert.ok(text.includes(NAME) && text.includes('> <script>alert("x")</script>'));
    assert.ok(html.includes("&lt;script&gt;") && html.includes("Tom &amp; &lt;i&gt;"));
    assert.doesNotMatch(html, /<(script|b|i)>/);
    assert.doesNotMatch(raw, /^Bcc:/m);
    assert.deepEqual(recipients, ["bob+home@example.com"]);
    await home.delivery(invite, "sent");
    assert.equal(await count(home.server, "mail"), 0, "a sent mail is erased");
  });

  test("an inviter can neither add a header nor choose a foreign page", async () => {
    const invite = await home.mail("headers@example.com");
    await home.smtp.next("headers@example.com");
    const { route, body, headers } = home.wire.last(`POST /accounts/${home.account.id}/invitations`);
    const resend = (changes) =>
      call(home.server, `${route}/${invite.id}/resend`, { ...body.mail, ...changes }, headers);

    assert.match((await resend({ inviteUrl: "https://elsewhere.example/" })).detail ?? "", /^inviteUrl/);
    await resend({ accountName: "Home\r\nX-Added: yes" });
    assert.doesNotMatch((await home.smtp.next("headers@example.com")).raw, /^X-Added/m);
  });

  test("a change to the login is told, with what to do and with no link", async () => {
    await home.ann.replaceRecoveryKey();
    const { subject, text, html, links } = await home.smtp.next(home.ann.login.email);
    assert.equal(subject, "Your Keyfold recovery key was replaced");
    for (const part of [text, html])
      assert.match(part, /from Node\..*If it was not, sign in with your password/s);
    assert.deepEqual(links, []);
  });

  test("a 550 is shown to the inviter and not retried; a resend adds no row", async () => {
    home.smtp.refuse = () => 550;
    const invite = await home.mail("gone@example.com");
    assert.match((await home.delivery(invite, "failed")).detail, /550/);
    assert.equal(await count(home.server, "mail"), 0);

    home.smtp.refuse = undefined;
    const rows = (await home.account.invitations()).length;
    await home.account.resendInvite(invite.id);
    assert.equal((await home.smtp.next("gone@example.com")).links[0], invite.link);
    await home.delivery(invite, "sent");
    assert.equal((await home.account.invitations()).length, rows);
    assert.doesNotMatch(home.server.log(), /example\.com/);
  });

  test("each wait after a 451 is twice the one before", async () => {
    const tries = () => home.smtp.tries.filter(({ to }) => to === "busy@example.com");
    home.smtp.refuse = () => tries().length < 4 && 451;
    await home.delivery(await home.mail("busy@example.com"), "sent");
    const waits = tries().map(({ at }, index, all) => at - all[index - 1]?.at);
    assert.equal(waits.length, 4);
    assert.ok(waits[1] >= 200 && waits[2] >= 400 && waits[3] >= 800, String(waits));
    home.smtp.refuse = undefined;
  });

  test("mail outlasts a mail server that is down and a restart, unless its invitation is revoked", async () => {
    await home.smtp.stop();
    const [kept, revoked] = [await home.mail("kept@example.com"), await home.mail("revoked@example.com")];
    assert.match((await home.delivery(kept, "retrying")).detail, /could not be reached/);
    await home.account.revokeInvite(revoked.id);
    await home.server.restart();
    await home.smtp.start();

    await home.smtp.next("kept@example.com");
    await waitFor(async () => (await count(home.server, "mail")) === 0, "the queue to empty");
    assert.ok(!home.smtp.tries.some(({ to }) => to === "revoked@example.com"));
  });

  describe("TLS", () => {
    let count = 0;
    const through = async (args) => {
      await home.server.restart({ args });
      const to = `tls${++count}@example.com`;
      return { to, invite: await home.mail(to) };
    };

    for (const security of ["implicit", "starttls"]) {
      test(`${security} works, with a login`, async () => {
        const smtp = await startSmtp({ security });
        assert.equal((await smtp.next((await through(smtp.args)).to)).secure, true);
      });
    }

    const swapped = ({ url, trust }, from, to) => ["--smtp-url", url.replace(from, to), ...trust];
    for (const [fault, security, args, cause] of [
      [
        "smtps:// on a STARTTLS port",
        "starttls",
        (smtp) => swapped(smtp, /smtp(.*)\?.*/, "smtps$1"),
        /use smtp:/,
      ],
      ["smtp:// on an implicit TLS port", "implicit", (smtp) => swapped(smtp, "smtps", "smtp"), /use smtps:/],
      [
        "a server without STARTTLS",
        "none",
        (smtp) => swapped(smtp, /$/, "?tls=required"),
        /not offer STARTTLS/,
      ],
      ["an unknown authority", "starttls", (smtp) => ["--smtp-url", smtp.url], /certificate is not trusted/],
      ["a wrong password", "implicit", (smtp) => swapped(smtp, "word", "ward"), /user name and password/],
    ]) {
      test(`${fault} is named as the cause`, async () => {
        const smtp = await startSmtp({ security });
        const { invite } = await through(args(smtp));
        assert.match((await home.delivery(invite, "retrying")).detail, cause);
        assert.deepEqual(smtp.mails, []);
        await home.account.revokeInvite(invite.id);
      });
    }
  });
});

test("every mail carries the operator's product name, and links to their own pages", async () => {
  const app = "https://app.example/notes";
  const args = ["--product-name", "Acme & Co", "--allow-origin", "https://app.example", "--app-url", app];
  const server = await startServer({ args });
  const ann = await person(server, "Ann", { verified: false });
  const mails = [await server.outbox.next(ann.login.email)];
  await ann.verifyEmail(mails[0].code);
  await ann.requestReset(ann.login.email);
  mails.push(await server.outbox.next(ann.login.email));
  await (await ann.createAccount({ name: "Home" })).invite({ email: "bob@example.com", sendEmail: true });
  mails.push(await server.outbox.next("bob@example.com"));
  await ann.replaceRecoveryKey();
  mails.push(await server.outbox.next(ann.login.email));

  assert.deepEqual(
    mails.map(({ links }) => links[0]?.split("#")[0]),
    [`${app}/verify`, `${app}/reset`, `${app}/invite`, undefined],
  );
  for (const { subject, text, html, raw } of mails) {
    assert.ok(
      subject.includes("Acme & Co") && text.includes("Acme & Co") && html.includes("Acme &amp; Co"),
      raw,
    );
    assert.doesNotMatch(raw, /Keyfold|ledger|\{product/);
  }
});

test("no mail is taken by two replicas", async () => {
  const { smtp, server, mail } = await household({ database: "postgres" });
  const options = { args: [...smtp.args, ...RETRY], databaseUrl: server.databaseUrl };
  const replicas = [server, await startServer(options), await startServer(options)];
  // Slow answers keep several replicas at work, and the retries fall due for all of them at once.
  const refused = new Set();
  smtp.refuse = async (to) => {
    await sleep(50);
    return !refused.has(to) && refused.add(to) && 451;
  };
  const addresses = Array.from({ length: 24 }, (_, index) => `guest${index}@example.com`);
  for (const address of addresses) await mail(address);
  await waitFor(async () => (await count(server, "mail")) === 0, "the queue to empty");
  await Promise.all(replicas.map((replica) => replica.stop()));

  assert.deepEqual(
    smtp.mails
      .slice(1)
      .map(({ to }) => to)
      .sort(),
    addresses.sort(),
  );
  assert.ok(replicas.filter((replica) => replica.log().includes("not delivered")).length > 1);
});
