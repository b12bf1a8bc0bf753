// A cache in a storage, encrypted under a key that derives from the identity.
//
// `<identity>/<account>/index` holds the position and names the segments. A segment is lines of JSON,
// `[entries, groups]`, to be applied in order. A save appends a small segment, so its cost does not grow with
// the account; the index is written last, so a save that is cut short changes nothing.

import { concat, fromBase64, randomBytes, toBase64, toHex } from "../../bytes.ts";
import { warnOfStorage } from "../../storage/keeping.ts";
import type { Locker } from "../../storage/locker.ts";
import type { Shelf } from "../../storage/shelf.ts";
import { type Copy, type Delta, deletions, exceeds, isNamedLater, type Position } from "../copy.ts";
import { reaches, sameHeads } from "../heads.ts";
import { applyBatch, type Group, toGroups } from "../records.ts";
import type { Cache, Caches } from "./cache.ts";

const MAX_SEGMENTS = 24;

interface Segment {
  name: string;
  size: number;
}

interface Index {
  position: Position;
  /** Empty when the copy did not fit. The position alone still shows most rollbacks. */
  segments: Segment[];
}

/** Whose caches they are. The locker can change, when its user gets new keys. */
export interface Owner {
  locker(): Promise<Locker>;
  /** After signing out, nothing more may be stored. */
  isErased(): boolean;
}

export function storedCaches(shelf: Shelf, owner: Owner): Caches {
  return {
    of: (account) => new StoredCache(shelf, owner, account),
    async accounts() {
      const { prefix } = await owner.locker();
      const names = (await shelf.names(prefix).catch(warnOfStorage)) ?? [];
      return names
        .filter((name) => name.endsWith("/index"))
        .map((name) => name.slice(prefix.length, -"/index".length));
    },
  };
}

class StoredCache implements Cache {
  readonly #shelf: Shelf;
  readonly #owner: Owner;
  readonly #account: string;
  /** Both are set whenever the lock is won. */
  #key!: CryptoKey;
  #prefix = "";
  /** The segments could not be read, and must not be built on. */
  #damaged = false;
  /** A copy could not be written, and trying at every save would be slow. */
  #full = false;

  constructor(shelf: Shelf, owner: Owner, account: string) {
    this.#shelf = shelf;
    this.#owner = owner;
    this.#account = account;
  }

  position(): Promise<Position | undefined> {
    return this.#locked(async () => (await this.#readIndex())?.position);
  }

  load(): Promise<Copy | undefined> {
    return this.#locked(async () => {
      const index = await this.#readIndex();
      if (!index?.segments.length) return undefined;
      const copy: Copy = { position: index.position, entries: [], records: new Map(), deleted: new Map() };
      this.#damaged = true;
      for (const line of (await this.#readSegments(index.segments)).split("\n")) {
        const [entries, groups]: [string, Group[]] = JSON.parse(line);
        if (entries) copy.entries.push(fromBase64(entries));
        applyBatch(copy.records, { groups, text: line.slice(line.indexOf(",") + 1, -1) }, copy.deleted);
      }
      this.#damaged = false;
      return copy;
    });
  }

  async save(copy: Copy, delta?: Delta): Promise<void> {
    await this.#locked(async () => {
      const index = delta && (await this.#readIndex());
      const usable = index !== undefined && index.segments.length > 0 && !this.#damaged;
      if (index && delta && reaches(index.position.heads, delta.position.heads)) {
        // Another tab was first. Only a new name, or a second reading of the same commits, has more to say.
        if (!sameHeads(index.position.heads, delta.position.heads)) return;
        if (usable && !delta.replaces) {
          if (isNamedLater(delta.position, index.position))
            await this.#writeIndex(delta.position, index.segments);
          return;
        }
      }
      try {
        if (this.#full) await this.#replace(copy.position);
        else if (usable && delta && !delta.replaces && sameHeads(index.position.heads, delta.from)) {
          await this.#append(index.segments, delta, copy);
        } else if (delta && isAllOf(copy, delta)) await this.#begin(delta.position, lineOf(delta));
        else await this.#rewrite(copy);
      } catch (error) {
        if (!this.#full) warnOfStorage(error);
        this.#full = true;
        await this.#replace(copy.position);
      }
    });
  }

  async erase(): Promise<void> {
    await this.#locked(async () => this.#shelf.remove(await this.#shelf.names(this.#prefix)));
  }

  /** Merges the newest segments when there are many, so that each byte is rewritten only a few times. */
  async #append(segments: Segment[], delta: Delta, copy: Copy): Promise<void> {
    const line = lineOf(delta);
    let keep = segments.length;
    if (keep >= MAX_SEGMENTS) {
      // Each segment that stays is more than twice the size of all those after it.
      for (let index = keep - 1, after = line.length; index >= 0; after += segments[index--]?.size ?? 0) {
        if ((segments[index]?.size ?? 0) <= 2 * after) keep = index;
      }
    }
    // This is also when overwritten and deleted values go.
    if (keep === 0) return this.#rewrite(copy);
    const old = segments.slice(keep);
    const text = old.length === 0 ? line : `${await this.#readSegments(old)}\n${line}`;
    await this.#writeIndex(delta.position, [...segments.slice(0, keep), await this.#writeSegment(text)]);
    await this.#shelf.remove(old.map(({ name }) => this.#prefix + name));
  }

  async #rewrite(copy: Copy): Promise<void> {
    const groups = [...deletions(copy), ...toGroups(copy.records)];
    await this.#begin(copy.position, encodeLine(copy.entries, JSON.stringify(groups)));
  }

  /** Starts again with one segment. */
  async #begin(position: Position, line: string): Promise<void> {
    await this.#replace(position, await this.#writeSegment(line));
    this.#damaged = false;
  }

  async #replace(position: Position, ...segments: Segment[]): Promise<void> {
    await this.#writeIndex(position, segments);
    const wanted = ["index", ...segments.map(({ name }) => name)].map((name) => this.#prefix + name);
    await this.#shelf.remove(
      (await this.#shelf.names(this.#prefix)).filter((name) => !wanted.includes(name)),
    );
  }

  async #readIndex(): Promise<Index | undefined> {
    const text = await this.#shelf.read(`${this.#prefix}index`, this.#key).catch(warnOfStorage);
    return text ? JSON.parse(text) : undefined;
  }

  async #writeIndex(position: Position, segments: Segment[]): Promise<void> {
    await this.#shelf.write(
      `${this.#prefix}index`,
      this.#key,
      JSON.stringify({ position, segments } satisfies Index),
    );
  }

  async #readSegments(segments: Segment[]): Promise<string> {
    const key = this.#key;
    const texts = await Promise.all(segments.map(({ name }) => this.#shelf.read(this.#prefix + name, key)));
    if (texts.includes(undefined)) throw new Error("part of the cache is missing");
    return texts.join("\n");
  }

  async #writeSegment(text: string): Promise<Segment> {
    // Random, so that a segment of another time cannot be put in its place.
    const name = toHex(randomBytes(12));
    await this.#shelf.write(this.#prefix + name, this.#key, text);
    return { name, size: text.length };
  }

  #locked<T>(task: () => Promise<T>): Promise<T | undefined> {
    const run = async ({ key, prefix }: Locker): Promise<T | undefined> => {
      [this.#key, this.#prefix] = [key, `${prefix}${this.#account}/`];
      return this.#owner.isErased() ? undefined : task();
    };
    return this.#owner
      .locker()
      .then((locker) => this.#shelf.locked(() => run(locker)))
      .catch((error: unknown) => void warnOfStorage(error));
  }
}

/** A first reading in which nothing was overwritten, so that its text can be stored without being parsed again. */
function isAllOf(copy: Copy, { from, position, batches }: Delta): boolean {
  return from.logLength === 0 && position === copy.position && !exceeds(batches, copy.records.size);
}

/** From the text, since a listener may have changed the values already. In JSON a line break is only white space. */
function lineOf({ entries, batches }: Delta): string {
  const texts = batches.flatMap(({ groups, text }) => (groups.length > 0 ? text.trim().slice(1, -1) : []));
  return encodeLine(entries, `[${texts.join(",").replaceAll("\n", " ")}]`);
}

function encodeLine(entries: Uint8Array[], groups: string): string {
  return `["${toBase64(concat(entries))}",${groups}]`;
}
