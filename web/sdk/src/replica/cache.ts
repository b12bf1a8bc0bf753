// An account's verified copy in its person's store, where it waits for the next opening and for other tabs.
//
// The index holds the position and names the segments. A segment is lines of JSON, `[entries, groups, trail]`, to be
// applied in order. A save appends a small segment, so its cost does not grow with the account; the index is written
// last, so a save that is cut short or fails leaves the last good copy.

import { concat, fromBase64, randomBytes, toBase64, toHex } from "../bytes.ts";
import type { Heads } from "../generated/wire.ts";
import { sameHeads } from "../heads.ts";
import { unlessDamaged, warnOfStorage } from "../storage/faults.ts";
import type { Store } from "../storage/store.ts";
import { type Copy, type Delta, emptyCopy, exceeds, isNamedLater, type Position } from "./copy.ts";
import { applyBatch, type Group, toGroups } from "./records.ts";
import { extendTrail, type Trail } from "./trail.ts";

const MAX_SEGMENTS = 24;
/** How many deletions, and stamps of commits, outlast a rewriting of the copy. */
const PAST_KEPT = 100_000;
/** A storage that stays full is tried with the whole copy at only one save in this many. */
const MOST_SKIPPED = 64;

interface Segment {
  name: string;
  size: number;
}

interface Index {
  position: Position;
  segments: Segment[];
  /** How far the device has verified, when the copy has not kept up. It still shows a rollback. */
  latest?: Position | undefined;
  /** In place of segments, in a store that is only in memory. */
  copy?: Copy;
}

export class Cache {
  readonly #store: () => Promise<Store>;
  readonly #account: string;
  /** The segments could not be read, and must not be built on. */
  #damaged = false;
  /** How many saves have not been stored since the last that was. */
  unsaved = 0;

  constructor(store: () => Promise<Store>, account: string) {
    this.#store = store;
    this.#account = account;
  }

  /** How far any client of this storage has verified. Undefined also if the storage fails. */
  async position(): Promise<Position | undefined> {
    const index = await this.#index().catch(warnOfStorage);
    return index?.latest ?? index?.position;
  }

  /** Undefined if there is none, or it is damaged. Throws if the storage fails. */
  async load(): Promise<Copy | undefined> {
    const index = await this.#index();
    if (!index?.segments.length) return index?.copy;
    const text = await this.#readSegments(index.segments);
    // Another tab may have merged the segments meanwhile.
    if (!text && (await this.#index())?.segments.at(-1)?.name !== index.segments.at(-1)?.name)
      return this.load();
    this.#damaged = !text;
    if (!text) return undefined;
    const copy = emptyCopy(index.position);
    for (const line of text.split("\n")) {
      const [entries, groups, trail]: [string, Group[], Trail?] = JSON.parse(line);
      if (entries) copy.entries.push(fromBase64(entries));
      applyBatch(copy, groups);
      if (trail) extendTrail(copy.trail, trail);
    }
    return copy;
  }

  /** Stores `copy`, which `delta` has just led to, unless what is stored ends in heads that it does not `cover`. */
  async save(copy: Copy, covers: (heads: Heads) => boolean, delta?: Delta): Promise<void> {
    const save = async (store: Store): Promise<void> => {
      const index = await this.#index();
      if (index && !covers((index.latest ?? index.position).heads)) return;
      if (!store.shelf.lasts) return this.#writeIndex({ position: copy.position, segments: [], copy });
      const isDue = !delta || (this.unsaved & (this.unsaved - 1)) === 0 || this.unsaved % MOST_SKIPPED === 0;
      this.unsaved += 1;
      try {
        if (isDue) await this.#write(index, copy, delta);
        if (isDue) this.unsaved = 0;
      } finally {
        const { position } = copy;
        if (this.unsaved > 0) await this.#writeIndex({ position, segments: [], ...index, latest: position });
      }
    };
    try {
      const store = await this.#store();
      await store.locked(() => save(store));
    } catch (error) {
      this.unsaved ||= 1;
      if (this.unsaved === 1) warnOfStorage(error);
    }
  }

  async #write(index: Index | undefined, copy: Copy, delta: Delta | undefined): Promise<void> {
    const segments = this.#damaged ? [] : (index?.segments ?? []);
    if (index && delta && segments.length > 0 && !delta.replaces) {
      const [stored, { position }] = [index.position, delta];
      // Another tab was first, or there is only a new name or key.
      if (sameHeads(stored.heads, position.heads)) {
        const named = isNamedLater(stored, position) ? stored : position;
        return this.#writeIndex({ position: { ...named, keys: position.keys }, segments });
      }
      const keep = sameHeads(stored.heads, delta.from) ? countKept(segments, delta) : 0;
      const old = segments.slice(keep);
      const merged = keep > 0 ? await this.#readSegments(old) : undefined;
      if (merged !== undefined)
        return this.#replace(
          position,
          segments.slice(0, keep),
          `${merged}\n${lineOf(delta)}`.trimStart(),
          old,
        );
    }
    // This is also when overwritten and deleted values go, and segments that a crash has left behind.
    const names = index ? await (await this.#store()).names(this.#account) : [];
    const old = names.flatMap(({ kind, own }) =>
      kind === "segment" ? { name: own.split("/")[1] as string } : [],
    );
    await this.#replace(
      copy.position,
      [],
      delta && isAllOf(copy, delta) ? lineOf(delta) : wholeLine(copy),
      old,
    );
    this.#damaged = false;
  }

  async #replace(position: Position, kept: Segment[], text: string, old: { name: string }[]): Promise<void> {
    const store = await this.#store();
    // Random, so that a segment of another time cannot be put in its place.
    const name = toHex(randomBytes(12));
    await store.write(`${this.#account}/${name}`, text);
    await this.#writeIndex({ position, segments: [...kept, { name, size: text.length }] });
    await store.remove(old.map(({ name }) => `${this.#account}/${name}`)).catch(warnOfStorage);
  }

  async #index(): Promise<Index | undefined> {
    return (await this.#store()).read<Index>(`${this.#account}/index`).catch(asMissing);
  }

  async #writeIndex(index: Index): Promise<void> {
    await (await this.#store()).write(`${this.#account}/index`, index);
  }

  async #readSegments(segments: Segment[]): Promise<string | undefined> {
    const store = await this.#store();
    const reading = segments.map(({ name }) => store.readText(`${this.#account}/${name}`).catch(asMissing));
    const texts = await Promise.all(reading);
    return texts.every(Boolean) ? texts.join("\n") : undefined;
  }
}

/** When there are many segments, the newest are merged: each that stays is over twice the size of all after it. */
function countKept(segments: Segment[], { batches }: Delta): number {
  let [keep, after] = [segments.length, batches.reduce((sum, { text }) => sum + text.length, 0)];
  if (keep < MAX_SEGMENTS) return keep;
  for (const [index, { size }] of [...segments.entries()].reverse()) {
    if (size <= 2 * after) keep = index;
    after += size;
  }
  return keep;
}

/** A first reading in which nothing was overwritten, so that its text can be stored as it came. */
function isAllOf(copy: Copy, { from, position, batches }: Delta): boolean {
  return from.logLength === 0 && position === copy.position && !exceeds(batches, copy.records.size);
}

/** In JSON a line break is only white space. */
function lineOf({ entries, batches, trail }: Delta): string {
  const texts = batches.flatMap(({ groups, text }) => (groups.length > 0 ? text.trim().slice(1, -1) : []));
  return encodeLine(entries, `[${texts.join(",").replaceAll("\n", " ")}]`, trail);
}

function wholeLine({ entries, records, deleted, merged, trail }: Copy): string {
  const groups = toGroups([...[...deleted].slice(-PAST_KEPT), ...records], merged);
  return encodeLine(entries, JSON.stringify(groups), trail);
}

function encodeLine(entries: Uint8Array[], groups: string, { start, stamps }: Trail): string {
  const dropped = Math.max(0, stamps.length - PAST_KEPT);
  const trail: Trail = { start: start + dropped, stamps: stamps.slice(dropped) };
  return `["${toBase64(concat(entries))}",${groups},${JSON.stringify(trail)}]`;
}

/** A damaged copy is fetched again. It can no longer show a rollback, so that is reported. */
function asMissing(error: unknown): undefined {
  return unlessDamaged(error) ?? warnOfStorage(error);
}
