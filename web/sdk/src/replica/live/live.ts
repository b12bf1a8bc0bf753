// Keeping one account up with the feed, for its subscribers.

import { isWorthWaiting, type KeyfoldError, toKeyfoldError } from "../../errors.ts";
import type { AccountNews, Heads } from "../../generated/wire.ts";
import { reaches, sameHeads } from "../../heads.ts";
import { tell } from "../../listeners.ts";
import type { LiveStatus, SubscribeOptions } from "../../types.ts";
import { hasName } from "../copy.ts";
import type { Replica } from "../replica.ts";
import { Feed } from "./feed.ts";

interface Subscriber extends SubscribeOptions {
  stop(): void;
}

/** News that has yet to be acted on. Later news is merged into it. */
interface Due {
  /** Undefined if the server leaves the account out. A sync then says why. */
  heads: Heads | undefined;
  renames: number | undefined;
  /** It begins a connection, and so would show a restored backup. Later news may lag behind this device's writes. */
  exact: boolean;
  /** Requests and the state of mail change neither chain. */
  members: boolean;
}

export class Live {
  readonly #replica: Replica;
  readonly #subscribers = new Set<Subscriber>();
  #following: AbortController | undefined;
  #status: LiveStatus | undefined;

  constructor(replica: Replica) {
    this.#replica = replica;
  }

  /** `unlisten` stops the subscriber from hearing of changes. Returns a function that ends the subscription. */
  subscribe(unlisten: () => void, options: SubscribeOptions): () => void {
    const subscriber: Subscriber = {
      ...options,
      stop: () => {
        unlisten();
        if (!this.#subscribers.delete(subscriber) || this.#subscribers.size > 0) return;
        this.#following?.abort();
        [this.#following, this.#status] = [undefined, undefined];
      },
    };
    this.#subscribers.add(subscriber);
    if (!this.#following) {
      this.#following = new AbortController();
      this.#follow(this.#following.signal);
    } else if (this.#status) {
      queueMicrotask(
        () => this.#status && this.#subscribers.has(subscriber) && tell(options.onStatus, this.#status),
      );
    }
    return subscriber.stop;
  }

  /** Ends every subscription. */
  end(cause: unknown): void {
    const error: KeyfoldError = this.#replica.session.lifetime.reason ?? toKeyfoldError(cause);
    const subscribers = [...this.#subscribers];
    for (const { stop } of subscribers) stop();
    if (error.code !== "closed") for (const { onError } of subscribers) tell(onError, error);
  }

  #follow(signal: AbortSignal): void {
    const replica = this.#replica;
    const feed = Feed.of(replica.session);
    let [due, last]: [Due?, Heads?] = [];
    let [working, missedAny] = [false, false];

    const work = async (): Promise<void> => {
      for (let failures = 0; due && !signal.aborted; ) {
        const news: Due = due;
        due = undefined;
        try {
          const isKnown = (): boolean =>
            !!news.heads &&
            (news.exact ? sameHeads : reaches)(replica.heads, news.heads) &&
            hasName(replica.copy.position, news.renames);
          await replica.reading(async () => signal.aborted || isKnown() || replica.pull());
        } catch (error) {
          if (!isWorthWaiting(error) || signal.aborted) throw error;
          due = merge(news, due ?? news);
          this.#setStatus("offline");
          await replica.session.lifetime.backOff(failures++, 100, 10_000, signal);
          continue;
        }
        if (signal.aborted) return;
        if (feed.isConnected) this.#setStatus("live");
        if (news.members) replica.changes.emit({ ids: [], members: true });
      }
      working = false;
    };
    const onNews = ({ all, accounts, gone }: AccountNews): void => {
      const { heads, renames } = accounts.find(({ id }) => id === replica.id) ?? {};
      if (!heads && !all && !gone.includes(replica.id)) return;
      const members = all ? missedAny : Boolean(heads && last && sameHeads(heads, last));
      due = merge(due, { heads, renames, exact: all, members });
      [last, missedAny] = [heads, true];
      if (working) return;
      working = true;
      work().catch((error: unknown) => signal.aborted || this.end(error));
    };
    const onOffline = (): void => {
      missedAny = true;
      this.#setStatus("offline");
    };
    signal.addEventListener("abort", feed.listen({ onNews, onOffline, onEnd: (error) => this.end(error) }));
  }

  #setStatus(status: LiveStatus): void {
    if (status === this.#status || !this.#following) return;
    this.#status = status;
    for (const { onStatus } of [...this.#subscribers]) tell(onStatus, status);
  }
}

function merge(earlier: Due | undefined, { heads, renames, exact, members }: Due): Due {
  return {
    heads,
    renames,
    exact: exact || earlier?.exact === true,
    members: members || earlier?.members === true,
  };
}
