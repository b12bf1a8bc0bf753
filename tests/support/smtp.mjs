// A real SMTP server on loopback.

import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { SMTPServer } from "smtp-server";
import { certificate } from "./certificate.mjs";
import { parseMail } from "./outbox.mjs";
import { waitFor } from "./wait.mjs";

const LOGIN = { username: "keyfold@example.com", password: "smtp p@ss/word" };

let tls;

/**
 * `security` is "none", "starttls" or "implicit"; the last two demand a login, and only under TLS.
 *
 * Gives `{ args, url, port, mails, tries, next(to), code(to), stop(), start() }`. `args` point a server at it.
 * `tries` lists each `{ to, at }`. Set `smtp.refuse = (to) => 550` to turn recipients away; it may be async.
 */
export async function startSmtp({ security = "none" } = {}) {
  const secured = security !== "none";
  if (secured) tls ??= certificate();
  const options = {
    ...(secured ? { key: tls.key, cert: tls.cert } : { disabledCommands: ["STARTTLS", "AUTH"] }),
    secure: security === "implicit",
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth({ username, password }, _, done) {
      const right = username === LOGIN.username && password === LOGIN.password;
      done(right ? null : new Error("Wrong login"), { user: username });
    },
    async onRcptTo({ address }, _, done) {
      smtp.tries.push({ to: address, at: Date.now() });
      const responseCode = await smtp.refuse?.(address);
      done(responseCode ? Object.assign(new Error(`No mail for <${address}>`), { responseCode }) : null);
    },
    async onData(stream, { secure, envelope }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      smtp.mails.push({ ...(await parseMail(await buffer(stream))), secure, recipients });
      done();
    },
  };

  let listener;
  const taken = new Set();
  const smtp = {
    mails: [],
    tries: [],
    async start() {
      // A client with the wrong kind of TLS is an error here, and the very thing that some tests want.
      listener = new SMTPServer(options).on("error", () => {});
      await once(listener.listen(smtp.port ?? 0, "127.0.0.1").unref(), "listening");
      smtp.port = listener.server.address().port;
    },
    stop: () => new Promise((resolve) => listener.close(resolve)),
    /** Waits for a mail to this address that no earlier call has returned. */
    async next(to) {
      const find = () => smtp.mails.find((mail) => mail.recipients.includes(to) && !taken.has(mail));
      const mail = await waitFor(find, `a mail to ${to}`);
      taken.add(mail);
      return mail;
    },
    code: async (to) => (await smtp.next(to)).code,
  };
  await smtp.start();

  const login = `${encodeURIComponent(LOGIN.username)}:${encodeURIComponent(LOGIN.password)}`;
  smtp.url = {
    none: `smtp://127.0.0.1:${smtp.port}`,
    starttls: `smtp://${login}@127.0.0.1:${smtp.port}?tls=required`,
    implicit: `smtps://${login}@127.0.0.1:${smtp.port}`,
  }[security];
  smtp.trust = secured ? ["--extra-ca", tls.caFile] : [];
  smtp.args = ["--smtp-url", smtp.url, "--mail-from", "Keyfold <keyfold@example.com>", ...smtp.trust];
  return smtp;
}
