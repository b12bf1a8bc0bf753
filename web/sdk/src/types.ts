import type { KeyfoldError } from "./errors.ts";
import type { Delivery, EventKind, InvitationStatus, Provider, Role } from "./generated/wire.ts";

export type { Delivery, EventKind, InvitationStatus, Provider, Role };

/** Where a device keeps its sign-in and its cache. */
export interface KeyfoldStorage {
  get(key: string): Promise<Uint8Array | undefined>;
  set(key: string, value: Uint8Array): Promise<void>;
  delete(key: string): Promise<void>;
  keys(): Promise<string[]>;
}

export interface ConnectOptions {
  /** The server. It may have a path. */
  url: string | URL;
  /** By default IndexedDB in a browser and memory in Node. */
  storage?: KeyfoldStorage | "memory";
  /** 32 bytes from a keychain. With a storage of your own, the sign-in is remembered only when this is given. */
  deviceKey?: Uint8Array;
  /** The page that invitation links point to; by default `/invite` on this page's origin, or in Node the server's app. */
  inviteUrl?: string | URL;
  /** Milliseconds that a request may go without progress; 30,000 by default. */
  timeout?: number;
  fetch?: typeof fetch;
  /** Makes the app's own login the only one. The SDK calls it about once a minute, and when the page wakes. */
  getJwt?: GetJwt | undefined;
  /** False keeps an admin's device from writing snapshots in the background. */
  autoCompact?: boolean;
  /** Where the wasm module is, if not beside the package's scripts. */
  wasm?: URL | string | BufferSource | WebAssembly.Module;
  /**
   * Where `keyfold/preview.wasm` is, for an invitation's page. A newcomer's `connect` and `previewInvite` then wait
   * only for that small module, and the main one arrives while they read. Preload it in place of the main
   * one. With Vite, `import previewWasm from "keyfold/preview.wasm?url"` gives its URL.
   *
   * `parseInvite` and `serverInfo` work at once too. Every other call waits for the main module, even if it
   * is aborted, and throws `wasm_unavailable` if that cannot be fetched. A device that remembers a sign-in
   * waits for it in `connect`.
   */
  previewWasm?: URL | string | BufferSource | WebAssembly.Module | undefined;
}

/** A token of whoever is signed in to the app, or null for nobody. It throws if it cannot tell, as when offline. */
export type GetJwt = () => Promise<string | null | undefined> | string | null | undefined;

/** For a screen that unlocks. */
export interface AppLogin {
  /** Whom the app has signed in, and what they can unlock with. */
  user(): Promise<ProviderLogin | null>;
  /** Hears when that becomes someone else, or nobody. Returns a function that stops it. */
  onChange(listener: () => void): () => void;
  /** Asks `getJwt` in the background. Unlike `refreshUser`, it calls the server only if that is due. */
  check(): void;
}

export interface Progress {
  stage: "password" | "members" | "records";
  done: number;
  total: number;
}

/** Accepted by calls that can take a while. */
export interface TaskOptions {
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

export interface ServerInfo {
  publicUrl: string;
  /** The server's `--app-url`, or else its public URL. */
  appUrl: string;
  /** The server's `--invite-url`, or else `/invite` under `appUrl`. */
  inviteUrl: string;
  /** False on a server without mail. What needs mail is then refused with `mail_unavailable`. */
  sendsMail: boolean;
  /** Whether a sign-up is mailed a code. False without mail, and when the operator has switched verification off. */
  verifiesEmail: boolean;
  /** Whether an invitation that is bound to an address admits only someone who has verified it. */
  requiresVerifiedEmail: boolean;
  openSignUp: boolean;
  /** False where new users must come through a provider or the app's own login. */
  passwordSignUp: boolean;
  /** For how many days a change to the records can be seen and undone, at least. */
  historyDays: number;
  providers: Provider[];
}

export interface User {
  /** The hash of the user's public keys. It names them in member lists and as an author. */
  id: string;
  email: string;
  name: string;
  emailVerified: boolean;
  recoveryKeySaved: boolean;
  /** The identity provider that they sign in through. */
  provider: string | null;
  /** The `sub` of their JWT, if they have come by the app's own login. */
  externalId: string | null;
  /** False for someone who has signed up with a passkey. `recover` gives them a passphrase. */
  hasPassword: boolean;
  /** A reset has set an identity aside, which `restoreIdentity` can bring back. */
  hasEarlierIdentity: boolean;
}

/** What an identity provider said. `unlock` comes next, with a new passphrase if `isNew`. */
export interface ProviderLogin {
  email: string;
  name: string | null;
  isNew: boolean;
  hasPassword: boolean;
  /** On any device. */
  hasPasskey: boolean;
}

export interface Credentials extends TaskOptions {
  email: string;
  password: string;
}

export interface SignUpOptions extends Credentials {
  name: string;
  /** A link or code, where only invitees may sign up. It is checked, not used. */
  invite?: string | undefined;
}

export interface UnlockOptions extends TaskOptions {
  passphrase: string;
  /** For a new user; by default the provider's. */
  name?: string | undefined;
  invite?: string | undefined;
}

/** A new user gets a passkey in place of a passphrase. */
export interface PasskeyUnlockOptions extends Omit<UnlockOptions, "passphrase"> {
  passkey: true;
  askFirst?: boolean | undefined;
}

export interface SignIn {
  id: string;
  device: string;
  current: boolean;
  createdAt: Date;
  lastUsedAt: Date;
}

export interface Passkey {
  id: string;
  label: string;
  createdAt: Date;
}

/** One account that fails verification does not hide the others. */
export type AccountSummary =
  | { id: string; name: string; role: Role; error?: undefined }
  | { id: string; name: string; role: null; error: KeyfoldError };

export interface AccountRecord<T = unknown> {
  id: string;
  value: T;
  /** Who wrote this value. If they have since secured their identity, it is their new id. */
  author: string;
}

export interface ListedRecord<T = unknown> extends AccountRecord<T> {
  /** For a conditional write. */
  version: number;
  /** When it reached the server. Null for an earlier release's write, and for one that waits on this device. */
  time: Date | null;
  /** Present if another member wrote it back after a restore. `author` is then their word. */
  restoredBy?: string;
}

/** What one write did to one record. */
export interface RecordChange<T = unknown> {
  id: string;
  /** Undefined if it was deleted. */
  value: T | undefined;
  /** Undefined if it was new. */
  previous: T | undefined;
  deleted: boolean;
  /** Who signed the change. If they have since secured their identity, it is their new id. */
  author: string;
  version: number;
  /** Null for an earlier release's write. */
  time: Date | null;
  /** Present if it came by a snapshot that differs from what it replaced, or was written back after a restore. */
  via?: "snapshot" | "restore";
}

export interface HistoryOptions extends TaskOptions {
  /** Only the changes to this record. */
  id?: string | undefined;
  /** Only those by this member or former member. */
  author?: string | undefined;
  /** Only those from this time on. */
  since?: Date | undefined;
  /** Only the newest so many, and the rest of the commit that the last of them is in. */
  limit?: number | undefined;
  /** Only those with a lower `version`. For the next page, give that of the last change. */
  before?: number | undefined;
}

/** The ids of the records that were given to `undo`. */
export interface Undone {
  undone: string[];
  /** Someone has changed these since, or their history is no longer kept. */
  skipped: string[];
}

export interface OpenOptions extends TaskOptions {
  /** Opens from the device's copy, and keeps writes on the device until they can be sent. */
  offline?: boolean | undefined;
}

/** A record that was written or deleted in offline mode, and that the server does not have yet. */
export interface PendingWrite<T = unknown> {
  id: string;
  value: T | undefined;
  deleted: boolean;
}

/** One that can never be stored. It stays on the device until `dismissRejected`. */
export interface RejectedWrite<T = unknown> extends PendingWrite<T> {
  /** For `dismissRejected`. Records that were written together share it. */
  key: number;
  /** Present if this version, which gave way after a restore, is someone else's. */
  author?: string;
  /** `forbidden` after a removal or demotion, `version_conflict`, `too_large` or `storage_failed`. */
  error: KeyfoldError;
}

/** What an account shows at one moment. */
export interface AccountSnapshot<T = unknown> {
  readonly name: string;
  readonly role: Role;
  readonly records: readonly ListedRecord<T>[];
  readonly pending: readonly PendingWrite<T>[];
  readonly rejected: readonly RejectedWrite<T>[];
}

/** How many writes of one account the server does not have. */
export interface UnsentWrites {
  accountId: string;
  pending: number;
  rejected: number;
}

export interface DiscardOptions {
  /** Go ahead although something that only this device has will be lost. Otherwise that is `unsent_writes`. */
  discardUnsent?: boolean | undefined;
}

export interface BatchOptions {
  /** In offline mode: replace whatever the records hold by the time that this is sent, where that would be a conflict. */
  overwrite?: boolean | undefined;
}

export interface WriteOptions extends BatchOptions {
  /** Write only if `versionOf(id)` is still this; 0 means that the record must not exist. */
  ifVersion?: number | undefined;
}

/** One part of `account.write`. */
export type RecordWrite = ({ put: string; value: unknown } | { delete: string }) &
  Pick<WriteOptions, "ifVersion">;

export interface Change {
  /** The records that were written or deleted. */
  ids: string[];
  /** The members or invitations may have changed. */
  members: boolean;
  /** Present when the account has a new name. */
  renamed?: true;
}

export interface MembershipTokenOptions {
  /** Names your back end, which accepts no token that was made for another. */
  audience: string;
}

export interface AccountChange extends Change {
  accountId: string;
  /** Present when the user has come into the account, or is no longer in it. */
  membership?: "joined" | "lost";
  /** Present when the news failed verification. */
  error?: KeyfoldError;
}

export type LiveStatus = "live" | "offline";

export interface SubscribeOptions {
  /** The subscription has ended for good: `forbidden` after a removal, `history_rewritten` and the like. */
  onError?: (error: KeyfoldError) => void;
  onStatus?: (status: LiveStatus) => void;
}

export interface WatchOptions extends SubscribeOptions {
  /** `invitations()` may have changed. It is also called each time the stream connects. */
  onInvitations?: () => void;
}

/** Something that a member wrote and this device had to pass over. */
export interface AccountProblem {
  kind: "undecryptable_commit" | "missing_key" | "false_grant";
  author: string;
  epoch: number;
  /** The commit's number. */
  seq?: number;
}

export interface InviteOptions {
  email?: string | null | undefined;
  role?: Exclude<Role, "owner"> | undefined;
  /** Seconds; 7 days by default; null for never. */
  expiresIn?: number | null | undefined;
  maxUses?: number | undefined;
  format?: "link" | "code" | undefined;
  message?: string | null | undefined;
  approval?: boolean | undefined;
  sendEmail?: boolean | undefined;
  /**
   * Gives the user's pending invitation with the same `email`, `role`, `maxUses`, `format` and `approval`,
   * and sends no mail. `message`, `expiresIn` and `sendEmail: true` must match if they are given.
   */
  reuse?: boolean | undefined;
  /** The id of someone in another account of yours. The invitation waits in their inbox, and needs no link. */
  to?: string | undefined;
}

export interface Invite {
  id: string;
  link: string;
  token: string;
  expiresAt: Date | null;
  reused: boolean;
}

export interface InvitePreview {
  /** All that it is for. `accountId` and `accountName` are the first one's. */
  accounts: { id: string; name: string }[];
  accountId: string;
  accountName: string;
  inviterName: string;
  message: string | null;
  role: Role;
  expiresAt: Date | null;
  /** An admin must approve the person. */
  approval: boolean;
  /** Only one verified address may accept. */
  bound: boolean;
}

export interface OwnRequest {
  accountId: string;
  accountName: string;
  inviterName: string;
  safetyNumber: string;
  status: "awaiting_approval" | "declined";
  /** Present if nobody turned it down, and it ended because its invitation was revoked. */
  revoked?: true;
}

/** Requests to join or to return that wait for the user's answer, by the server's word. */
export interface Approvals {
  accountId: string;
  count: number;
}

export interface Member {
  /** For `removeMember`, `approve` or `revokeInvite`, according to `kind`. */
  id: string;
  status: "active" | "pending";
  kind: "member" | "request" | "invitation";
  role: Role;
  email: string | null;
  emailVerified: boolean;
  name: string | null;
  /** The `sub` of their JWT, by the server's word. */
  externalId: string | null;
  since: Date;
  /** For members and requests. */
  safetyNumber: string | null;
  /** For invitations. */
  expiresAt: Date | null;
  /** For invitations and requests. */
  invitationId: string | null;
  delivery: Delivery | null;
  /** A member who has reset their login or deleted it, so that nobody may hold these keys. The server's word. */
  lost: boolean;
  /** For an owner who is disabled or erased: from when an admin can `takeOver`. */
  takeOverAt: Date | null;
  /** For an invitation: it is from a restored backup, and admits nobody until `confirmInvite`. */
  needsConfirming: boolean;
  /** For a request to return: the member whose place it takes. */
  replaces: string | null;
  /** For a request to return: from when the server lets it be approved. */
  readyAt: Date | null;
  /** For requests: whether the caller's role lets them approve or decline it. */
  canApprove: boolean;
  /** For a member who came back with new keys: who vouched for them. */
  vouchedBy: Person | null;
  /** The member whose invitation the caller came by. Their safety number shows that this is the right account. */
  invitedYou: boolean;
  /** This device's user has compared safety numbers with them, and said so by `markVerified`. */
  verified: boolean;
  /** How they differ from what this device remembers, until `acknowledgeChange` or `markVerified`. */
  changed: PersonChange | null;
}

export interface PersonChange {
  /**
   * - `name`: the same keys have another name or address.
   * - `keys`: a known name or address has other keys, which the earlier ones have not signed for.
   * - `secured`: they have new keys, which the earlier ones signed for.
   */
  kind: "name" | "keys" | "secured";
  before: Person & { email: string | null };
}

export interface Person {
  id: string;
  /** Null once the user is deleted. */
  name: string | null;
}

export interface Invitation {
  id: string;
  status: InvitationStatus;
  role: Role;
  email: string | null;
  invitedBy: Person;
  /** Those who came into the account by it. */
  acceptedBy: (Person & { at: Date })[];
  /** A request counts, whatever became of it. */
  uses: number;
  /** With "revoked": what did that. Beside a revocation it may be a removal, a change of role and the like. */
  revokedBy: ActivityEvent | null;
  createdAt: Date;
  expiresAt: Date | null;
  maxUses: number;
  approval: boolean;
  /** It is from a restored backup, and admits nobody until `confirmInvite`. */
  needsConfirming: boolean;
  delivery: Delivery | null;
  /** If it was made with others or for an inbox: the id that `keyfold.revokeInvite` takes. It then has no link of its own. */
  bundleId: string | null;
  /** For its author, while it is pending. */
  link: string | null;
  token: string | null;
  message: string | null;
}

export interface RemovalOptions {
  /** Ids of invitations to leave open. Those that the member made or came by are closed all the same. */
  keep?: readonly string[] | undefined;
}

/** What a removal does to the invitations, by their ids. */
export interface Removal {
  revoked: string[];
  /** Links that hold the key and that only the owner can close. Tell the owner if the member may have one. */
  stillOpen: string[];
}

export interface ActivityEvent {
  kind: EventKind;
  at: Date;
  actor: Person;
  subject: Person | null;
  invitationId: string | null;
  role: Role | null;
  /** With `replace`: the identity whose place `subject` took. It is the actor, unless the actor vouched. */
  replaces?: Person;
}

export interface Activity {
  /** Newest first. */
  events: ActivityEvent[];
  /** `waiting` and `declined` are present only if there are any. */
  invitations: Record<"sent" | Exclude<InvitationStatus, "waiting" | "declined">, number> & {
    waiting?: number;
    declined?: number;
  };
}

/** What this device last verified. */
export interface LocalCopy {
  id: string;
  name: string;
  records: ListedRecord[];
  /** Those of the records' authors whose names this device has seen. */
  authors: Person[];
}

/** What going on with the server's history would undo. */
export interface RewriteReview {
  /** People who had gone and are members again. */
  undoneRemovals: Person[];
  /** People whose role is higher again, with that role. */
  undoneDemotions: (Person & { role: Role })[];
  /** Invitations that were closed and work again. */
  reopenedInvitations: string[];
  /** Records that the restore has lost or set back. They are written back. */
  differingRecords: AccountRecord[];
  /** Members whom only the server's history has, and who did not rightfully come. */
  unknownMembers: (Person & { role: Role })[];
  /** Open invitations that only the server's history has, and whose author had no right to them. */
  unknownInvitations: string[];
  /** Members whom only this device's history has. They must be invited again. */
  missingMembers: Person[];
  /** Records that had been deleted and are back. */
  deletedRecords: AccountRecord[];
  /** Records that both sides have changed. This device's version goes to `rejected`. */
  conflictingRecords: string[];
  /** Other records that only the server has. They stay. */
  unknownRecords: AccountRecord[];
  /** How many of the account's keys only this device has. They are put back. */
  lostKeys: number;
  /** Members and invitations that were shut out and that the caller's role cannot shut out again. */
  blockedBy: string[];
}

export interface RewriteOptions {
  /**
   * Shut out again whoever this device knows was shut out, and replace the key. On by default. If the
   * caller's role cannot shut out someone who was shut out before, the call is `forbidden`.
   */
  redoRemovals?: boolean | undefined;
  /** False drops what only this device has of the records, where by default it is written back. */
  restoreRecords?: boolean | undefined;
  /** Members and invitations from the review that are to stay as the server has them. */
  keep?: string[] | undefined;
}
