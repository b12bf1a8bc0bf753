// The one loop that sends an account's queue: a turn for each run of writes, and another after each failure that can pass.

import { hasCode, isWorthWaiting, KeyfoldError, toKeyfoldError } from "../../errors.ts";
import { Listeners } from "../../listeners.ts";
import { onWake } from "../../runtime/wake.ts";
import { Feed } from "../live/feed.ts";
import { tabsOf } from "../live/tabs.ts";
import type { Replica } from "../replica.ts";
import type { Asked } from "./edits.ts";
import { Turn } from "./sending.ts";
import { type How, WriteQueue } from "./write-queue.ts";

/** How long a tab leaves a write to the tab that made it, which may have been closed. */
const COURTESY_MS = 3_000;

export class Sender {
  readonly queue: WriteQueue;
  readonly #replica: Replica;
  /** Hears of the end of each turn, and of the error that stops the sending. */
  readonly #progress = new Listeners<KeyfoldError | undefined>();
  /** The stored writes that this tab has seen waiting, and whose fate no `flush` has told. */
  #unreported = new Set<number>();
  /** The newest turn, and how many barriers there were when it was queued. */
  #last: { turn: Turn; barriers: number; hasBegun: boolean } | undefined;
  #turns = 0;
  /** A sync is owed, even if nothing waits. */
  #syncDue = false;
  #failures = 0;
  #pause: AbortController | undefined;
  #courtesy: ReturnType<typeof setTimeout> | undefined;

  constructor(replica: Replica) {
    this.#replica = replica;
    this.queue = new WriteQueue(replica);
    let isLookDue = false;
    tabsOf(replica.session)?.heard.add((message) => {
      if (message.kind !== "queue" || message.account !== replica.id) return;
      this.#courtesy ??= setTimeout(() => {
        this.#courtesy = undefined;
        if (!this.#pause) this.resume().catch(() => {});
      }, COURTESY_MS);
      // A burst of messages needs one look at the storage, and one more if it goes on meanwhile.
      if (isLookDue) return;
      isLookDue = true;
      const look = async (): Promise<void> => {
        await this.queue.whenStored();
        isLookDue = false;
        await this.queue.refresh();
        if (this.queue.unsent.some(({ gone }) => gone)) this.send();
      };
      look().catch(() => {});
    });
  }

  async write(asked: Asked[], how: How): Promise<void> {
    if (asked.length > 0) await this.queue.add(asked, how, () => this.#schedule());
  }

  /** Reads what is stored, and begins to send whatever waits. */
  async resume(): Promise<void> {
    await this.queue.refresh();
    if (this.queue.unsent.length > 0) this.send();
  }

  /** Syncs and sends what waits, now or as soon as the server can be reached. */
  send(): void {
    this.#syncDue = true;
    this.#schedule();
  }

  /**
   * Resolves once the server has what waits now. Rejects if sending cannot go on, or if a write has been handed
   * back that no earlier call has told of.
   */
  async flush(signal?: AbortSignal): Promise<void> {
    const { queue } = this;
    // Writes that went by the network, since the storage fails, have nothing to fear from it.
    await queue.refresh().catch((error: unknown) => queue.unsent.length > 0 && Promise.reject(error));
    const awaited = [
      ...this.#unreported,
      ...[...queue.writes.values()].flatMap((write) => (write.error ? [] : write.version)),
    ];
    let unlisten = (): void => {};
    const done = new Promise<void>((resolve, reject) => {
      const look = (failure?: KeyfoldError): void => {
        const left = awaited.flatMap((version) => queue.writes.get(version) ?? []);
        const refusal = left[0]?.error;
        if (left.every(({ error }) => error)) {
          for (const version of awaited) this.#unreported.delete(version);
          if (refusal) reject(new KeyfoldError(refusal.code, refusal.message));
          else resolve();
        } else if (failure) reject(failure);
      };
      unlisten = this.#progress.add(look);
      look();
    });
    if (queue.unsent.length > 0) this.send();
    await this.#replica.session.lifetime.race(done, signal).finally(() => unlisten());
  }

  /** A write joins earlier ones only if nothing was asked for in between, such as a removal. */
  #schedule(): number {
    const replica = this.#replica;
    if (this.#last?.barriers === replica.barriers) {
      if (!this.#last.hasBegun) return this.#turns;
      this.#last.turn.isFollowed = true;
    }
    this.#pause?.abort();
    const turn = new Turn(replica, this.queue, ++this.#turns);
    const last = { turn, barriers: replica.barriers + 1, hasBegun: false };
    const close = (): void => {
      last.hasBegun = true;
    };
    this.#last = last;
    const running = replica.exclusive(async () => {
      close();
      const sync = this.#syncDue;
      await turn.run(sync);
      if (sync) this.#syncDue = false;
    });
    running.finally(close).then(
      () => this.#ended(turn),
      (cause: unknown) => this.#ended(turn, replica.session.lifetime.reason ?? toKeyfoldError(cause)),
    );
    return this.#turns;
  }

  #ended(turn: Turn, error?: KeyfoldError): void {
    for (const version of turn.handedBack) this.#unreported.add(version);
    for (const write of error ? turn.waiting() : [])
      if (write.caller) void this.queue.refuse(write, error as KeyfoldError);
    const passes = isWorthWaiting(error);
    // After any other error the writes stay, for the next write, flush or opening to try again.
    this.#progress.emit(passes ? undefined : error);
    if (!passes && !hasCode(error, "storage_failed")) [this.#failures, this.#syncDue] = [0, false];
    else if (this.#last?.turn === turn && (this.#syncDue || this.queue.unsent.length > 0))
      void this.#tryLater(error.retryAfter);
  }

  async #tryLater(retryAfter = 0): Promise<void> {
    const [{ session }, pause] = [this.#replica, new AbortController()];
    this.#pause?.abort();
    this.#pause = pause;
    const hurry = (): void => this.send();
    const stops = [onWake(hurry), Feed.of(session).connections.add(hurry)];
    const least = 1000 * retryAfter;
    await session.lifetime
      .backOff(this.#failures++, 250 + least, 5_000 + least, pause.signal)
      .then(hurry, () => {});
    for (const stop of stops) stop();
    if (this.#pause === pause) this.#pause = undefined;
  }
}
