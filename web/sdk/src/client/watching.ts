// Hearing of all a user's accounts. One that is not open is opened when it first changes, to learn what has.

import { hasCode, isWorthWaiting, toKeyfoldError } from "../errors.ts";
import type { AccountNews, Heads } from "../generated/wire.ts";
import { reaches, sameHeads } from "../heads.ts";
import { tell } from "../listeners.ts";
import { hasName } from "../replica/copy.ts";
import { Feed } from "../replica/live/feed.ts";
import type { AccountChange, LiveStatus, WatchOptions } from "../types.ts";
import type { Accounts } from "./accounts.ts";
import type { Held } from "./held.ts";

export function watchAll(
  accounts: Accounts,
  onChange: (change: AccountChange) => void,
  { onStatus, onError, onInvitations }: WatchOptions,
): () => void {
  const { session } = accounts;
  const stopped = new AbortController();
  const { signal } = stopped;
  const emit = (change: AccountChange): unknown => signal.aborted || tell(onChange, change);
  /** What the server said last, and up to where the listener has been told. */
  let announced: Map<string, Heads> | undefined;
  const reported = new Map<string, Heads>();
  const renameCounts = new Map<string, number>();
  const catchingUp = new Set<string>();
  let status: LiveStatus | undefined;
  const setStatus = (next: LiveStatus): void => {
    if (next !== status) tell(onStatus, next);
    status = next;
  };

  const stops: (() => void)[] = [];
  const follow = ({ replica, sender }: Held): void => {
    const accountId = replica.id;
    stops.push(
      sender.queue.changes.add(({ change }) => emit({ accountId, ...change })),
      replica.changes.add((change) => {
        if (reported.has(accountId)) reported.set(accountId, replica.heads);
        emit({ accountId, ...change });
      }),
    );
  };

  /** A replica tells of its own changes, but not of what its first sync finds. */
  const report = ({ replica: { id: accountId, heads, copy } }: Held): void => {
    const before = reported.get(accountId);
    if (!announced?.has(accountId) || (before && reaches(before, heads))) return;
    reported.set(accountId, heads);
    const since = before?.commitSeq ?? 0;
    const ids = [...copy.records].flatMap(([id, { version }]) => (version > since ? id : []));
    if (!before) return void emit({ accountId, ids, members: true, membership: "joined" });
    for (const [id, { version }] of copy.deleted) if (version > since) ids.push(id);
    emit({ accountId, ids, members: before.logLength !== heads.logLength });
  };

  const catchUp = async (accountId: string): Promise<void> => {
    catchingUp.add(accountId);
    try {
      for (let [failures, done]: [number, Heads?] = [0]; !signal.aborted; ) {
        const [heads, held] = [announced?.get(accountId), accounts.hold(accountId)];
        if (!heads || heads === done) return;
        const { replica } = held;
        try {
          await replica.reading(
            async () => (replica.role && sameHeads(replica.heads, heads)) || replica.pull(),
          );
          report(held);
          done = heads;
        } catch (error) {
          if (!isWorthWaiting(error)) throw error;
          await session.lifetime.backOff(failures++, 100, 10_000, signal);
        }
      }
    } catch (error) {
      // That the account is lost, or the sign-in has ended, comes by the feed.
      if (!hasCode(error, "forbidden", "closed", "unauthenticated")) {
        emit({ accountId, ids: [], members: false, error: toKeyfoldError(error) });
      }
    } finally {
      catchingUp.delete(accountId);
    }
  };

  /** News that moves no head. While a joined account is still being opened, its "joined" is to come and covers this. */
  const mention = (accountId: string, what: { members: boolean; renamed?: true }): void => {
    if (reported.has(accountId)) emit({ accountId, ids: [], ...what });
  };

  /** An open account tells of its new name itself, once it has verified it. */
  const followName = (accountId: string, renames: number): void => {
    const [replica, before] = [accounts.opened(accountId), renameCounts.get(accountId) ?? renames];
    renameCounts.set(accountId, renames);
    if (!replica && before !== renames) mention(accountId, { members: false, renamed: true });
    // Whatever stops this stops the next sync too, which reports it.
    if (replica && !hasName(replica.copy.position, renames)) replica.sync().catch(() => {});
  };

  const onNews = (news: AccountNews): void => {
    const before = announced;
    announced = new Map(news.all ? [] : before);
    for (const { id, heads } of news.accounts) announced.set(id, heads);
    for (const id of news.gone) announced.delete(id);
    for (const accountId of before?.keys() ?? []) {
      if (announced.has(accountId)) continue;
      reported.delete(accountId);
      emit({ accountId, ids: [], members: true, membership: "lost" });
    }
    for (const { id, heads, renames } of news.accounts) {
      followName(id, renames);
      // At first, what the user has seen is what they have open, or else how things stand.
      if (!before) reported.set(id, accounts.opened(id)?.heads ?? heads);
      const last = before ? before.get(id) : reported.get(id);
      if (!last || !sameHeads(last, heads)) {
        if (!catchingUp.has(id)) void catchUp(id);
      } else if (!news.all) {
        mention(id, { members: true });
      }
    }
    if (news.inbox) tell(onInvitations, undefined);
    setStatus("live");
  };

  const stop = (): void => {
    stopped.abort();
    for (const each of stops.splice(0)) each();
  };
  stops.push(
    accounts.eachHeld(follow),
    Feed.of(session).listen({
      onNews,
      onOffline: () => setStatus("offline"),
      onEnd(error) {
        stop();
        if (error.code !== "closed") tell(onError, error);
      },
    }),
  );
  return stop;
}
