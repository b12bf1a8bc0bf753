import { invalid } from "../errors.ts";
import { decryptFile, encryptFile, type FileKey } from "../files/chunks.ts";
import type { Binary, FileOptions, FileSource, RangeOptions, RemoteFile } from "../files/types.ts";
import type { Role } from "../generated/wire.ts";
import { flag, hexId, oneOf, text } from "../inputs.ts";
import * as data from "../replica/app-data.ts";
import { listRecords } from "../replica/copy.ts";
import type { Live } from "../replica/live/live.ts";
import type { OfflineCall, Outbox } from "../replica/offline/outbox.ts";
import { encodeDelete, encodePut } from "../replica/records.ts";
import type { Replica } from "../replica/replica.ts";
import { checkVersion, conditionOf } from "../replica/writing/commits.ts";
import { compact } from "../replica/writing/compacting.ts";
import { write } from "../replica/writing/writing.ts";
import { acknowledge } from "../sharing/acquaintances.ts";
import * as inviting from "../sharing/inviting.ts";
import { destroy, leave } from "../sharing/leaving.ts";
import * as lists from "../sharing/lists.ts";
import { members } from "../sharing/members.ts";
import * as membership from "../sharing/membership.ts";
import { membershipToken } from "../sharing/membership-tokens.ts";
import { rename } from "../sharing/renaming.ts";
import { approve, decline } from "../sharing/requests.ts";
import { grantableRole } from "../sharing/terms.ts";
import type {
  AccountProblem,
  AccountSnapshot,
  Activity,
  Change,
  Invitation,
  Invite,
  InviteOptions,
  ListedRecord,
  Member,
  MembershipTokenOptions,
  PendingWrite,
  Person,
  RejectedWrite,
  SubscribeOptions,
  TaskOptions,
  WriteOptions,
} from "../types.ts";
import type { Settling } from "../user/types.ts";
import { REFUSALS, reworded } from "./refusals.ts";

/** What the accounts of one sign-in give each `Account`. @internal */
export interface Holding {
  replica: Replica;
  live: Live;
  /** The offline queue, if one has been read. */
  outbox: Outbox | undefined;
  /** The user has left or deleted the account. */
  onGone(): Promise<void>;
}

const ROWS = "[data, context] pairs";
const NONE: readonly never[] = Object.freeze([]);

/** A shared, encrypted set of records. Reads come from memory; all that they show of others has been verified. */
export class Account {
  readonly id: string;
  readonly #holding: Holding;
  readonly #replica: Replica;
  /** Set in offline mode. */
  readonly #outbox: Outbox | undefined;
  #snapshot: [revision: number, AccountSnapshot] | undefined;

  /** @internal */
  constructor(holding: Holding, outbox?: Outbox) {
    this.id = holding.replica.id;
    this.#holding = holding;
    this.#replica = holding.replica;
    this.#outbox = outbox;
  }

  get name(): string {
    return this.#replica.copy.position.name;
  }

  /** The caller's role as of the last sync. */
  get role(): Role {
    return this.#replica.knownRole ?? "viewer";
  }

  /** The number of the present key, as of the last sync. Each rotation adds one. */
  get epoch(): number {
    return this.#replica.copy.entries.length > 0 ? this.#replica.state.epoch() : 0;
  }

  /** What a dishonest member wrote and this device had to pass over. */
  get problems(): readonly AccountProblem[] {
    return this.#replica.copy.position.problems;
  }

  /** In offline mode: the writes that the server does not have yet, oldest first. */
  get pending(): readonly PendingWrite[] {
    return this.#outbox?.pending ?? NONE;
  }

  /** In offline mode: the writes that can never be stored. Show them to the user, then dismiss them. */
  get rejected(): readonly RejectedWrite[] {
    return this.#outbox?.rejected ?? NONE;
  }

  /** Changing the value stores nothing until it is `put`. `T` is not checked: any member may have written anything. */
  get<T = unknown>(id: string): T | undefined {
    const records = this.#outbox?.overlay.has(id) ? this.#outbox.overlay : this.#replica.copy.records;
    return records.get(id)?.value as T | undefined;
  }

  /** All records, or those whose id begins with a prefix. */
  list<T = unknown>(only: string | { prefix?: string | undefined } = {}): ListedRecord<T>[] {
    const prefix = text((typeof only === "string" ? only : only?.prefix) ?? "", "`prefix`");
    const stored = listRecords(this.#replica.copy, prefix);
    return (this.#outbox?.shownOver(stored, prefix) ?? stored) as ListedRecord<T>[];
  }

  /** The same object until something in it changes, as frameworks need. */
  snapshot<T = unknown>(): AccountSnapshot<T> {
    const revision = this.#replica.revision + (this.#outbox?.revision ?? 0);
    if (this.#snapshot?.[0] !== revision) {
      const { name, role, pending, rejected } = this;
      this.#snapshot = [revision, { name, role, records: this.list(), pending, rejected }];
    }
    return this.#snapshot[1] as AccountSnapshot<T>;
  }

  /** For a conditional write; 0 if there is no such record. */
  versionOf(id: string): number {
    return this.#outbox?.versionOf(id) ?? this.#replica.copy.records.get(id)?.version ?? 0;
  }

  /** Resolves once the server has stored it; in offline mode, once the device has. */
  put(id: string, value: unknown, options: WriteOptions = {}): Promise<void> {
    return this.#act("write", () =>
      this.#write({ operations: [encodePut(id, value)], deletes: false, id }, options),
    );
  }

  delete(id: string, options: WriteOptions = {}): Promise<void> {
    return this.#act("write", () =>
      this.#write({ operations: [encodeDelete(id)], deletes: true, id }, options),
    );
  }

  /** All or nothing up to 1 MiB; a larger batch is split, and stored in order. */
  putMany(records: Iterable<readonly [id: string, value: unknown]>): Promise<void> {
    return this.#act("write", () => {
      const operations = listOf(records, "[id, value] pairs").map((pair) => {
        if (!Array.isArray(pair)) throw invalid("Expected a list of [id, value] pairs.");
        return encodePut(pair[0], pair[1]);
      });
      return this.#write({ operations, deletes: false });
    });
  }

  deleteMany(ids: Iterable<string>): Promise<void> {
    return this.#act("write", () =>
      this.#write({ operations: listOf(ids, "ids").map(encodeDelete), deletes: true }),
    );
  }

  /** Resolves once the server has every write so far, however long that takes. Rejects if one is handed back. */
  flush(options: Pick<TaskOptions, "signal"> = {}): Promise<void> {
    return this.#run(
      (replica) => this.#outbox?.flush(options.signal) ?? replica.reading(async () => {}, options.signal),
    );
  }

  /** Drops the rejected writes with this `key`, or all of them. */
  dismissRejected(key?: number): Promise<void> {
    return this.#run(async () => this.#outbox?.dismiss(key));
  }

  /** Fetches and verifies what is new. */
  sync(options: TaskOptions = {}): Promise<void> {
    return this.#run(async (replica) => {
      await this.#outbox?.refresh();
      await replica.sync(options);
      if (this.pending.length > 0) this.#outbox?.send();
    });
  }

  /** Hears of own and others' changes, and reconnects by itself. Returns a function that stops it. */
  subscribe(onChange: (change: Change) => void, options: SubscribeOptions = {}): () => void {
    if (typeof onChange !== "function") throw invalid("`onChange` must be a function.");
    const [unlisten, unqueue] = [this.#replica.changes.add(onChange), this.#outbox?.changes.add(onChange)];
    // A removal ends the subscription, but the writes that it makes impossible are handed back only afterwards.
    const stop = this.#holding.live.subscribe(unlisten, options);
    return () => {
      stop();
      unqueue?.();
    };
  }

  /** Writes a snapshot, after which deleted data is gone from the server. */
  compact(options: { dropUnreadable?: boolean } = {}): Promise<void> {
    return this.#act("compact", (replica) =>
      compact(replica, flag(options.dropUnreadable, "`dropUnreadable`") ?? false),
    );
  }

  /** For the app's own back end. It syncs first, and the result opens only with the same `context`. */
  async encrypt(plaintext: string | Binary, context: string): Promise<Uint8Array> {
    return (await this.encryptMany([[plaintext, context]]))[0] as Uint8Array;
  }

  /** Syncs if it needs a key that is newer than this device's. */
  async decrypt(sealed: Binary, context: string): Promise<Uint8Array> {
    return (await this.decryptMany([[sealed, context]]))[0] as Uint8Array;
  }

  encryptMany(rows: Iterable<readonly [plaintext: string | Binary, context: string]>): Promise<Uint8Array[]> {
    return this.#act("write", (replica) => data.encryptRows(replica, listOf(rows, ROWS).map(data.plainRow)));
  }

  /** All or nothing. */
  decryptMany(rows: Iterable<readonly [sealed: Binary, context: string]>): Promise<Uint8Array[]> {
    return this.#run((replica) => data.decryptRows(replica, listOf(rows, ROWS).map(data.sealedRow)));
  }

  /** The same row under the present key, which nobody who has been removed holds. */
  async reencrypt(sealed: Binary, context: string): Promise<Uint8Array> {
    return this.encrypt(await this.decrypt(sealed, context), context);
  }

  /** A file of any size, in constant memory. It syncs first. */
  encryptFile(
    file: FileSource,
    context: string,
    options: FileOptions = {},
  ): Promise<ReadableStream<Uint8Array>> {
    return this.#act("write", (replica) => {
      const place = text(context, "The context");
      const begin = (): Promise<FileKey> => data.withPresentKey(replica, (state) => state.beginFile(place));
      return encryptFile(file, begin, options, replica.session.lifetime);
    });
  }

  /** Every byte is verified before it is given. Only a stream that ends without an error was the whole file. */
  decryptFile(
    file: FileSource | RemoteFile,
    context: string,
    options: RangeOptions = {},
  ): Promise<ReadableStream<Uint8Array>> {
    return this.#run((replica) => {
      const place = text(context, "The context");
      const open = (header: Uint8Array): AsyncIterator<FileKey> => data.fileKeys(replica, header, place);
      return decryptFile(file, open, options, replica.session.lifetime);
    });
  }

  /** A JWT that shows the app's own back end who is a member. Ask for it at each request: it is kept and renewed. */
  membershipToken(options: MembershipTokenOptions): Promise<string> {
    return this.#run((replica) => membershipToken(replica, options?.audience));
  }

  /** For the owner and admins. Nobody who was removed before can read the new name. */
  rename(name: string): Promise<void> {
    return this.#act("rename", (replica) => rename(replica, name));
  }

  invite(options: InviteOptions = {}): Promise<Invite> {
    return this.#act("invite", (replica) => inviting.invite(replica, options));
  }

  /** With `rotate`, the same step replaces the key: for a link that leaked. */
  revokeInvite(id: string, options: { rotate?: boolean } = {}): Promise<void> {
    return this.#act("invitation", (replica) =>
      (flag(options.rotate, "`rotate`") ? membership.rotate : inviting.revoke)(replica, invitationId(id)),
    );
  }

  resendInvite(id: string): Promise<void> {
    return this.#act("invitation", (replica) => inviting.resend(replica, invitationId(id)));
  }

  /** Seals the current key afresh to a pending invitation. */
  repairInvite(id: string): Promise<void> {
    return this.#act("invitation", (replica) => inviting.repair(replica, invitationId(id)));
  }

  /** Members, then requests, then pending invitations. */
  members(): Promise<Member[]> {
    return this.#run(members);
  }

  /** Newest first. */
  invitations(): Promise<Invitation[]> {
    return this.#run(lists.invitations);
  }

  activity(): Promise<Activity> {
    return this.#run(lists.activity);
  }

  /** Everyone who is or was a member, for authors' names. */
  people(): Promise<Person[]> {
    return this.#run(lists.people);
  }

  /** Notes on this device that its user has compared safety numbers with someone from `members()`. */
  markVerified(id: string, verified = true): Promise<void> {
    return this.#run(({ session }) => acknowledge(session, memberId(id), flag(verified, "`verified`")));
  }

  /** Notes that the user has seen a member's `changed`. */
  acknowledgeChange(id: string): Promise<void> {
    return this.#run(({ session }) => acknowledge(session, memberId(id), undefined));
  }

  /**
   * Admits a request to join or to return. Compare its safety number with the person first. It grants `role`,
   * by default the one that `members()` showed last, or nothing.
   */
  approve(requestId: string, options: { role?: Role | undefined } = {}): Promise<void> {
    return this.#act("request", (replica) => {
      const role =
        options?.role && oneOf<Role>(options.role, "`role`", ["viewer", "member", "admin", "owner"]);
      return approve(replica, hexId(requestId, "The request's id"), role);
    });
  }

  decline(requestId: string): Promise<void> {
    return this.#act("request", (replica) => decline(replica, hexId(requestId, "The request's id")));
  }

  /** Also replaces the key, and revokes each invitation whose token the member knows. */
  removeMember(id: string): Promise<void> {
    return this.#act("remove", (replica) => membership.remove(replica, memberId(id)));
  }

  changeRole(id: string, role: Exclude<Role, "owner">): Promise<void> {
    return this.#act("role", (replica) => membership.changeRole(replica, memberId(id), grantableRole(role)));
  }

  /** The caller becomes an admin. */
  transferOwnership(id: string): Promise<void> {
    return this.#act("transfer", (replica) => membership.transfer(replica, memberId(id)));
  }

  rotateKey(): Promise<void> {
    return this.#act("rotate", membership.rotate);
  }

  /** Also erases this device's copy. */
  leave(): Promise<void> {
    this.#holding.outbox?.sendFirst();
    return this.#run(leave).then(this.#holding.onGone);
  }

  /** Deletes the account for everyone. Unless the sign-in is fresh, `undoChanges` can bring it back for a while. */
  async destroy(): Promise<Settling> {
    const settling = await this.#act("destroy", destroy);
    await this.#holding.onGone();
    return settling;
  }

  #write(call: OfflineCall, options: WriteOptions = {}): Promise<void> {
    const [replica, ifVersion] = [this.#replica, conditionOf(options.ifVersion)];
    if (this.#outbox) return this.#outbox.add({ ...call, ifVersion });
    this.#holding.outbox?.sendFirst();
    const check = (): void => checkVersion(replica.copy.records.get(call.id as string)?.version, ifVersion);
    return write(replica, { ...call, check: ifVersion === undefined ? undefined : check });
  }

  /** For a call that not every role may make. */
  #act<T>(action: keyof typeof REFUSALS, call: (replica: Replica) => Promise<T>): Promise<T> {
    return this.#run(call).catch((error: unknown) => Promise.reject(reworded(error, REFUSALS[action])));
  }

  #run<T>(call: (replica: Replica) => Promise<T>): Promise<T> {
    return this.#replica.session.lifetime.guard(() => call(this.#replica));
  }
}

function listOf<T>(items: Iterable<T>, what: string): T[] {
  if (typeof items !== "object" || !items?.[Symbol.iterator]) throw invalid(`Expected a list of ${what}.`);
  return [...items];
}

function invitationId(id: string): string {
  return hexId(id, "The invitation's id");
}

function memberId(id: string): string {
  return hexId(id, "The member's id");
}
