import type {
  Account,
  AccountSummary,
  HistoryOptions,
  KeyfoldError,
  ListedRecord,
  Member,
  PendingWrite,
  RecordChange,
  RejectedWrite,
  Role,
  User,
} from "keyfold";

export interface UserState {
  /** Null while `loading`, and when nobody is signed in. */
  user: User | null;
  loading: boolean;
  /** Why the client could not start. */
  error: KeyfoldError | undefined;
}

export interface Status {
  /** There is nothing to show yet, and no error either. */
  loading: boolean;
  /** Why the last attempt failed. What was shown before it stays. */
  error: KeyfoldError | undefined;
  /** The server cannot be reached. The hook goes on trying. */
  offline: boolean;
  /** Tries again now. */
  refresh(): void;
}

export interface AccountsState extends Status {
  accounts: readonly AccountSummary[];
}

export interface AccountState<T = unknown> extends Status {
  /** For writing, inviting and the rest. */
  account: Account | undefined;
  name: string | undefined;
  role: Role | undefined;
  records: readonly ListedRecord<T>[];
  /** In offline mode: the writes that the server does not have yet. */
  pending: readonly PendingWrite<T>[];
  /** In offline mode: the writes that it will never take. */
  rejected: readonly RejectedWrite<T>[];
}

export interface MembersState extends Status {
  members: readonly Member[];
}

export interface HistoryState<T = unknown> extends Status {
  /** For `undo`. */
  account: Account | undefined;
  /** Newest first. */
  changes: readonly RecordChange<T>[];
}

export type HistoryFilter = Pick<HistoryOptions, "id" | "author" | "since" | "limit" | "before">;

/** An account or its id. With neither, a hook stays empty. */
export type AccountTarget = Account | string | null | undefined;

export interface AccountOptions {
  /** Opens an id in offline mode. An `Account` keeps the mode that it was opened in. */
  offline?: boolean | undefined;
}

export interface RecordsOptions extends AccountOptions {
  /** Only the records whose id begins with this. */
  prefix?: string | undefined;
}
