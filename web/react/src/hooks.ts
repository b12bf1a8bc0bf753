import type { Keyfold } from "keyfold";
import { useContext, useMemo, useSyncExternalStore } from "react";
import { CONNECTING, type Connection } from "./connection.ts";
import { ConnectionContext } from "./provider.ts";
import { accountOf, accountsOf, historyOf, LOADING, membersOf } from "./sources.ts";
import { constant, type Store } from "./store.ts";
import type {
  AccountOptions,
  AccountState,
  AccountsState,
  AccountTarget,
  HistoryFilter,
  HistoryState,
  MembersState,
  RecordsOptions,
  Status,
  UserState,
} from "./types.ts";

/** Components that ask for the same thing share one store, by client or account and then by name. */
const stores = new WeakMap<object, Map<string, Store<unknown>>>();

/** Undefined until it has connected, and on a server. */
export function useKeyfold(): Keyfold | undefined {
  return useConnection().client;
}

export function useUser(): UserState {
  return useConnection();
}

/** The user's accounts, as they are joined, renamed and lost. */
export function useAccounts(): AccountsState {
  return useShared("accounts", undefined, accountsOf);
}

/** One account, open and live. `T` is not checked: any member may have written anything. */
export function useAccount<T = unknown>(
  target: AccountTarget,
  options: AccountOptions = {},
): AccountState<T> {
  const offline = options.offline === true;
  const [name, owner] = typeof target === "string" ? [`${offline}/${target}`] : ["account", target];
  const make = target ? (client: Keyfold) => accountOf(client, target, offline) : undefined;
  return useShared(name, owner ?? undefined, make) as AccountState<T>;
}

/** The same, with only the records under a `prefix`. */
export function useRecords<T = unknown>(
  target: AccountTarget,
  options: RecordsOptions = {},
): AccountState<T> {
  const [state, { prefix }] = [useAccount<T>(target, options), options];
  const records = useMemo(
    () => (prefix ? state.records.filter(({ id }) => id.startsWith(prefix)) : state.records),
    [state.records, prefix],
  );
  return useMemo(() => ({ ...state, records }), [state, records]);
}

/** Members, then requests, then pending invitations. */
export function useMembers(target: AccountTarget): MembersState {
  const opening = useAccount(target);
  const { account } = opening;
  const listing = useShared("members", account, account && (() => membersOf(account)));
  // Without an account, how its opening stands is all there is to tell.
  return useMemo(
    () => (account ? listing : { ...opening, members: LOADING.members }),
    [account, listing, opening],
  );
}

/** Who changed what, newest first. It is fetched again after each change, so give it a `limit` or an `id`. */
export function useHistory<T = unknown>(target: AccountTarget, filter: HistoryFilter = {}): HistoryState<T> {
  const opening = useAccount(target);
  const [{ account }, { id, author, since, limit, before }] = [opening, filter];
  const name = `history/${JSON.stringify([id, author, since, limit, before])}`;
  const listing = useShared(name, account, account && (() => historyOf(account, filter)));
  return useMemo(
    () => (account ? listing : { ...opening, changes: LOADING.changes }),
    [account, listing, opening],
  ) as HistoryState<T>;
}

function useConnection(): Connection {
  const store = useContext(ConnectionContext);
  if (!store) throw new Error("Keyfold's hooks work only inside a <KeyfoldProvider>.");
  return useSyncExternalStore(store.subscribe, store.get, () => CONNECTING);
}

/** The user's id is part of a store's name, so that no render shows one user what another has loaded. */
function useShared<S extends Status>(
  name: string,
  owner: object | undefined,
  make: ((client: Keyfold) => Store<S>) | undefined,
): S {
  const { client, user, loading, error } = useConnection();
  let store: Store<unknown> = useMemo(() => constant({ ...LOADING, loading, error }), [loading, error]);
  if (client && user && make) {
    const [key, named] = [`${user.id}/${name}`, stores.get(owner ?? client) ?? new Map()];
    store = named.get(key) ?? make(client);
    stores.set(owner ?? client, named.set(key, store));
  }
  return useSyncExternalStore(store.subscribe, store.get, () => LOADING) as S;
}
