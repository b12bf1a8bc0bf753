// For `keyfold/server`: what an app's back end can do to its users. It can end access, and list ids.

import { invalid } from "../errors.ts";
import type { AccountUser, Erasure, NamedUser, UserAccount } from "../generated/wire.ts";
import { hexId, only, requiredText, serverUrl, text } from "../inputs.ts";
import { Lifetime } from "../lifetime.ts";
import { pageOf, role } from "../transport/answers.ts";
import { Api } from "../transport/api.ts";
import { boolean, count, id, nullable, object, string } from "../transport/shapes.ts";

export type { AccountUser, UserAccount };

export interface AdminOptions {
  /** The Keyfold server. */
  url: string | URL;
  /** Its `KEYFOLD_ADMIN_TOKEN`. */
  token: string;
  fetch?: typeof fetch | undefined;
}

/** By the `sub` of their JWT, or by the address that they hold. Someone who has never unlocked is `not_found`. */
export type WhichUser = { externalId: string; email?: undefined } | { email: string; externalId?: undefined };

/** Every call can be repeated without harm. Every failure is a `KeyfoldError`. */
export class KeyfoldAdmin {
  readonly #api: Api;

  constructor(options: AdminOptions) {
    const {
      url,
      token,
      fetch = (input: RequestInfo | URL, init?: RequestInit) => globalThis.fetch(input, init),
    } = only(options, "url", "token", "fetch");
    const bare = requiredText(token, "`token`", 1_000);
    // The words in which `fetch` refuses a header would quote it.
    if (/[^!-~]/.test(bare)) throw invalid("`token` must be ASCII, with no blank in it.");
    this.#api = new Api({ url: serverUrl(url, "`url`"), fetch, timeout: 30_000 }, new Lifetime(), {
      token: bare,
    });
  }

  /** Ends their sign-ins, and refuses new ones. They keep their seats until an admin removes them. */
  async disableUser(user: WhichUser): Promise<void> {
    await this.#api.send("POST /admin/users/disable", { body: named(user) });
  }

  /** Lets them unlock again, and calls off an erasure that waits. */
  async enableUser(user: WhichUser): Promise<void> {
    await this.#api.send("POST /admin/users/enable", { body: named(user) });
  }

  /** Ends their sign-ins. They can unlock again. */
  async signOutUser(user: WhichUser): Promise<void> {
    await this.#api.send("POST /admin/users/sign-out", { body: named(user) });
  }

  /** Disables them now, and erases them after the server's waiting period. */
  async eraseUser(user: WhichUser): Promise<{ erasesAt: Date }> {
    const shape = object<Erasure>({ erasesAt: count });
    const { erasesAt } = await this.#api.ask("POST /admin/users/erase", shape, { body: named(user) });
    return { erasesAt: new Date(erasesAt) };
  }

  async accountsOf(user: WhichUser): Promise<UserAccount[]> {
    const shape = pageOf<UserAccount>({ accountId: id, role });
    return (await this.#api.list("/admin/users/accounts", shape, undefined, named(user))).items;
  }

  /** Each person once, in the order in which they came. */
  async members(accountId: string): Promise<AccountUser[]> {
    const shape = pageOf<AccountUser>({ userId: id, externalId: nullable(string), role, disabled: boolean });
    return (await this.#api.list(`/admin/accounts/${hexId(accountId, "`accountId`")}/members`, shape)).items;
  }
}

function named(user: WhichUser): NamedUser {
  const { externalId, email } = only<{ externalId?: unknown; email?: unknown }>(user, "externalId", "email");
  return {
    externalId: externalId === undefined ? null : text(externalId, "`externalId`"),
    email: email === undefined ? null : text(email, "`email`"),
  };
}
