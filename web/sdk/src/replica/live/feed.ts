// A sign-in's one stream of news, for as long as anything listens. News only says where the server's chains end;
// what has changed is then fetched and verified as in any sync.

import { type KeyfoldError, toKeyfoldError } from "../../errors.ts";
import type { AccountHeads, AccountNews } from "../../generated/wire.ts";
import { Listeners } from "../../listeners.ts";
import { onWake } from "../../runtime/wake.ts";
import type { Session } from "../../user/session.ts";
import { type Hearer, stayConnected } from "./connection.ts";
import { type Follower, shareConnection } from "./leading.ts";
import { tabsOf } from "./tabs.ts";

export interface Listener extends Hearer {
  /** It has been removed, because the stream has ended for good. */
  onEnd(error: KeyfoldError): void;
}

const bySession = new WeakMap<Session, Feed>();

export class Feed implements Follower {
  /** Tells of each new connection, which shows that the server can be reached. */
  readonly connections = new Listeners<void>();
  readonly #session: Session;
  /** Each with whether it has been told how things stand. */
  readonly #listeners = new Map<Listener, boolean>();
  #heads: Map<string, AccountHeads> | "offline" | undefined;
  #running: AbortController | undefined;

  static of(session: Session): Feed {
    const feed = bySession.get(session) ?? new Feed(session);
    bySession.set(session, feed);
    return feed;
  }

  private constructor(session: Session) {
    this.#session = session;
  }

  get isConnected(): boolean {
    return typeof this.#heads === "object";
  }

  /** Its first news has `all`. Returns a function that removes it. */
  listen(listener: Listener): () => void {
    this.#listeners.set(listener, false);
    if (!this.#running) this.#start();
    queueMicrotask(() => this.#listeners.get(listener) === false && this.#tell(listener));
    return () => {
      if (this.#listeners.delete(listener) && this.#listeners.size === 0) this.#stop();
    };
  }

  state(): AccountNews | "offline" | undefined {
    if (typeof this.#heads !== "object") return this.#heads;
    return { all: true, inbox: true, accounts: [...this.#heads.values()], gone: [] };
  }

  onNews(news: AccountNews): void {
    if (news.all || typeof this.#heads !== "object") this.#heads = new Map();
    for (const account of news.accounts) this.#heads.set(account.id, account);
    for (const id of news.gone) this.#heads.delete(id);
    for (const listener of [...this.#listeners.keys()]) this.#tell(listener, news);
    if (news.all) this.connections.emit();
  }

  onOffline(): void {
    this.#heads = "offline";
    for (const listener of [...this.#listeners.keys()]) this.#tell(listener);
  }

  #tell(listener: Listener, news?: AccountNews): void {
    const state = (this.#listeners.get(listener) && news) || this.state();
    if (!state || !this.#listeners.has(listener)) return;
    this.#listeners.set(listener, true);
    if (state === "offline") listener.onOffline();
    else listener.onNews(state);
  }

  #start(): void {
    const [session, running, wakes] = [this.#session, new AbortController(), new Listeners<void>()];
    const { signal } = running;
    this.#running = running;
    signal.addEventListener(
      "abort",
      onWake(() => wakes.emit()),
    );
    const tabs = globalThis.navigator?.locks && tabsOf(session);
    const run = tabs
      ? shareConnection(session, tabs, this, wakes, signal)
      : stayConnected(session, this, wakes, signal);
    session.lifetime.race(run).catch((cause: unknown) => {
      if (signal.aborted) return;
      const listeners = [...this.#listeners.keys()];
      this.#listeners.clear();
      this.#stop();
      for (const listener of listeners) listener.onEnd(session.lifetime.reason ?? toKeyfoldError(cause));
    });
  }

  #stop(): void {
    this.#running?.abort();
    [this.#running, this.#heads] = [undefined, undefined];
  }
}
