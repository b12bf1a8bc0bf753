// Keeping one connection to the server's stream of all a user's accounts.

import { isWorthWaiting } from "../../errors.ts";
import type { AccountNews, Heads } from "../../generated/wire.ts";
import { sameHeads } from "../../heads.ts";
import type { Listeners } from "../../listeners.ts";
import * as answers from "../../transport/answers.ts";
import { parse } from "../../transport/shapes.ts";
import type { Session } from "../../user/session.ts";

/** Three of the server's keep-alives. */
const SILENCE_MS = 45_000;
const POLL_MS = 3_000;

export interface Hearer {
  /** News with `all` begins each connection. */
  onNews(news: AccountNews): void;
  onOffline(): void;
}

/** Runs until `signal` aborts or the server refuses for good. Each of `wakes` begins a new connection at once. */
export async function stayConnected(
  session: Session,
  hearer: Hearer,
  wakes: Listeners<void>,
  signal: AbortSignal,
): Promise<void> {
  const { lifetime } = session;
  for (let failures = 0; ; ) {
    const connection = new AbortController();
    const abort = (): void => connection.abort();
    const stops = [lifetime.watch(abort, signal), wakes.add(abort)];
    const began = performance.now();
    try {
      await listen(session, hearer, connection.signal).catch((error: unknown) => {
        if (!isWorthWaiting(error)) throw error;
        hearer.onOffline();
      });
      // A stream that ends at once, again and again, must not be reopened at once.
      if (performance.now() - began > 5_000) failures = 0;
      await lifetime.backOff(failures++, 100, 10_000, connection.signal);
    } catch (error) {
      lifetime.check(signal);
      if (!connection.signal.aborted) throw error;
    } finally {
      for (const stop of stops) stop();
    }
  }
}

async function listen(session: Session, hearer: Hearer, signal: AbortSignal): Promise<void> {
  const { api, device, lifetime } = session;
  // Some `fetch` functions give an answer only once it has ended, which a stream never does.
  let known: Map<string, Heads> | undefined;
  while (!device.server.streams) {
    const { items } = await api.list("/accounts", answers.accounts, signal);
    if (device.server.streams) break;
    const [before, now] = [known, new Map(items.map(({ id, heads }) => [id, heads]))];
    const accounts = items.filter(
      ({ id, heads }) => !before?.has(id) || !sameHeads(heads, before.get(id) as Heads),
    );
    hearer.onNews({
      all: !before,
      inbox: !before,
      accounts,
      gone: [...(before?.keys() ?? [])].filter((id) => !now.has(id)),
    });
    known = now;
    await lifetime.backOff(0, POLL_MS, POLL_MS, signal);
  }
  await api.listen("/me/events", SILENCE_MS, signal, (data) =>
    hearer.onNews(parse(data, answers.accountNews)),
  );
}
