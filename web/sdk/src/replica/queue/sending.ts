// One turn at sending a queue. Its writes become commits only now, so they use the key of this moment. Each keeps its own
// result and its order, and as many share a commit as fit.
//
// Before a stored write goes into a commit, every earlier commit that could hold it is looked for in the verified chain.

import { fromBase64, toBase64 } from "../../bytes.ts";
import { hasCode, KeyfoldError, missingAccount, toKeyfoldError } from "../../errors.ts";
import { commitHash } from "../../generated/keyfold_wasm.js";
import type { Heads } from "../../generated/wire.ts";
import { sameHeads } from "../../heads.ts";
import { stampOf } from "../../storage/layout.ts";
import { askMissing } from "../../user/erasing.ts";
import { HEADER_BYTES } from "../reading/page.ts";
import { pack } from "../records.ts";
import type { Replica } from "../replica.ts";
import { fillTrail, stampAt } from "../trail.ts";
import { commitAttempt, partBytes, sealCommits } from "../writing/commits.ts";
import { makeKeySound, replaceRetired } from "../writing/steps.ts";
import { type Attempt, submit } from "../writing/submit.ts";
import { conflictOver, mayLand, operationOf } from "./edits.ts";
import type { Sent } from "./stored.ts";
import { overlayOf, type Waiting, type WriteQueue } from "./write-queue.ts";

const IN_DOUBT = "This device's storage was damaged, so it cannot tell whether this change was saved.";

export class Turn {
  /** The versions of the stored writes that were refused in it. */
  readonly handedBack: number[] = [];
  /** Nothing but the next turn waits behind it, so it may take along what that has stored. */
  isFollowed = false;
  readonly #replica: Replica;
  readonly #queue: WriteQueue;
  readonly #number: number;
  /** The replica has synced since this turn's last commit. */
  #synced = false;
  /** The writes that were here before the last sync. Any other may be built on something that the replica lacks. */
  #older = new Set<number>();
  /** Why stored writes cannot go in this turn. */
  #stuck: KeyfoldError | undefined;
  /** The writes in the commit that is being tried, and its note if any of them is stored. */
  #taken: Waiting[] = [];
  #noted: Sent | undefined;

  constructor(replica: Replica, queue: WriteQueue, number: number) {
    [this.#replica, this.#queue, this.#number] = [replica, queue, number];
  }

  /** Returns once nothing of this turn waits. Only within `replica.exclusive`. */
  async run(sync: boolean): Promise<void> {
    try {
      await this.#queue.whenStored();
      if (sync) await this.#pull();
      if (sync && !this.#queue.wasRead) await this.#withStorage(() => this.#queue.refresh());
      await this.#sendAll();
    } catch (error) {
      if (!hasCode(error, "forbidden") || error.reason === "retired") throw error;
      await this.#handAllBack(error);
    }
    if (this.#stuck) throw this.#stuck;
  }

  /** In order, up to the first that belongs to a later turn. */
  waiting(): Waiting[] {
    const all = [...this.#queue.writes.values()].filter(({ error }) => !error);
    const end = all.findIndex(
      ({ turn = 0, caller }) => turn > this.#number + Number(this.isFollowed && !caller),
    );
    return end < 0 ? all : all.slice(0, end);
  }

  async #sendAll(): Promise<void> {
    const [replica, queue] = [this.#replica, this.#queue];
    for (let most = Number.POSITIVE_INFINITY; this.waiting().some(({ caller }) => caller || !this.#stuck); ) {
      try {
        await submit(replica, { optimistic: true, prepare: () => this.#prepare(most) });
      } catch (cause) {
        const [error, [first, second]] = [toKeyfoldError(replica.recover(cause)), this.#taken];
        if (!first || !hasCode(error, "too_large", "confirmation_required", "out_of_memory")) throw error;
        // Halving finds the one that does not fit, so that it fails alone.
        if (second) most = this.#taken.length >> 1;
        else await this.#refuse(first, error);
        if (hasCode(error, "out_of_memory")) this.#noted = undefined;
        await this.#unnote();
        continue;
      }
      if (this.#taken.length === 0) continue;
      if (!(await this.#withStorage(() => queue.land(this.#taken).then(() => true)))) this.#noted = undefined;
      await this.#unnote();
      // The answer may have taken long enough for a removal to come between.
      [most, this.#synced] = [most * 2, false];
    }
  }

  async #prepare(most: number): Promise<Attempt | undefined> {
    const [replica, queue] = [this.#replica, this.#queue];
    // An earlier attempt has lost its race for good.
    await this.#unnote();
    this.#taken = [];
    for (let heads: Heads | undefined; !heads || !sameHeads(heads, replica.heads); ) {
      // An offline write may be old, so it is never tried under a key that a sync would show replaced.
      if (!this.#synced && this.waiting().some(({ kept }) => kept)) await this.#pull();
      if (!this.#stuck && queue.unsent.length > 0) await this.#withStorage(() => this.#settle());
      if (this.waiting().length === 0) return undefined;
      heads = replica.heads;
      await replaceRetired(replica);
      await makeKeySound(replica);
    }
    const taken = await this.#choose(most);
    if (taken.length === 0) return undefined;
    this.#taken = taken;
    const operations = taken.flatMap(({ edits }) => edits.map(operationOf));
    const commits = sealCommits(replica, pack(operations, partBytes(replica)), false);
    const stored = taken.filter(({ caller }) => !caller);
    if (stored.length > 0 && !(await this.#withStorage(() => this.#note(commits, stored)))) {
      this.#taken = [];
      return void (await this.#unnote());
    }
    const deletes = taken.every(({ edits }) => edits.every(({ json }) => json === undefined));
    return commitAttempt(
      replica,
      commits,
      taken.every(({ undoes }) => undoes) ? "undo" : deletes ? "delete" : undefined,
    );
  }

  /** Takes out the writes that are in the history already, whoever sent them. */
  async #settle(): Promise<void> {
    const [replica, queue] = [this.#replica, this.#queue];
    for (let gone: Waiting[] = []; ; ) {
      if (!this.#synced || gone.length > 0) await this.#pull();
      await queue.land(gone);
      const due = (await queue.refresh()).filter(({ seq }) => seq <= replica.heads.commitSeq);
      for (const sent of due) {
        // Number 0 stands for a commit of which nothing is known.
        if (sent.seq > 0) await fillTrail(replica.api, replica.id, replica.copy, sent.seq);
        if (sent.seq === 0 || stampAt(replica.copy, sent.seq) === sent.stamp) await this.#close(sent);
        else await queue.stored.note(sent, undefined);
      }
      gone = queue.unsent.filter((write) => write.gone);
      // Another tab may have closed a note meanwhile, and taken its writes out.
      if (gone.length + due.length === 0) return;
    }
  }

  async #close(sent: Sent, hasLanded = async (_header: string): Promise<boolean> => true): Promise<void> {
    const queue = this.#queue;
    const note = await queue.stored.readNote(sent);
    if (note?.header && note.versions) {
      if (await hasLanded(note.header))
        await queue.land(note.versions.flatMap((version) => queue.writes.get(version) ?? []));
    } else if (note) {
      // Any of them may have been sent, and sending it again could undo what others wrote since.
      for (const write of queue.unsent)
        await this.#refuse(write, new KeyfoldError("storage_failed", IN_DOUBT));
    }
    await queue.stored.note(sent, undefined);
  }

  /** False if another tab or process has got there first. It noted its commit before it sent it, as this one does. */
  async #note(commits: Uint8Array[], writes: Waiting[]): Promise<boolean> {
    const [queue, base] = [this.#queue, this.#replica.heads.commitSeq];
    const header = (commits.at(-1) as Uint8Array).subarray(0, HEADER_BYTES);
    this.#noted = { seq: base + commits.length, stamp: stampOf(commitHash(header)) };
    await queue.stored.note(this.#noted, {
      header: toBase64(header),
      versions: writes.map(({ version }) => version),
    });
    const isOvertaken = (await queue.refresh()).some(({ seq }) => seq <= base);
    return !isOvertaken && writes.every((write) => !write.gone && queue.writes.get(write.version) === write);
  }

  async #unnote(): Promise<void> {
    const noted = this.#noted;
    this.#noted = undefined;
    if (noted) await this.#withStorage(() => this.#queue.stored.note(noted, undefined));
  }

  async #choose(most: number): Promise<Waiting[]> {
    const replica = this.#replica;
    const chosen: Waiting[] = [];
    const [ahead, held] = [overlayOf([]), overlayOf([])];
    let room = partBytes(replica);
    for (const write of this.waiting()) {
      room -= write.size ?? 0;
      if ((write.gone && !this.#stuck) || (chosen.length > 0 && (room < 0 || chosen.length >= most))) break;
      if (this.#stuck && (!write.caller || write.edits.some(({ id }) => held.has(id)))) {
        // A write may pass the stored ones only if it has nothing to do with them.
        if (write.caller) await this.#refuse(write, this.#stuck);
        else overlayOf([write], held);
        continue;
      }
      const failed = write.edits.find(
        (edit) => !mayLand(edit, ahead.get(edit.id) ?? replica.copy.records.get(edit.id)),
      );
      // A condition may fail only because of a write that has yet to land, or because this device is behind.
      if (failed && ahead.has(failed.id)) break;
      if (failed && !this.#older.has(write.version)) return this.#pull().then(() => []);
      if (failed) await this.#refuse(write, conflictOver(failed.id));
      else {
        chosen.push(write);
        overlayOf([write], ahead);
      }
    }
    return chosen;
  }

  /** The user has been removed or demoted. The server still says of a commit of theirs whether it has it. */
  async #handAllBack(error: KeyfoldError): Promise<void> {
    const [replica, queue] = [this.#replica, this.#queue];
    for (const write of this.waiting()) if (write.caller) await this.#refuse(write, error);
    if (queue.unsent.length === 0) return;
    // Or a restore has lost their joining, and the writes wait until they are back.
    const { accounts } = await askMissing(replica.session.device, [{ id: replica.id, heads: replica.heads }]);
    if (accounts.length > 0 && replica.hasCopy) throw missingAccount();
    const isStored = (header: string): Promise<boolean> =>
      replica.api.send(`POST ${replica.path}/commits`, { body: fromBase64(header) }).then(
        () => true,
        (refusal: unknown) =>
          hasCode(refusal, "forbidden", "invalid_request") ? false : Promise.reject(refusal),
      );
    for (const sent of await queue.refresh()) await this.#close(sent, isStored);
    for (const write of queue.unsent) await (write.gone ? queue.land([write]) : this.#refuse(write, error));
  }

  async #refuse(write: Waiting, error: KeyfoldError): Promise<void> {
    if (!write.caller) this.handedBack.push(write.version);
    await this.#queue.refuse(write, error);
  }

  async #pull(): Promise<void> {
    const older = new Set(this.#queue.writes.keys());
    await this.#replica.pull();
    [this.#older, this.#synced] = [older, true];
  }

  async #withStorage<T>(task: () => Promise<T>): Promise<T | undefined> {
    try {
      return await task();
    } catch (error) {
      if (!hasCode(error, "storage_failed")) throw error;
      this.#stuck = error;
      return undefined;
    }
  }
}
