// What all the elements on a page know of one client.

import type { Keyfold, LoginSecurity, ProviderLogin, ServerInfo, User } from "keyfold";
import { isKeyfolds } from "../../ui/explain.ts";
import { Store } from "../../ui/store.ts";

const sessions = new WeakMap<Keyfold, Session>();

export class Session {
  readonly keyfold: Keyfold;
  readonly currentUser: Store<User | null>;
  /** Null until the server has answered. */
  readonly serverInfo = new Store<ServerInfo | null>(null);
  /** How the login stands. Null until the server has answered for the present user. */
  readonly standing = new Store<LoginSecurity | null>(null);
  /** An identity provider has vouched for someone, who has not unlocked their keys yet. */
  readonly providerLogin = new Store<ProviderLogin | null>(null);
  /** Kept in memory only, from when it is made until the person says that it is saved. */
  readonly unsavedRecoveryKey = new Store<string | null>(null);
  /** Counts what was done to members from this page. A mark that a device puts on one is no event of the account's. */
  readonly memberEdits = new Store(0);
  #asked = 0;
  #shown = 0;

  static of(keyfold: Keyfold): Session {
    const session = sessions.get(keyfold) ?? new Session(keyfold);
    sessions.set(keyfold, session);
    return session;
  }

  private constructor(keyfold: Keyfold) {
    this.keyfold = keyfold;
    this.currentUser = new Store(keyfold.user);
    keyfold.onUserChange(() => {
      const [before, user] = [this.currentUser.value, keyfold.user];
      if (user) this.providerLogin.set(null);
      if (before?.id !== user?.id) {
        if (before) this.unsavedRecoveryKey.set(null);
        this.#shown = this.#asked;
        this.standing.set(null);
      }
      this.currentUser.set(user);
    });
    this.refresh();
  }

  /** Failures are not shown: each screen works without these answers, and reports its own requests. */
  readonly refresh = (): void => {
    this.keyfold.serverInfo().then(
      (info) => this.serverInfo.set(info),
      () => {},
    );
    if (this.keyfold.user) this.keyfold.refreshUser().catch(() => {});
  };

  /** Holds the recovery key that `call` makes, also if it fails afterwards. One that may not work is not shown. */
  readonly keepingKey = async <T extends { recoveryKey?: string }>(call: Promise<T>): Promise<T> => {
    try {
      const result = await call;
      if (result.recoveryKey) this.unsavedRecoveryKey.set(result.recoveryKey);
      return result;
    } catch (error) {
      if (isKeyfolds(error) && error.recoveryKey && !error.inDoubt && this.keyfold.user)
        this.unsavedRecoveryKey.set(error.recoveryKey);
      throw error;
    }
  };

  /** An answer is not shown once a newer one, or another user, has overtaken it. */
  readonly refreshStanding = async (): Promise<LoginSecurity> => {
    const number = ++this.#asked;
    const answer = await this.keyfold.security();
    if (number > this.#shown) {
      this.#shown = number;
      this.standing.set(answer);
    }
    return answer;
  };
}
