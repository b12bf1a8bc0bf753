// What each hook follows.

import type { Account, Keyfold, KeyfoldError } from "keyfold";
import { following } from "./following.ts";
import type { Store } from "./store.ts";
import type { AccountState, AccountsState, HistoryFilter, HistoryState, MembersState } from "./types.ts";

const NONE: readonly never[] = Object.freeze([]);

/** The state of any hook before it has anything. */
export const LOADING: AccountState<never> & AccountsState & MembersState & HistoryState<never> = {
  loading: true,
  error: undefined,
  offline: false,
  refresh() {},
  accounts: NONE,
  members: NONE,
  changes: NONE,
  account: undefined,
  name: undefined,
  role: undefined,
  records: NONE,
  pending: NONE,
  rejected: NONE,
};

export function accountsOf(client: Keyfold): Store<AccountsState> {
  let listed = false;
  const first = (): AccountsState => {
    listed = false;
    return LOADING;
  };
  return following(first, {
    async load(update) {
      try {
        const accounts = await client.listAccounts();
        listed = true;
        return { accounts };
      } catch (cause) {
        // The device's copies can be opened in offline mode, so they stand in for a list that never came.
        const [error, copies] = [cause as KeyfoldError, listed ? undefined : await client.localAccounts()];
        if (copies) update({ accounts: copies.map((copy) => ({ ...copy, role: null, error })) });
        throw error;
      }
    },
    subscribe: (_, reload, options) =>
      client.subscribe(({ members, renamed, error }) => (members || renamed || error) && reload(), options),
    reloadWhenLive: true,
  });
}

export function accountOf(client: Keyfold, target: Account | string, offline: boolean): Store<AccountState> {
  let account: Account;
  const shown = (open: Account): Partial<AccountState> => ({
    account: open,
    ...open.snapshot(),
    loading: false,
  });
  return following<AccountState>(
    () => (typeof target === "string" ? LOADING : { ...LOADING, ...shown(target) }),
    {
      async load() {
        account = typeof target === "string" ? await client.openAccount(target, { offline }) : target;
        return {};
      },
      subscribe(update, _, options) {
        const show = (): void => update(shown(account));
        show();
        return account.subscribe(show, options);
      },
    },
  );
}

export function membersOf(account: Account): Store<MembersState> {
  return following<MembersState>(() => LOADING, {
    load: async () => ({ members: await account.members() }),
    subscribe: (_, reload, options) => account.subscribe(({ members }) => members && reload(), options),
    reloadWhenLive: true,
  });
}

export function historyOf(account: Account, filter: HistoryFilter): Store<HistoryState> {
  const concerns = (id: string): boolean => id === (filter.id ?? id);
  return following<HistoryState>(() => ({ ...LOADING, account }), {
    load: async () => ({ changes: await account.history(filter) }),
    subscribe: (_, reload, options) =>
      account.subscribe(({ ids }) => ids.some(concerns) && reload(), options),
    reloadWhenLive: true,
  });
}
