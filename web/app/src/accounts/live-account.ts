import type { Account, LocalCopy } from "keyfold";
import { useEffect, useState } from "preact/hooks";
import { type Ledger, readLedger, updateLedger } from "../ledger/ledger.ts";
import { keyfold } from "../session.ts";
import { usePoll } from "../ui/async.ts";
import { isUnreachable } from "../ui/explain.ts";

export interface OpenAccount {
  state: "open";
  account: Account;
  ledger: Ledger;
  /** Counts changes to members and invitations, as a reason to load them again. */
  membership: number;
  offline: boolean;
}

export type AccountState =
  | OpenAccount
  | { state: "opening"; percent: number | null }
  | { state: "copy"; copy: LocalCopy; ledger: Ledger }
  | { state: "failed"; error: unknown };

/** Opens the account and follows its changes. With no connection, it gives this device's copy meanwhile. */
export function useLiveAccount(id: string): [AccountState, reopen: () => void] {
  const [current, setCurrent] = useState<AccountState>({ state: "opening", percent: null });
  const [attempt, setAttempt] = useState(0);
  const reopen = (): void => setAttempt((count) => count + 1);
  const [idle, setIdle] = useState(false);
  const cutOff = current.state === "copy" || (current.state === "failed" && isUnreachable(current.error));
  usePoll(reopen, cutOff && idle ? 5000 : null);

  useEffect(() => {
    const leaving = new AbortController();
    const { signal } = leaving;
    const show = (next: AccountState): void => {
      if (!signal.aborted) setCurrent(next);
    };
    setIdle(false);
    follow(id, signal, show)
      .catch(async (error: unknown) => {
        const copy = isUnreachable(error) ? await keyfold.localCopy(id).catch(() => null) : null;
        show(copy ? { state: "copy", copy, ledger: readLedger(copy.records) } : { state: "failed", error });
      })
      .then(() => signal.aborted || setIdle(true));
    return () => leaving.abort();
  }, [id, attempt]);

  return [current, reopen];
}

async function follow(id: string, signal: AbortSignal, show: (state: AccountState) => void): Promise<void> {
  let opened = false;
  const account = await keyfold.openAccount(id, {
    signal,
    onProgress({ stage, done, total }) {
      if (!opened && stage === "records" && done < total)
        show({ state: "opening", percent: Math.floor((100 * done) / total) });
    },
  });
  opened = true;
  if (signal.aborted) return;

  let open: OpenAccount = {
    state: "open",
    account,
    ledger: readLedger(account.list()),
    membership: 0,
    offline: false,
  };
  const update = (changes: Partial<OpenAccount>): void => {
    open = { ...open, ...changes };
    show(open);
  };
  show(open);
  const stop = account.subscribe(
    ({ ids, members }) =>
      update({
        ledger: ids.length > 0 ? updateLedger(open.ledger, account.list(), ids) : open.ledger,
        membership: open.membership + (members ? 1 : 0),
      }),
    {
      onStatus: (status) => update({ offline: status === "offline" }),
      onError: (error) => show({ state: "failed", error }),
    },
  );
  signal.addEventListener("abort", stop);
}
