import { invalid, KeyfoldError } from "../errors.ts";
import { decryptFile, encryptFile, type FileKey } from "../files/chunks.ts";
import type { Binary, FileOptions, FileSource, RangeOptions, RemoteFile } from "../files/types.ts";
import type { Role } from "../generated/wire.ts";
import { flag, hexId, oneOf, only, text } from "../inputs.ts";
import * as data from "../replica/app-data.ts";
import { listed, listRecords } from "../replica/copy.ts";
import { history } from "../replica/history/changes.ts";
import { undo } from "../replica/history/undo.ts";
import type { Live } from "../replica/live/live.ts";
import { readEdits, versionOf } from "../replica/queue/edits.ts";
import type { Sender } from "../replica/queue/sender.ts";
import type { WriteQueue } from "../replica/queue/write-queue.ts";
import { copyOf, type Stored } from "../replica/records.ts";
import type { Replica } from "../replica/replica.ts";
import { recordBytes } from "../replica/writing/commits.ts";
import { compact } from "../replica/writing/compacting.ts";
import { acknowledge } from "../sharing/acquaintances.ts";
import { inviteToOne } from "../sharing/bundling.ts";
import * as inviting from "../sharing/inviting.ts";
import { destroy, leave } from "../sharing/leaving.ts";
import * as lists from "../sharing/lists.ts";
import { members } from "../sharing/members.ts";
import * as membership from "../sharing/membership.ts";
import { membershipToken } from "../sharing/membership-tokens.ts";
import { rename } from "../sharing/renaming.ts";
import { approve, decline } from "../sharing/requests.ts";
import { share, shares } from "../sharing/shares.ts";
import { grantableRole, readTerms } from "../sharing/terms.ts";
import type { Share, ShareLink, ShareOptions } from "../sharing/types.ts";
import type {
  AccountProblem,
  AccountSnapshot,
  Activity,
  BatchOptions,
  Change,
  HistoryOptions,
  Invitation,
  Invite,
  InviteOptions,
  ListedRecord,
  Member,
  MembershipTokenOptions,
  PendingWrite,
  Person,
  RecordChange,
  RecordWrite,
  RejectedWrite,
  Removal,
  RemovalOptions,
  SubscribeOptions,
  TaskOptions,
  Undone,
  WriteOptions,
} from "../types.ts";
import type { Settling } from "../user/types.ts";
import { REFUSALS, reworded } from "./refusals.ts";

/** What the accounts of one sign-in give each `Account`. @internal */
export interface Holding {
  replica: Replica;
  live: Live;
  sender: Sender;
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
  readonly #queue: WriteQueue;
  /** Offline mode. */
  readonly #keeps: boolean;
  #snapshot: [revision: number, AccountSnapshot] | undefined;
  /** What snapshots have shown of each record, so that an unchanged one stays the same object. */
  #shown = new WeakMap<Stored, ListedRecord>();

  /** @internal */
  constructor(holding: Holding, offline: boolean) {
    this.id = holding.replica.id;
    this.#holding = holding;
    this.#replica = holding.replica;
    this.#queue = holding.sender.queue;
    this.#keeps = offline;
  }

  get name(): string {
    return this.#isLocked ? "" : this.#replica.copy.position.name;
  }

  /** The caller's role as of the last sync. */
  get role(): Role {
    return this.#replica.knownRole ?? "viewer";
  }

  /** The number of the present key, as of the last sync. Each rotation raises it. */
  get epoch(): number {
    return this.#replica.hasCopy ? this.#replica.state.epoch() : 0;
  }

  /** What a dishonest member wrote and this device had to pass over. */
  get problems(): readonly AccountProblem[] {
    return this.#replica.copy.position.problems;
  }

  /** In offline mode: the writes that the server does not have yet, oldest first. */
  get pending(): readonly PendingWrite[] {
    return this.#keeps && !this.#isLocked ? this.#queue.lists.pending : NONE;
  }

  /** The offline writes that can never be stored, and the conflicts of a restore. Show them, then dismiss them. */
  get rejected(): readonly RejectedWrite[] {
    const { rejected } = this.#queue.lists;
    return rejected.length > 0 && !this.#isLocked ? rejected : NONE;
  }

  /** A copy of the value. `T` is not checked: any member may have written anything. */
  get<T = unknown>(id: string): T | undefined {
    const record = this.#present(id);
    return (record && "json" in record ? record.json && JSON.parse(record.json) : copyOf(record?.value)) as T;
  }

  /** Copies of all records, or of those whose id begins with a prefix. */
  list<T = unknown>(only: string | { prefix?: string | undefined } = {}): ListedRecord<T>[] {
    return this.#list({ prefix: text((typeof only === "string" ? only : only?.prefix) ?? "", "`prefix`") });
  }

  /** The same object until something in it changes, as frameworks need. */
  snapshot<T = unknown>(): AccountSnapshot<T> {
    const revision = this.#isLocked ? -1 : this.#replica.revision + this.#queue.revision;
    if (this.#snapshot?.[0] !== revision) {
      const show: typeof listed = (position, id, stored) => {
        const known = this.#shown.get(stored);
        if (known?.author === (position.heirs?.[stored.author] ?? stored.author)) return known;
        return this.#shown.set(stored, listed(position, id, stored)).get(stored) as ListedRecord;
      };
      const { name, role, pending, rejected } = this;
      this.#snapshot = [revision, { name, role, records: this.#list({ show }), pending, rejected }];
    }
    return this.#snapshot[1] as AccountSnapshot<T>;
  }

  /** For a conditional write; 0 if there is no such record. */
  versionOf(id: string): number {
    return versionOf(this.#present(id));
  }

  /** Resolves once the server has stored it; in offline mode, once the device has. */
  async put(id: string, value: unknown, options?: WriteOptions): Promise<void> {
    const { ifVersion, overwrite } = only(options, "ifVersion", "overwrite");
    return this.write([{ put: id, value, ifVersion }], { overwrite });
  }

  async delete(id: string, options?: WriteOptions): Promise<void> {
    const { ifVersion, overwrite } = only(options, "ifVersion", "overwrite");
    return this.write([{ delete: id ?? "", ifVersion }], { overwrite });
  }

  putMany(records: Iterable<readonly [id: string, value: unknown]>, options?: BatchOptions): Promise<void> {
    return this.#write(records, "[id, value] pairs", options, (pair) => {
      if (!Array.isArray(pair)) throw invalid("Expected a list of [id, value] pairs.");
      return { put: pair[0], value: pair[1] };
    });
  }

  deleteMany(ids: Iterable<string>, options?: BatchOptions): Promise<void> {
    return this.#write(ids, "ids", options, (id) => ({ delete: id ?? "" }));
  }

  /** Puts and deletes together. Like every write, it is all or nothing. */
  write(writes: Iterable<RecordWrite>, options?: BatchOptions): Promise<void> {
    return this.#write(writes, "{ put, value } and { delete }", options, (write) => write);
  }

  /** Resolves once the server has every write so far, however long that takes. Rejects if one is handed back. */
  flush(options: Pick<TaskOptions, "signal"> = {}): Promise<void> {
    return this.#run((replica) =>
      this.#keeps
        ? this.#holding.sender.flush(options.signal)
        : replica.reading(async () => {}, options.signal),
    );
  }

  /** Drops the rejected writes with this `key`, or all of them. */
  dismissRejected(key?: number): Promise<void> {
    return this.#run(() => this.#queue.dismiss(key));
  }

  /** Fetches and verifies what is new. */
  sync(options: TaskOptions = {}): Promise<void> {
    return this.#run(async (replica) => {
      if (this.#keeps) await this.#queue.refresh().catch(() => {});
      await replica.sync(options);
      if (this.#queue.unsent.length > 0) this.#holding.sender.send();
    });
  }

  /** Hears of own and others' changes, and reconnects by itself. Returns a function that stops it. */
  subscribe(onChange: (change: Change) => void, options: SubscribeOptions = {}): () => void {
    if (typeof onChange !== "function") throw invalid("`onChange` must be a function.");
    const unqueue = this.#queue.changes.add(
      ({ change, rejected }) => (this.#keeps || rejected) && onChange(change),
    );
    // A removal ends the subscription, but the writes that it makes impossible are handed back only afterwards.
    const stop = this.#holding.live.subscribe(this.#replica.changes.add(onChange), options);
    return () => {
      stop();
      unqueue();
    };
  }

  /** Who changed what, newest first. It is fetched and verified at each call. */
  history<T = unknown>(options?: HistoryOptions): Promise<RecordChange<T>[]> {
    return this.#run((replica) => history(replica, options) as Promise<RecordChange<T>[]>);
  }

  /**
   * Takes back changes from `history`, all in one write. It needs the server, also in offline mode. The
   * caller's own later write is no obstacle if it left the same value, so one can undo step by step.
   */
  undo(changes: RecordChange | Iterable<RecordChange>, options?: TaskOptions): Promise<Undone> {
    return this.#act("write", (replica) => {
      const list = "version" in Object(changes) ? [changes as RecordChange] : (changes as RecordChange[]);
      const task = only(options, "signal", "onProgress");
      return undo(replica, this.#holding.sender, iterable(list, "changes from history()"), task);
    });
  }

  /** Erases the history, and with it all deleted data, from the server. It needs a fresh sign-in. */
  compact(options: { dropUnreadable?: boolean } = {}): Promise<void> {
    return this.#act("compact", (replica) =>
      compact(replica, flag(only(options, "dropUnreadable").dropUnreadable, "`dropUnreadable`") ?? false),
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
    return this.#act("write", (replica) =>
      data.encryptRows(replica, [...iterable(rows, ROWS)].map(data.plainRow)),
    );
  }

  /** All or nothing. */
  decryptMany(rows: Iterable<readonly [sealed: Binary, context: string]>): Promise<Uint8Array[]> {
    return this.#run((replica) => data.decryptRows(replica, [...iterable(rows, ROWS)].map(data.sealedRow)));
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

  /**
   * For the owner and admins. Nobody who was removed before can read the new name, and an earlier invitation
   * shows the old one. Of two renames at once, the later wins. Devices that saw a name which a restore has
   * lost keep it, and may ignore renames until one follows a change of membership or key.
   */
  rename(name: string): Promise<void> {
    return this.#act("rename", (replica) => rename(replica, name));
  }

  invite(options: InviteOptions = {}): Promise<Invite> {
    return this.#act("invite", (replica) => inviteToOne(replica, readTerms(options)));
  }

  /** With `rotate`, the same step replaces the key: for a link that leaked. */
  revokeInvite(id: string, options: { rotate?: boolean } = {}): Promise<void> {
    return this.#act("invitation", (replica) =>
      (flag(only(options, "rotate").rotate, "`rotate`") ? membership.rotate : inviting.revoke)(
        replica,
        invitationId(id),
      ),
    );
  }

  resendInvite(id: string): Promise<void> {
    return this.#act("invitation", (replica) => inviting.resend(replica, invitationId(id)));
  }

  /** Seals the current key afresh to a pending invitation. */
  repairInvite(id: string): Promise<void> {
    return this.#act("invitation", (replica) => inviting.repair(replica, invitationId(id)));
  }

  /** Lets an invitation from a restored backup admit people again. First make sure that it was not used or withdrawn. */
  confirmInvite(id: string): Promise<void> {
    return this.#act("invitation", (replica) => inviting.confirm(replica, invitationId(id)));
  }

  /** A link that gives this value, and nothing else of the account, to someone with no login. */
  share(value: unknown, options: ShareOptions = {}): Promise<ShareLink> {
    return this.#act("share", (replica) => share(replica, value, options));
  }

  /** The caller's own, or for an admin all. Newest first. */
  shares(): Promise<Share[]> {
    return this.#run(shares);
  }

  revokeShare(id: string): Promise<void> {
    return this.#act(
      "unshare",
      async ({ api, path }) => void (await api.send(`DELETE ${path}/shares/${hexId(id, "The share's id")}`)),
    );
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

  /** Those of `people()` whose names this device has seen. It needs no server, so it also works after a removal. */
  rememberedPeople(): Promise<Person[]> {
    return this.#run(lists.rememberedPeople);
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
      const { role: given } = only(options, "role");
      const role = given && oneOf<Role>(given, "`role`", ["viewer", "member", "admin", "owner"]);
      return approve(replica, hexId(requestId, "The request's id"), role);
    });
  }

  decline(requestId: string): Promise<void> {
    return this.#act("request", (replica) => decline(replica, hexId(requestId, "The request's id")));
  }

  /** Also replaces the key, and revokes every link that holds it, since the member may have any of them. */
  removeMember(id: string, options?: RemovalOptions): Promise<Removal> {
    return this.#act("remove", (replica) => membership.removePerson(replica, memberId(id), kept(options)));
  }

  /** What `removeMember` would do to the invitations now. It changes nothing. */
  previewRemoval(id: string, options?: RemovalOptions): Promise<Removal> {
    return this.#act("remove", (replica) => membership.previewRemoval(replica, memberId(id), kept(options)));
  }

  /** The invitations that fall if a member gets this role, "owner" included, or with null if they leave. */
  previewChange(id: string, role: Role | null): Promise<Pick<Removal, "revoked">> {
    return this.#run((replica) => membership.previewChange(replica, memberId(id), role ?? undefined));
  }

  changeRole(id: string, role: Exclude<Role, "owner">): Promise<void> {
    return this.#act("role", (replica) => membership.changeRole(replica, memberId(id), grantableRole(role)));
  }

  /** The caller becomes an admin. It needs a fresh sign-in, and a member whose keys are not lost. */
  transferOwnership(id: string): Promise<void> {
    return this.#act("transfer", (replica) => membership.transfer(replica, memberId(id)));
  }

  /** By an admin with a fresh sign-in, once the owner has been disabled or erased for the server's waiting period. */
  takeOver(): Promise<void> {
    return this.#act("takeOver", membership.takeOver);
  }

  rotateKey(): Promise<void> {
    return this.#act("rotate", membership.rotate);
  }

  /** Also erases this device's copy, unless that has something which the server lacks. */
  leave(): Promise<void> {
    if (this.#queue.unsent.length > 0) this.#holding.sender.send();
    return this.#run(leave).then(this.#holding.onGone);
  }

  /** Deletes the account for everyone. Unless the sign-in is fresh, `undoChanges` can bring it back for a while. */
  async destroy(): Promise<Settling> {
    const settling = await this.#act("destroy", destroy);
    await this.#holding.onGone();
    return settling;
  }

  #write<T>(
    list: Iterable<T>,
    what: string,
    options: BatchOptions | undefined,
    toWrite: (item: T) => RecordWrite,
  ): Promise<void> {
    return this.#act("write", async (replica) => {
      const overwrite = flag(only(options, "overwrite").overwrite, "`overwrite`") ?? false;
      if (!replica.cache)
        throw new KeyfoldError(
          "closed",
          "This {account}'s copy was removed from this device. Open it again.",
        );
      const edits = readEdits(iterable(list, what), recordBytes(replica), toWrite);
      await this.#holding.sender.write(edits, { kept: this.#keeps, overwrite });
    }).catch((error: unknown) => {
      // The caller may have changed a value of the snapshot in order to write it.
      [this.#snapshot, this.#shown] = [undefined, new WeakMap()];
      throw error;
    });
  }

  /** With the app's own login, the page may be someone else's as soon as the sign-in has ended. */
  get #isLocked(): boolean {
    const { device, lifetime } = this.#replica.session;
    return device.appLogin !== undefined && lifetime.reason !== undefined;
  }

  #present(id: string): ReturnType<WriteQueue["shown"]> {
    if (this.#isLocked) return undefined;
    return this.#keeps ? this.#queue.shown(id) : this.#replica.copy.records.get(id);
  }

  #list<T>(how: Parameters<typeof listRecords>[1]): ListedRecord<T>[] {
    if (this.#isLocked) return [];
    const waiting = this.#keeps && { overlay: this.#queue.overlay, me: this.#replica.session.me.id };
    return listRecords(this.#replica.copy, { ...how, ...waiting }) as ListedRecord<T>[];
  }

  /** For a call that not every role may make. */
  #act<T>(action: keyof typeof REFUSALS, call: (replica: Replica) => Promise<T>): Promise<T> {
    return this.#run(call).catch((error: unknown) => Promise.reject(reworded(error, REFUSALS[action])));
  }

  #run<T>(call: (replica: Replica) => Promise<T>): Promise<T> {
    const replica = this.#replica;
    const recovering = async (): Promise<T> => {
      try {
        return await call(replica);
      } catch (error) {
        throw replica.recover(error);
      }
    };
    return replica.session.lifetime.guard(recovering);
  }
}

function iterable<T>(items: Iterable<T>, what: string): Iterable<T> {
  if (typeof items !== "object" || !items?.[Symbol.iterator]) throw invalid(`Expected a list of ${what}.`);
  return items;
}

function invitationId(id: string): string {
  return hexId(id, "The invitation's id");
}

function memberId(id: string): string {
  return hexId(id, "The member's id");
}

function kept(options: RemovalOptions | undefined): string[] {
  return [...iterable(only(options, "keep").keep ?? [], "invitations' ids in `keep`")].map(invitationId);
}
