// Comparing the records of a device with those of a server that has lost history.
//
// One rule decides. A version of a record is new to the other side unless that side has the commit which wrote it: in its
// own chain, or among those that it has merged. If only the device's is new, it is written back. If both are, they conflict.

import type { Copy } from "../replica/copy.ts";
import { type Group, type Stored, toGroups, toJson, vanished } from "../replica/records.ts";
import { stampAt } from "../replica/trail.ts";

/** These two keep the record within a commit. A device that misses its commit there shows conflicts, and loses nothing. */
const STAMPS_KEPT = 100_000;
const CONFLICTS_KEPT = 1_000;

/** What a history has merged, which it keeps as a record of its own. */
interface Merged {
  /** The lost commits. */
  stamps: number[];
  /** The records in them that were not written back, so that their authors' devices show the conflict too. */
  conflicts: string[];
  /** How often the account had been renamed in them. */
  renames: number;
}

export interface Parties {
  /** The last commit that the logs prove to be in both histories. */
  commonCommit: number;
  isOwn(identity: string): boolean;
  /** What they have written since the restore was not theirs to write. */
  isShutOut(identity: string): boolean;
}

export interface LostRecords {
  /** The device's versions that are to be written back; a deletion has no value. */
  lost: [string, Stored][];
  /** The versions that give way: the device's in a conflict, or that of someone who was shut out. */
  losing: [string, Stored][];
  /** Records that only the server has, and that stay. */
  unknown: [string, Stored][];
  wasRenamed: boolean;
  /** The next record of what is merged, if it would say more. */
  merged: Merged | undefined;
}

export function compareRecords(ours: Copy, theirs: Copy, parties: Parties): LostRecords {
  const signerOf = ({ author, origin }: Stored): string => origin?.[1] ?? author;
  const isSound = (stored: Stored | undefined): boolean => !stored || !parties.isShutOut(signerOf(stored));
  const [ourMerged, theirMerged] = [
    mergedIn(ours.merged),
    mergedIn(isSound(theirs.merged) ? theirs.merged : undefined),
  ];
  const [ourStamps, theirStamps] = [stampsOf(ours, ourMerged), stampsOf(theirs, theirMerged)];
  const common = lastCommon(ours, theirs, parties.commonCommit);
  const isNew = (side: Copy, stored: Stored | undefined, known: Set<unknown>): boolean =>
    !!stored &&
    stored.version > common &&
    !known.has(firstStampWith(side, stored.version)) &&
    !known.has(stored.origin?.[0]);

  const hasReadAll = ours.position.problems.every(({ kind }) => kind !== "missing_key");
  const found: LostRecords = { lost: [], losing: [], unknown: [], wasRenamed: false, merged: undefined };
  const [conflicts, shown] = [new Set(theirMerged.conflicts), new Set(theirMerged.conflicts)];
  for (const id of new Set([...ours.records.keys(), ...ours.deleted.keys(), ...theirs.records.keys()])) {
    const [our, their] = [ours, theirs].map((side) => side.records.get(id) ?? side.deleted.get(id));
    // A deletion goes back even if the server never had the record, since another device may bring that.
    if (their && toJson(our?.value) === toJson(their.value)) continue;
    const [ourIsNew, theirIsNew] = [isNew(ours, our, theirStamps), isNew(theirs, their, ourStamps)];
    if (!our) {
      // A device that knows the commit which wrote a record, and lacks the record, has seen it deleted.
      if (theirIsNew || !hasReadAll) found.unknown.push([id, their as Stored]);
      else found.lost.push([id, vanished(ours.position.heads.commitSeq)]);
    } else if (their && !isSound(their) && isNew(theirs, { ...their, origin: undefined }, ourStamps)) {
      found.lost.push([id, our]);
      if (theirIsNew) found.losing.push([id, their]);
    } else if (ourIsNew) {
      found[theirIsNew ? "losing" : "lost"].push([id, our]);
      if (theirIsNew) conflicts.add(id);
    } else if (our.version > common && shown.has(id) && parties.isOwn(our.author)) {
      found.losing.push([id, our]);
    }
  }

  const renames = ours.position.naming?.renames ?? 0;
  const isLater = renames > Math.max(theirs.position.naming?.renames ?? 0, theirMerged.renames);
  found.wasRenamed = isLater && ours.position.name !== theirs.position.name;
  const lostTrail = ours.trail.stamps.slice(Math.max(0, common + 1 - ours.trail.start));
  const head =
    ours.position.heads.commitSeq > common ? stampAt(ours, ours.position.heads.commitSeq) : undefined;
  const stamps = [...new Set([...lostTrail, ...ourMerged.stamps, head ?? 0])].filter(
    (stamp) => stamp && !theirStamps.has(stamp),
  );
  if (stamps.length > 0 || renames > theirMerged.renames) {
    found.merged = {
      stamps: [...theirMerged.stamps, ...stamps].slice(-STAMPS_KEPT),
      conflicts: [...conflicts].slice(-CONFLICTS_KEPT),
      renames: Math.max(renames, theirMerged.renames),
    };
  }
  return found;
}

/** The groups that write `lost` back, each with the stamp of its lost commit. `authorOf` names who is credited. */
export function restoringGroups(
  ours: Copy,
  { lost, merged }: LostRecords,
  authorOf: (author: string) => string,
): Group[] {
  const stamped = ({ value, author, version, origin }: Stored): Stored => ({
    value,
    author: authorOf(author),
    version: origin?.[0] ?? firstStampWith(ours, version) ?? 0,
    time: 0,
    origin: undefined,
  });
  const record = merged && { ...vanished(0), value: merged, author: authorOf("") };
  return toGroups(
    lost.map(([id, stored]) => [id, stamped(stored)]),
    record,
  );
}

/** A device that has a record from a snapshot lacks the commit which wrote it. Its earliest commit had that version too. */
function firstStampWith(copy: Copy, version: number): number | undefined {
  return stampAt(copy, Math.max(version, copy.trail.start));
}

/** Any writer may have written anything there. */
function mergedIn(stored: Stored | undefined): Merged {
  const { stamps, conflicts, renames } = Object(stored?.value);
  return {
    stamps: Array.isArray(stamps) ? stamps.filter(Number.isSafeInteger) : [],
    conflicts: Array.isArray(conflicts) ? conflicts.filter((id) => typeof id === "string") : [],
    renames: Number.isSafeInteger(renames) ? renames : 0,
  };
}

function stampsOf(copy: Copy, merged: Merged): Set<unknown> {
  const stamps = new Set([
    ...copy.trail.stamps,
    stampAt(copy, copy.position.heads.commitSeq),
    ...merged.stamps,
  ]);
  // It stands for a commit that its writer did not know.
  stamps.delete(0);
  return stamps;
}

/** Where the device's trail does not reach back to the fork, the newest record that is alike on both sides must do. */
function lastCommon(ours: Copy, theirs: Copy, proved: number): number {
  for (let seq = ours.position.heads.commitSeq; seq > proved && stampAt(ours, seq) !== undefined; seq--) {
    if (stampAt(ours, seq) === stampAt(theirs, seq)) return seq;
  }
  let common = proved;
  for (const [id, our] of ours.records) {
    const isUnknown = our.version > common && stampAt(ours, our.version) === undefined;
    // The origin counts too: a record that has been written back can get its lost number again.
    if (isUnknown && toJson(our) === toJson(theirs.records.get(id) ?? null)) common = our.version;
  }
  return common;
}
