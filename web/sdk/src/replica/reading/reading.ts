// News of an account while it is being verified. None of it is shown before `finish` has returned.

import { concat } from "../../bytes.ts";
import type { AccountState } from "../../generated/keyfold_wasm.js";
import type { SyncMeta } from "../../generated/wire.ts";
import type { AccountProblem, TaskOptions } from "../../types.ts";
import { type Delta, type Naming, type Position, tidyProblems, UNNAMED } from "../copy.ts";
import { type Batch, parseCommit, parseSnapshotPart } from "../records.ts";
import { extendTrail, type Trail } from "../trail.ts";
import { type Header, openBodies, readHeaders } from "./bodies.ts";
import type { Commits } from "./page.ts";
import { SIGNATURE_BATCH, Signatures } from "./signatures.ts";

/** A log of up to twice as many entries has too few signatures to start a worker for, and is folded in one go. */
const FOLDED_AT_ONCE = 126;

/** One write or snapshot, with all its parts. */
export interface Whole {
  first: Header;
  last: Header;
  /** Undefined if any part is unreadable. */
  batches: Batch[] | undefined;
}

export class Reading {
  /** A fork, which its owner either adopts or frees. */
  readonly state: AccountState;
  readonly task: TaskOptions;
  name: string;
  naming: Naming;
  problems: AccountProblem[];
  commitBytes: Position["commitBytes"];
  /** Epochs whose key came by an invitation's token, and is not yet sealed to this member. */
  claimed: number[] = [];
  /** Takes each write and snapshot in place of the delta, for a reader of the history. */
  divert: ((whole: Whole) => void) | undefined;
  readonly #from: Position;
  readonly #trail: Trail = { start: 0, stamps: [] };
  readonly #entries: Uint8Array[] = [];
  #batches: Batch[] = [];
  #replaces = false;
  #snapshot: Pick<Position, "snapshotEnd" | "snapshotEpoch">;
  /** The write or snapshot that is being read. */
  #whole: Whole | undefined;
  readonly #signatures: Signatures;

  constructor(state: AccountState, position: Position, task: TaskOptions = {}) {
    this.state = state.fork();
    this.task = task;
    this.#signatures = new Signatures(task);
    this.name = position.name;
    this.naming = position.naming ?? UNNAMED;
    this.problems = [...position.problems];
    this.commitBytes = position.commitBytes;
    this.#from = position;
    this.#snapshot = { snapshotEnd: position.snapshotEnd, snapshotEpoch: position.snapshotEpoch };
  }

  /** Starts the commits again from nothing, to read them with more keys. */
  rewind(): void {
    this.state.rewind();
    this.#replaceWith([]);
  }

  /** Once the log is whole, this also waits until its signatures have passed. */
  async takeEntries(entries: Uint8Array): Promise<void> {
    const { state } = this;
    // In slices, so that workers check the first signatures while this thread folds the rest.
    const isLong = endOfEntries(entries, 2 * FOLDED_AT_ONCE) < entries.length;
    for (let rest = entries; rest.length > 0; ) {
      const end = isLong ? endOfEntries(rest, FOLDED_AT_ONCE) : rest.length;
      state.appendEntries(rest.subarray(0, end));
      rest = rest.subarray(end);
      if (rest.length > 0) await this.#signatures.handOver(state.takeSignatures(SIGNATURE_BATCH));
    }
    if (entries.length > 0) this.#entries.push(entries);
    this.#signatures.add(state.takeSignatures(SIGNATURE_BATCH));
    if (!state.hasWholeLog()) return;
    await this.#signatures.checked;
    state.takeReceipts(concat(this.#signatures.receipts.splice(0)));
  }

  /** Needs the whole log of that page, and its keys. */
  takeName({ naming, renames }: SyncMeta): void {
    const [name, ...rank] = this.state.readNaming(naming, ...this.naming.rank);
    this.name = name ?? this.name;
    this.naming = { rank, renamed: this.naming.renamed || name !== undefined, renames };
  }

  /** Moves `state` past the headers. The function that it returns reads the bodies. */
  takeCommits(commits: Commits): () => Promise<void> {
    const headers = readHeaders(this.state, commits);
    extendTrail(this.#trail, { start: headers[0]?.seq ?? 0, stamps: headers.map(({ stamp }) => stamp) });
    // A later snapshot has replaced the rest of these parts.
    if (commits.dropped > 0) this.#whole = undefined;
    return () =>
      openBodies(this.state, headers, commits, (header, plaintext) => this.#take(header, plaintext));
  }

  async finish(): Promise<Delta> {
    this.state.finish();
    const { name, naming, state } = this;
    const position = {
      name,
      naming,
      heads: state.heads(),
      chain: state.saveChain(),
      problems: tidyProblems(this.problems),
      commitBytes: this.commitBytes,
      ...this.#snapshot,
      heirs: this.#entries.length > 0 ? heirsIn(state) : this.#from.heirs,
      keys: this.#from.keys,
    };
    return {
      from: this.#from.heads,
      position,
      entries: this.#entries,
      batches: this.#batches,
      trail: this.#trail,
      replaces: this.#replaces,
    };
  }

  /** A snapshot or write with an unreadable part is passed over whole, so a device keeps the records that it has. */
  #take(header: Header, plaintext: string | undefined): void {
    const { author, seq, part, parts, isSnapshot } = header;
    if (part === 0) this.#whole = { first: header, last: header, batches: [] };
    const whole = this.#whole;
    if (!whole) return;
    const batch = isSnapshot
      ? parseSnapshotPart(plaintext, seq)
      : parseCommit(plaintext, author, seq, whole.first.time);
    whole.last = header;
    if (batch) {
      whole.batches?.push(batch);
    } else {
      whole.batches = undefined;
      this.#passOver(header);
    }
    if (part + 1 < parts) return;
    if (this.divert) this.divert(whole);
    else if (whole.batches && isSnapshot) this.#replaceWith(whole.batches, header);
    else for (const each of whole.batches ?? []) this.#batches.push(each);
  }

  #replaceWith(batches: Batch[], end?: Header): void {
    this.#batches = batches;
    this.#snapshot = { snapshotEnd: end?.seq, snapshotEpoch: end?.epoch };
    this.#replaces = true;
    this.problems = this.problems.filter((problem) => problem.kind === "false_grant");
  }

  #passOver({ author, epoch, seq }: Header): void {
    const kind = this.state.hasKey(epoch) ? "undecryptable_commit" : "missing_key";
    this.problems.push({ kind, author, epoch, seq });
  }
}

/** Where the first `count` entries end. A false length is left for the wasm module to refuse. */
function endOfEntries(entries: Uint8Array, count: number): number {
  const lengths = new DataView(entries.buffer, entries.byteOffset, entries.byteLength);
  let end = 0;
  for (let taken = 0; taken < count; taken++) {
    if (end + 4 > entries.length) return entries.length;
    end += 4 + lengths.getUint32(end);
  }
  return end;
}

function heirsIn(state: AccountState): Position["heirs"] {
  const own = state.replacements().filter(({ voucher }) => voucher === null);
  return own.length > 0 ? Object.fromEntries(own.map(({ old, heir }) => [old, heir])) : undefined;
}
