// Merging a device's history into that of a server which has lost some of it. The wasm module compares the two logs
// and says what must be done about them. The device's copy is given up last, so after any failure this can be run again.

import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import type { DivergenceView, Heads, MendView, Role } from "../generated/wire.ts";
import { flag, hexId, only } from "../inputs.ts";
import { listed } from "../replica/copy.ts";
import type { Sender } from "../replica/queue/sender.ts";
import { packGroups, type Stored, toJson } from "../replica/records.ts";
import { Replica } from "../replica/replica.ts";
import { fillTrail } from "../replica/trail.ts";
import { commitAttempt, partBytes, sealCommits } from "../replica/writing/commits.ts";
import { newEpoch, perform, replaceRetired, withSoundKey } from "../replica/writing/steps.ts";
import type { Attempt } from "../replica/writing/submit.ts";
import { holding } from "../runtime/engine.ts";
import { failOfStorage } from "../storage/faults.ts";
import type { AccountRecord, Person, RewriteOptions, RewriteReview } from "../types.ts";
import { rememberedNames } from "./acquaintances.ts";
import { confirmKnown, revoke } from "./inviting.ts";
import { compareRecords, type LostRecords, restoringGroups } from "./lost-records.ts";
import { fetchNames, type Names, person } from "./members.ts";
import { changeRole, remove } from "./membership.ts";
import { rename } from "./renaming.ts";

/** More than this goes back in several writes. */
const PARTS_AT_ONCE = 16;
const CONFLICT =
  "This record was also changed after the server was restored from a backup. This is the version that gave way.";
const VIEWER_WAITS =
  "This device has changes that the server has lost, and a viewer cannot put them back. It keeps them. Try again once another member has gone on with this {account}.";

export interface Merging {
  replica: Replica;
  sender: Sender;
}

export function reviewRewrite(replica: Replica): Promise<RewriteReview> {
  return compare(replica, async (ours, theirs) => {
    const found = ours.state.divergence(theirs.state, []);
    const names = await namesIn(theirs);
    const roles = new Map(theirs.state.members().map(({ id, role }) => [id, role]));
    const withRole = (id: string): Person & { role: Role } => ({
      ...person(names, id),
      role: roles.get(id) as Role,
    });
    const { lost, losing, unknown } = lostRecords(ours, theirs, found, shutOutBy(found));
    const shown = (side: Replica, records: [string, Stored | undefined][]): AccountRecord[] =>
      records.flatMap(([id, stored]) => {
        if (stored?.value === undefined) return [];
        const { value, author } = listed(side.copy.position, id, stored);
        return { id, value, author };
      });
    const deleted = lost.flatMap(([id, { value }]) => (value === undefined ? id : []));
    return {
      undoneRemovals: found.undoneRemovals.map((id) => person(names, id)),
      undoneDemotions: found.undoneDemotions.map(withRole),
      reopenedInvitations: found.reopenedInvitations,
      unknownMembers: found.unknownMembers.map(withRole),
      unknownInvitations: found.unknownInvitations,
      missingMembers: found.missingMembers.map((id) => person(names, id)),
      blockedBy: found.blockers.filter((id) => !replica.session.ownIds().includes(id)),
      lostKeys: found.lostKeys,
      differingRecords: shown(ours, lost),
      deletedRecords: shown(
        theirs,
        deleted.map((id) => [id, theirs.copy.records.get(id)]),
      ),
      conflictingRecords: losing.map(([id]) => id),
      unknownRecords: shown(theirs, unknown),
    };
  });
}

export async function acceptRewrite({ replica, sender }: Merging, options: RewriteOptions): Promise<void> {
  const given = only(options, "redoRemovals", "restoreRecords", "keep");
  const redoRemovals = flag(given.redoRemovals, "`redoRemovals`") ?? true;
  const restoreRecords = flag(given.restoreRecords, "`restoreRecords`") ?? true;
  if (!Array.isArray(given.keep ?? [])) throw invalid("`keep` must be a list of ids.");
  const keep = (given.keep ?? []).map((id) => hexId(id, "Each id in `keep`"));
  await replica.session.requireSoundKeys();

  await compare(replica, async (ours, theirs, merged) => {
    await theirs.exclusive(() => replaceRetired(theirs));
    const own = await replica.session
      .store()
      .then((store) => store.identities())
      .catch(() => replica.session.ownIds());
    const shutOut = new Set<string>();
    const look = (): DivergenceView => {
      const found = ours.state.divergence(theirs.state, keep);
      for (const id of shutOutBy(found)) shutOut.add(id);
      return found;
    };
    const names = await namesIn(theirs);
    const refuse = (unsafe: string[]): void => {
      if (unsafe.length > 0) throw stillOpen(theirs, unsafe, names);
    };
    const findLost = (): LostRecords => lostRecords(ours, theirs, look(), [...shutOut]);
    // What the user's lost keys have written since the restore is not theirs.
    const isUsers = (id: string, stored: Stored): boolean =>
      !stored.author ||
      (own.includes(stored.author) && stored === (ours.copy.records.get(id) ?? ours.copy.deleted.get(id)));
    const handBack = ({ losing }: LostRecords): Promise<void> | false =>
      losing.length > 0 &&
      sender.queue.reject(
        losing.map(([id, stored]) => ({
          id,
          json: toJson(stored.value),
          author: isUsers(id, stored) ? undefined : stored.author,
        })),
        new KeyfoldError("version_conflict", CONFLICT),
      );

    if (theirs.role === "viewer") {
      if (restoreRecords) {
        if (redoRemovals) refuse(look().unsafeAccess);
        const found = findLost();
        if (found.lost.length + look().lostKeys > 0) throw new KeyfoldError("forbidden", VIEWER_WAITS);
        await handBack(found);
      }
      return replica.replaceWith(theirs, merged);
    }

    // Those who are being shut out can act meanwhile, so the logs are compared again after every entry.
    for (let [rotated, keysBefore] = [false, 0]; ; ) {
      const { blockers, next: due, unsafeAccess, lostKeys } = look();
      const next = redoRemovals ? due : null;
      refuse(redoRemovals ? blockers : restoreRecords && findLost().lost.length > 0 ? unsafeAccess : []);
      // One entry saves only so many keys.
      if (!next && rotated && (lostKeys === 0 || lostKeys >= keysBefore)) break;
      // Someone who came and went after the backup is in neither log, and knows the restored key. The lost keys are for
      // nobody who was shut out, so that is asked again at the moment of signing.
      const restore = newEpoch(theirs, (state, now, keys) =>
        look().unsafeAccess.length > 0
          ? state.beginRotation(now, keys)
          : state.beginRestore(now, keys, ours.state),
      );
      await (next ? mend(theirs, next) : perform(theirs, restore));
      [rotated, keysBefore] = [!next, lostKeys];
    }

    // Only now, because those who were being shut out could still write.
    for (let isLeft = restoreRecords; isLeft; ) {
      const prepare = async (): Promise<Attempt | undefined> => {
        const found = findLost();
        await handBack(found);
        isLeft = false;
        if (found.lost.length === 0 && !found.merged) return undefined;
        if (found.lost.length > 0) refuse(look().unsafeAccess);
        const parts = packGroups(
          restoringGroups(ours.copy, found, creditor(ours, theirs, own)),
          partBytes(theirs),
        );
        isLeft = parts.length > PARTS_AT_ONCE;
        const plaintexts = parts.slice(0, PARTS_AT_ONCE).map((groups) => `{"restores":${groups}}`);
        return commitAttempt(theirs, sealCommits(theirs, plaintexts, false));
      };
      const mayRename = theirs.role !== "member" && findLost().wasRenamed && look().unsafeAccess.length === 0;
      if (mayRename) await rename(theirs, ours.copy.position.name);
      await perform(theirs, withSoundKey(theirs, { prepare }));
    }
    if (!theirs.covers(ours.heads) && look().unsafeAccess.length === 0) await confirmKnown(theirs, ours);
    await replica.replaceWith(theirs, merged);
  });
  await sender.resume().catch(() => {});
}

/** `merged` is where the stored copy ends. Another tab may have verified more than this one, or have merged already. */
function compare<T>(
  replica: Replica,
  use: (ours: Replica, theirs: Replica, merged: Heads | undefined) => Promise<T>,
): Promise<T> {
  const { session, id } = replica;
  return replica.exclusive(() =>
    holding(new Replica(session, id), (theirs) =>
      holding(new Replica(session, id), async (stored) => {
        await theirs.sync();
        const seen = (await replica.cache?.position())?.heads;
        const copy = seen && !replica.covers(seen) && (await replica.cache?.load().catch(failOfStorage));
        if (copy) await stored.restore(copy);
        const { start = 0, stamps = [] } = (copy || replica.copy).trail;
        const first = stamps.length > 0 ? start : (copy || replica.copy).position.heads.commitSeq;
        if (first > 0) await fillTrail(theirs.api, id, theirs.copy, first);
        const isLost = copy && !(replica.hasCopy && theirs.covers(stored.heads));
        // A device that has no copy knows of nothing that was lost.
        return use(isLost ? stored : replica.hasCopy ? replica : theirs, theirs, seen ?? replica.heads);
      }),
    ),
  );
}

function shutOutBy({ undoneRemovals, unknownMembers }: DivergenceView): string[] {
  return [...undoneRemovals, ...unknownMembers];
}

function lostRecords(
  ours: Replica,
  theirs: Replica,
  { commonCommit }: DivergenceView,
  leaving: string[],
): LostRecords {
  const [own, members] = [ours.session.ownIds(), new Set(theirs.state.members().map(({ id }) => id))];
  const shutOut = new Set([...leaving, ...ours.state.formerMembers().filter((id) => !members.has(id))]);
  return compareRecords(ours.copy, theirs.copy, {
    commonCommit,
    isOwn: (id) => own.includes(id),
    isShutOut: (id) => shutOut.has(id),
  });
}

/** A record keeps its author, by the name that the server's history knows them by. */
function creditor(ours: Replica, theirs: Replica, own: string[]): (author: string) => string {
  const known = new Set([...theirs.state.members().map(({ id }) => id), ...theirs.state.formerMembers()]);
  const earlier = ours.state.replacements().reverse();
  return (author) => {
    let id = author;
    for (const { old, new: successor, voucher } of earlier)
      if (!known.has(id) && successor === id && !voucher) id = old;
    if (known.has(id)) return id;
    return author && !own.includes(author) ? author : theirs.state.identityId();
  };
}

async function mend(theirs: Replica, { kind, id, role }: MendView): Promise<void> {
  const before = theirs.heads.logLength;
  try {
    // The comparison names each link that must close, so a removal closes no other.
    if (kind === "remove")
      await remove(
        theirs,
        id,
        theirs.state.invitations().map(({ id }) => id),
      );
    else await (role ? changeRole(theirs, id, role) : revoke(theirs, id));
  } catch (error) {
    // Only a log that has moved on can excuse a step. A refusal with a status is the server's, which may want it undone.
    const overtaken = hasCode(error, "forbidden", "not_found", "invite_used") && error.status === undefined;
    if (!overtaken || theirs.heads.logLength === before) throw error;
  }
}

async function namesIn(theirs: Replica): Promise<Names> {
  return new Map([...(await rememberedNames(theirs.session)), ...(await fetchNames(theirs))]);
}

function stillOpen(theirs: Replica, unsafe: string[], names: Names): KeyfoldError {
  const members = new Set(theirs.state.members().map(({ id }) => id));
  const who = unsafe.map((id) =>
    members.has(id) ? (names.get(id) ?? "someone") : "the holder of an old link",
  );
  return new KeyfoldError(
    "forbidden",
    `Nothing was written, because the server's restored backup lets ${[...new Set(who)].join(", ")} read this {account} again after being shut out. Someone whose role allows it must shut them out again first. If nobody can, export this device's copy and start a new {account}.`,
  );
}
