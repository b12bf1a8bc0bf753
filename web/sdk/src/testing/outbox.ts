import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Mail, parseMail } from "./mail.ts";
import { address, checkOptions, DEFAULT_TIMEOUT, OUTBOX_RULES, refuse } from "./options.ts";

const POLL_MS = 25;

/** The mail that a server without SMTP writes to its data folder. */
export class Outbox {
  readonly #folder: string;
  readonly #timeout: number;
  readonly #signal: AbortSignal | undefined;
  readonly #files = new Map<string, Promise<{ mail: Mail; written: number }>>();
  readonly #taken = new Set<Mail>();

  /** `timeout` is how many milliseconds to wait for a mail, and `signal` says that no more will come. */
  constructor(dataDir: string, options: { timeout?: number | undefined; signal?: AbortSignal } = {}) {
    const { timeout = DEFAULT_TIMEOUT, signal } = checkOptions(options, OUTBOX_RULES);
    this.#folder = join(dataDir, "outbox");
    this.#timeout = timeout;
    this.#signal = signal;
  }

  /** The mail so far, to this address or to anyone, oldest first. The server writes a mail just after it answers. */
  async all(to?: string): Promise<Mail[]> {
    const wanted = to === undefined ? undefined : address(to);
    // Listed and read in one turn, since the folder goes when the server ends.
    for (const name of existsSync(this.#folder) ? readdirSync(this.#folder) : []) {
      if (name.endsWith(".eml") && !this.#files.has(name)) this.#files.set(name, this.#read(name));
    }
    return (await Promise.all(this.#files.values()))
      .sort((a, b) => a.written - b.written)
      .map(({ mail }) => mail)
      .filter((mail) => wanted === undefined || mail.to.toLowerCase() === wanted);
  }

  /** Waits for a mail to this address that `matches`, and that no earlier wait has taken. */
  async next(to: string, matches: (mail: Mail) => unknown = () => true): Promise<Mail> {
    address(to);
    if (typeof matches !== "function") throw refuse("`matches` must be a function.");
    // Unlike the clock, this goes on under a test runner's fake timers.
    const deadline = AbortSignal.timeout(this.#timeout);
    for (;;) {
      const mails = await this.all(to);
      const mail = mails.find((mail) => !this.#taken.has(mail) && matches(mail));
      if (mail) {
        this.#taken.add(mail);
        return mail;
      }
      if (this.#signal?.aborted) throw new Error(`The server ended before such a mail came to ${to}.`);
      if (deadline.aborted) {
        // Not their subjects, which may hold a code.
        const others = `The outbox has ${mails.length} to that address, taken already or not matching.`;
        throw new Error(`No such mail came to ${to} in ${this.#timeout} ms. ${others}`);
      }
      await sleep(POLL_MS);
    }
  }

  /** Waits for the next six-digit code. */
  async code(to: string): Promise<string> {
    return (await this.next(to, (mail) => mail.code)).code as string;
  }

  /** Waits for the next link that contains `part`, such as `/invite` or `/reset`. */
  async link(to: string, part = ""): Promise<string> {
    if (typeof part !== "string") throw refuse("`part` must be a string.");
    const linkIn = ({ links }: Mail) => links.find((link) => link.includes(part));
    return linkIn(await this.next(to, linkIn)) as string;
  }

  async #read(name: string): Promise<{ mail: Mail; written: number }> {
    const file = join(this.#folder, name);
    return { written: statSync(file).mtimeMs, mail: await parseMail(readFileSync(file)) };
  }
}
