import { randomUUID } from "node:crypto";
import { Keyfold, KeyfoldError } from "../index.ts";
import { address, checkOptions, USER_RULES, type UserOptions } from "./options.ts";
import type { Outbox } from "./outbox.ts";

/** What the person would type into a page. */
export interface Login {
  email: string;
  name: string;
  password: string;
  recoveryKey: string;
}

export type TestUser = Keyfold & { readonly login: Login };

/** The people of one server, and their clients. */
export class Users {
  readonly #url: string;
  readonly #outbox: Outbox;
  readonly #logins = new Map<string, Promise<Login>>();
  readonly #clients = new Set<Keyfold>();
  #closed = false;

  constructor(url: string, outbox: Outbox) {
    this.#url = url;
    this.#outbox = outbox;
  }

  async signedIn(email: string, options: UserOptions = {}): Promise<TestUser> {
    const key = address(email);
    checkOptions(options, USER_RULES);
    const client = await Keyfold.connect({ url: this.#url, ...options.connect });
    this.#clients.add(client);
    try {
      if (this.#closed) throw new KeyfoldError("closed", "The test server has been stopped.");
      const known = this.#logins.get(key);
      if (known) return Object.assign(client, { login: await signIn(client, await known, options) });
      const login = this.#signUp(client, email.trim(), options);
      this.#logins.set(key, login);
      login.catch(() => this.#logins.delete(key));
      return Object.assign(client, { login: await login });
    } catch (error) {
      client.close();
      throw error;
    }
  }

  close(): void {
    this.#closed = true;
    for (const client of this.#clients) client.close();
    this.#clients.clear();
  }

  async #signUp(client: Keyfold, email: string, options: UserOptions): Promise<Login> {
    const { name = email.slice(0, email.lastIndexOf("@")), password = randomUUID() } = options;
    // Someone may have begun to sign up with this address before.
    const earlier = await this.#outbox.all(email);
    const { recoveryKey } = await client.signUp({ email, name, password });
    if ((await client.serverInfo()).verifiesEmail) {
      // The server's spelling of the address is the one that it mails.
      const to = client.user?.email ?? email;
      const { code } = await this.#outbox.next(to, (mail) => mail.code && !earlier.includes(mail));
      await client.verifyEmail(code as string);
    }
    return { email, name, password, recoveryKey };
  }
}

async function signIn(
  client: Keyfold,
  login: Login,
  { password = login.password }: UserOptions,
): Promise<Login> {
  await client.signIn({ email: login.email, password });
  return { ...login, password };
}
