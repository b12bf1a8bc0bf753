import { existsSync } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { waitFor } from "./wait.mjs";

/** The mail that a server without SMTP writes to its data folder. */
export class Outbox {
  #folder;
  #parsed = new Map();
  #taken = new Set();

  constructor(dataDir) {
    this.#folder = join(dataDir, "outbox");
  }

  /** Every mail so far, oldest first: `{ to, subject, text, html, raw, code, links }`. */
  async all(to) {
    const names = existsSync(this.#folder) ? await readdir(this.#folder) : [];
    for (const name of names) {
      if (name.endsWith(".eml") && !this.#parsed.has(name)) this.#parsed.set(name, this.#read(name));
    }
    const mails = (await Promise.all(this.#parsed.values())).sort((a, b) => a.written - b.written);
    return mails.filter((mail) => to === undefined || mail.to.toLowerCase() === to.trim().toLowerCase());
  }

  /** Waits for a mail to this address that `matches`, and that no earlier call has returned. */
  next(to, matches = () => true) {
    return waitFor(async () => {
      const mail = (await this.all(to)).find((mail) => !this.#taken.has(mail) && matches(mail));
      this.#taken.add(mail);
      return mail;
    }, `a mail to ${to}`);
  }

  /** Waits for the next six-digit code sent to this address. */
  async code(to) {
    return (await this.next(to, (mail) => mail.code)).code;
  }

  async #read(name) {
    const file = join(this.#folder, name);
    return { ...(await parseMail(await readFile(file))), written: (await stat(file)).mtimeMs };
  }
}

export async function parseMail(raw) {
  // Slow to load, and many tests read no mail.
  const { simpleParser } = await import("mailparser");
  const { to, subject, text = "", html } = await simpleParser(raw);
  const links = text.match(/https?:\/\/[^\s<>]+/g) ?? [];
  const code = text.match(/(?<=^|\s)\d{6}(?=[\s.,]|$)/)?.[0];
  return { to: to?.value[0]?.address ?? "", subject, text, html, raw: raw.toString(), code, links };
}
