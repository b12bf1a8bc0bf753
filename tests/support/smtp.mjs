// A real SMTP server on loopback.

import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { parseMail } from "keyfold/testing";
import { SMTPServer } from "smtp-server";
import { certificate } from "./certificate.mjs";
import { waitFor } from "./wait.mjs";

const LOGIN = { username: "keyfold@example.com", password: "smtp p@ss/word" };

let tls;

/**
 * `security` is "none", "starttls" or "implicit"; the last two demand a login, and only under TLS.
 *
 * Gives `{ args, url, port, mails, tries, next(to), code(to), stop(), start() }`. `args` point a server at it.
 * `tries` lists each `{ to, at }`. Set `smtp.refuse = (to) => 550` to turn recipients away; it may be async,
 * and may give a whole reply such as "550 5.4.5 Daily quota". `smtp.greet()` and `smtp.accept(mail)` are awaited before
 * the greeting and the last reply. `password`, `keys` and any other option replace the server's own.
 */
export async function startSmtp({
  security = "none",
  password: wanted = LOGIN.password,
  keys,
  ...more
} = {}) {
  const secured = security !== "none";
  if (secured) tls ??= certificate();
  const options = {
    ...(secured
      ? { key: (keys ?? tls).key, cert: (keys ?? tls).cert }
      : { disabledCommands: ["STARTTLS", "AUTH"] }),
    secure: security === "implicit",
    disableReverseLookup: true,
    closeTimeout: 100,
    async onConnect(_, done) {
      await smtp.greet?.();
      done();
    },
    onAuth({ username, password }, _, done) {
      smtp.logins += 1;
      const right = username === LOGIN.username && password === wanted;
      done(right ? null : new Error("Wrong login"), { user: username });
    },
    async onRcptTo({ address }, _, done) {
      smtp.tries.push({ to: address, at: Date.now() });
      const reply = await smtp.refuse?.(address);
      const [responseCode, words] = [Number.parseInt(reply, 10), String(reply).slice(4) || "No mail"];
      done(responseCode ? Object.assign(new Error(`${words} for <${address}>`), { responseCode }) : null);
    },
    async onData(stream, { secure, envelope }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      smtp.mails.push({ ...(await parseMail(await buffer(stream))), secure, recipients });
      await smtp.accept?.(smtp.mails.at(-1));
      done();
    },
    ...more,
  };

  let listener;
  const taken = new Set();
  const smtp = {
    mails: [],
    tries: [],
    logins: 0,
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
