import type { Account, OpenOptions } from "keyfold";
import { useLayoutEffect, useState } from "preact/hooks";
import { usePoll } from "../../../ui/async.ts";
import { hasCode, isUnreachable } from "../../../ui/explain.ts";
import { type Ledger, readLedger, updateLedger } from "../ledger/ledger.ts";
import { keyfold } from "../session.ts";

export interface OpenAccount {
  state: "open";
  account: Account;
  ledger: Ledger;
  /** Counts changes to members and invitations, as a reason to load them again. */
  membership: number;
  offline: boolean;
  /** The records whose changes have not been sent. */
  unsent: Set<string>;
}

export type AccountState =
  | OpenAccount
  | { state: "opening"; percent: number | null }
  /** An `account` that had opened may still have changes to hand back. */
  | { state: "failed"; error: unknown; account?: Account };

/** Opens the account and follows its changes. It works from this device's copy, with or without a connection. */
export function useLiveAccount(id: string): [AccountState, reopen: () => void] {
  const [current, setCurrent] = useState<AccountState>({ state: "opening", percent: null });
  const [attempt, setAttempt] = useState(0);
  const reopen = (): void => setAttempt((count) => count + 1);
  const [idle, setIdle] = useState(false);
  const cutOff = current.state === "failed" && isUnreachable(current.error);
  usePoll(reopen, cutOff && idle ? 5000 : null);

  useLayoutEffect(() => {
    const leaving = new AbortController();
    const { signal } = leaving;
    const show = (next: AccountState): void => {
      if (!signal.aborted) setCurrent(next);
    };
    setIdle(false);
    follow(id, signal, show)
      .catch((error: unknown) => show({ state: "failed", error }))
      .then(() => signal.aborted || setIdle(true));
    return () => leaving.abort();
  }, [id, attempt]);

  return [current, reopen];
}

async function follow(id: string, signal: AbortSignal, show: (state: AccountState) => void): Promise<void> {
  let opened = false;
  const account = await openAccount(id, {
    signal,
    onProgress({ stage, done, total }) {
      if (!opened && stage === "records" && done < total)
        show({ state: "opening", percent: Math.floor((100 * done) / total) });
    },
  });
  opened = true;
  if (signal.aborted) return;

  const unsent = (): Set<string> => new Set(account.pending.map(({ id }) => id));
  let failure: { error: unknown } | undefined;
  let open: OpenAccount = {
    state: "open",
    account,
    ledger: readLedger(account.snapshot().records),
    membership: 0,
    offline: false,
    unsent: unsent(),
  };
  const update = (changes: Partial<OpenAccount>): void => {
    open = { ...open, ...changes, unsent: unsent() };
    show(failure ? { state: "failed", ...failure, account } : open);
  };
  show(open);
  const stop = account.subscribe(
    ({ ids, members }) =>
      update({
        ledger: ids.length > 0 ? updateLedger(open.ledger, account.snapshot().records, ids) : open.ledger,
        membership: open.membership + (members ? 1 : 0),
      }),
    {
      onStatus: (status) => update({ offline: status === "offline" }),
      onError: (error) => {
        failure = { error };
        update({});
      },
    },
  );
  signal.addEventListener("abort", stop);
}

/** A device that can store nothing still works while it is online. */
function openAccount(id: string, options: OpenOptions): Promise<Account> {
  return keyfold.openAccount(id, { ...options, offline: true }).catch((error: unknown) => {
    if (!hasCode(error, "storage_failed")) throw error;
    return keyfold.openAccount(id, options);
  });
}
