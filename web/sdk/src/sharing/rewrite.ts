// Going on, deliberately, after the server's history has lost something that this device had verified. The wasm
// module compares the two logs and says what must be done about them.

import { hasCode, invalid, KeyfoldError } from "../errors.ts";
import type { DivergenceView, MendView, Role } from "../generated/wire.ts";
import { flag, hexId } from "../inputs.ts";
import { type Copy, listRecords } from "../replica/copy.ts";
import { reaches } from "../replica/heads.ts";
import { asWritten, encodeDelete, encodePut } from "../replica/records.ts";
import { Replica } from "../replica/replica.ts";
import { write } from "../replica/writing/writing.ts";
import { holding } from "../runtime/engine.ts";
import type { Person, RewriteOptions, RewriteReview } from "../types.ts";
import { rememberedNames } from "./acquaintances.ts";
import { revoke } from "./inviting.ts";
import { fetchNames, type Names, person } from "./members.ts";
import { changeRole, remove, rotate } from "./membership.ts";

type RecordReview = Pick<RewriteReview, "differingRecords" | "deletedRecords" | "unknownRecords">;

export function reviewRewrite(replica: Replica): Promise<RewriteReview> {
  return compare(replica, async (ours, theirs) => {
    const found = ours.state.divergence(theirs.state, []);
    const names = await namesIn(theirs);
    const roles = new Map(theirs.state.members().map(({ id, role }) => [id, role]));
    const withRole = (id: string): Person & { role: Role } => ({
      ...person(names, id),
      role: roles.get(id) as Role,
    });
    return {
      undoneRemovals: found.undoneRemovals.map((id) => person(names, id)),
      undoneDemotions: found.undoneDemotions.map(withRole),
      reopenedInvitations: found.reopenedInvitations,
      unknownMembers: found.unknownMembers.map(withRole),
      unknownInvitations: found.unknownInvitations,
      missingMembers: found.missingMembers.map((id) => person(names, id)),
      blockedBy: theirs.role === "viewer" ? [] : found.blockers,
      ...compareRecords(ours.copy, theirs.copy, found),
    };
  });
}

/** This device's copy is given up last, so that after a failure this can be run again. */
export function acceptRewrite(replica: Replica, options: RewriteOptions): Promise<void> {
  const redoRemovals = flag(options.redoRemovals, "`redoRemovals`") ?? true;
  const restoreRecords = flag(options.restoreRecords, "`restoreRecords`") ?? false;
  if (!Array.isArray(options.keep ?? [])) throw invalid("`keep` must be a list of ids.");
  const keep = (options.keep ?? []).map((id) => hexId(id, "Each id in `keep`"));

  return compare(replica, async (ours, theirs) => {
    const look = (): DivergenceView => ours.state.divergence(theirs.state, keep);
    const names = await namesIn(theirs);
    const refuse = (unsafe: string[]): void => {
      if (unsafe.length > 0) throw stillOpen(theirs, unsafe, names);
    };

    // A viewer writes nothing, so nothing of theirs can reach the wrong reader.
    if (redoRemovals && theirs.role !== "viewer") {
      // Those who are being shut out can act meanwhile, so the logs are compared again after every entry.
      for (let rotated = false; ; ) {
        const { blockers, next } = look();
        refuse(blockers);
        if (!next && rotated) break;
        // Someone who came and went after the backup is in neither log, and knows the restored key.
        await (next ? mend(theirs, next) : rotate(theirs));
        rotated = !next;
      }
    }
    if (restoreRecords) {
      const check = (): void => refuse(look().unsafeAccess);
      check();
      // Only now, because those who were being shut out could still write.
      const { differingRecords, deletedRecords } = compareRecords(ours.copy, theirs.copy, look());
      if (!redoRemovals && differingRecords.length > 0) await rotate(theirs);
      await write(theirs, {
        operations: deletedRecords.map(({ id }) => encodeDelete(id)),
        deletes: true,
        check,
      });
      const operations = differingRecords.map(({ id, value }) => encodePut(id, value));
      await write(theirs, { operations, deletes: false, check });
    }
    await replica.replaceWith(theirs);
  });
}

/** The newest that this device has verified, in whichever tab. Only within `exclusive`. */
export async function newestCopy(replica: Replica): Promise<Copy> {
  const cached = (await replica.isBehindDevice()) ? await replica.cache?.load() : undefined;
  return cached && reaches(cached.position.heads, replica.heads) ? cached : replica.copy;
}

function compare<T>(replica: Replica, use: (ours: Replica, theirs: Replica) => Promise<T>): Promise<T> {
  const { session, id } = replica;
  return replica.exclusive(() =>
    holding(new Replica(session, id), async (theirs) => {
      await theirs.sync();
      const copy = await newestCopy(replica);
      return holding(new Replica(session, id), (ours) => {
        // A device that has no copy knows of nothing that was lost.
        ours.restore(copy.entries.length > 0 ? copy : structuredClone(theirs.copy));
        return use(ours, theirs);
      });
    }),
  );
}

function compareRecords(ours: Copy, theirs: Copy, { commonCommit }: DivergenceView): RecordReview {
  const review: RecordReview = { differingRecords: [], deletedRecords: [], unknownRecords: [] };
  for (const { version: _, ...record } of listRecords({ ...ours, records: asWritten(ours.records) })) {
    const same = JSON.stringify(record.value) === JSON.stringify(theirs.records.get(record.id)?.value);
    if (!same) review.differingRecords.push(record);
  }
  for (const { version, ...record } of listRecords(theirs)) {
    if (ours.records.has(record.id)) continue;
    // It had gone if it was written before a deletion that this device saw, or before the histories parted.
    const goneAfter = Math.max(commonCommit, (ours.deleted.get(record.id) ?? 0) - 1);
    review[version <= goneAfter ? "deletedRecords" : "unknownRecords"].push(record);
  }
  return review;
}

async function mend(theirs: Replica, { kind, id, role }: MendView): Promise<void> {
  const before = theirs.heads.logLength;
  try {
    if (kind === "remove") await remove(theirs, id);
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
