// Moving values from one store to another: when two turn out to be one person's, and from the layout of releases 1 and 2.
//
// Each value is written before it is removed, and whatever decides how others move goes last. So a move that is cut
// short anywhere can be done again, and needs little spare room.

import { fromBase64 } from "../bytes.ts";
import { commitHash, Identity } from "../generated/keyfold_wasm.js";
import { reaches } from "../heads.ts";
import { holding } from "../runtime/engine.ts";
import { unlessDamaged } from "./faults.ts";
import { fingerprint, type IndexOutline, isWrite, type Name, type StoredWrite, stampOf } from "./layout.ts";
import type { Shelf } from "./shelf.ts";

export interface Place {
  seed: Identity;
  key: CryptoKey;
}

type Target = Place & { shelf: Shelf; id: string };

/** Release 2 kept a write as a list of operations, and all of an account's commits on their way in one journal. */
interface EarlierWrite extends Omit<StoredWrite, "edits"> {
  text: string;
  ifVersion?: number;
}

interface Journal {
  sent: { seq: number; header: string; versions: number[] }[];
  /** For writes that have landed: the version that stood for theirs, and the true one. */
  landed: [number, number][];
}

/**
 * Where both have a copy of an account, the source's stays, since the server may have lost what it holds. If the source
 * is known to be the `earlier`, it gives way to one that is no shorter.
 */
export async function moveInto(
  target: Target,
  source: Place,
  names: Name[],
  earlier: boolean,
): Promise<void> {
  const { shelf } = target;
  const read = <T>({ name }: Name): Promise<T | undefined> =>
    shelf.read<T>(name, source.key).catch(unlessDamaged);
  const present = <T>(own: string): Promise<T | undefined> =>
    shelf.read<T>(`${target.id}/${own}`, target.key).catch(unlessDamaged);
  const put = (own: string, value: string | object): Promise<void> =>
    shelf.write(`${target.id}/${own}`, value, target.key, true);
  const find = (kind: Name["kind"], account: Name["account"]): Name | undefined =>
    names.find((name) => name.kind === kind && name.account === account);

  const isWanted = async (index: Name | undefined): Promise<boolean> => {
    const [ours, theirs] = index
      ? [await read<IndexOutline>(index), await present<IndexOutline>(index.own)]
      : [];
    return !!ours && !(earlier && theirs && reaches(theirs.position.heads, ours.position.heads));
  };

  const upgraded = async (
    { text, ifVersion, error }: EarlierWrite,
    { account }: Name,
  ): Promise<StoredWrite> => {
    const edits = editsIn(text);
    if (ifVersion === undefined) return { edits, error };
    const before = names.find((name) => isWrite(name) && name.numbers[1] === ifVersion);
    const [journal, base] = [find("sent", account), before && (await read<EarlierWrite>(before))];
    const landed = new Map(journal && (await read<Journal>(journal))?.landed);
    const expected = (id: string): string =>
      base
        ? `${fingerprint(editsIn(base.text).findLast((edit) => edit.id === id)?.json)}:`
        : `:${landed.get(ifVersion) ?? ifVersion}`;
    return { edits: edits.map((edit) => ({ ...edit, expects: [expected(edit.id)], exact: true })), error };
  };

  const move = async (name: Name): Promise<void> => {
    const { own, kind, account } = name;
    if (kind === "segment" || kind === "index") {
      if (!(await isWanted(find("index", account)))) return;
      if (kind === "segment")
        return put(own, (await shelf.readText(name.name, source.key).catch(unlessDamaged)) ?? "");
      const index = (await read<IndexOutline>(name)) as IndexOutline;
      const { keys } = index.position;
      if (keys) keys.lock = await relock(keys.lock, source.seed, target.seed);
      return put(own, index);
    }
    if (kind === "added") return;
    // A damaged write, or note of a commit, becomes an empty one, which its reader reports.
    const value = (await read<object>(name)) ?? {};
    if (kind === "note") return put(own, { ...value, ...(await present<object>(own)) });
    if (isWrite(name)) return put(own, "text" in value ? await upgraded(value as EarlierWrite, name) : value);
    if (name.numbers.length > 0) return put(own, value);
    if (!("sent" in value)) return put(`${own}.0.0`, value);
    for (const { seq, header, versions } of (value as Journal).sent)
      await put(`${own}.${seq}.${stampOf(commitHash(fromBase64(header)))}`, { header, versions });
  };

  // The queue comes whole and in order, behind the notes of the commits that it may be in.
  const ordered = [...names].sort((a, b) => (a.numbers[0] ?? 0) - (b.numbers[0] ?? 0));
  const queue = [...ordered.filter(({ kind }) => kind === "sent"), ...ordered.filter(isWrite)];
  for (const name of queue) await move(name);
  await shelf.remove(queue.reverse().map(({ name }) => name));
  for (const name of ["added", "note", "segment", "index"].flatMap((kind) =>
    names.filter((name) => name.kind === kind),
  )) {
    await move(name);
    await shelf.remove([name.name]);
  }
}

function editsIn(text: string): StoredWrite["edits"] {
  return (JSON.parse(text) as [string, unknown?][]).map(([id, value]) => ({
    id,
    json: JSON.stringify(value),
  }));
}

async function relock(lock: string | undefined, source: Identity, target: Identity): Promise<string> {
  const seed = lock
    ? await holding(source.asUnlockKey(), (key) => Identity.unwrap(lock, key))
    : source.share();
  return holding(seed, () => holding(target.asUnlockKey(), (key) => seed.wrap(key)));
}
