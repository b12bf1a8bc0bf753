// Going on, deliberately, after the server's history has lost something that this device had verified.

import { holding } from "../engine.ts";
import { hasCode } from "../errors.ts";
import type { MemberView, Role } from "../generated/wire.ts";
import type { AccountRecord, RewriteOptions, RewriteReview } from "../types.ts";
import type { Copy } from "./copy.ts";
import { reaches } from "./heads.ts";
import { revoke } from "./inviting.ts";
import { fetchNames, person } from "./lists.ts";
import { changeRole, remove, rotate } from "./membership.ts";
import { encodePut } from "./records.ts";
import { Replica } from "./replica.ts";
import { loggedStatus } from "./standing.ts";
import { write } from "./writing.ts";

const RANKS: Role[] = ["viewer", "member", "admin", "owner"];

interface Undone {
  removals: string[];
  demotions: (MemberView & { lowered: Role })[];
  invitations: string[];
  records: AccountRecord[];
}

export function reviewRewrite(replica: Replica): Promise<RewriteReview> {
  return compare(replica, async (theirs, { removals, demotions, invitations, records }) => {
    const names = await fetchNames(theirs);
    return {
      undoneRemovals: removals.map((id) => person(names, id)),
      undoneDemotions: demotions.map(({ id, role }) => ({ ...person(names, id), role })),
      reopenedInvitations: invitations,
      differingRecords: records,
    };
  });
}

/** This device's copy is given up last, so that after a failure this can be run again. */
export function acceptRewrite(
  replica: Replica,
  { redoRemovals = true, restoreRecords = false }: RewriteOptions,
): Promise<void> {
  return compare(replica, async (theirs, undone) => {
    if (redoRemovals) {
      for (const id of undone.invitations) await ifAllowed(revoke(theirs, id));
      for (const { id, lowered } of undone.demotions) await ifAllowed(changeRole(theirs, id, lowered));
      for (const id of undone.removals) await ifAllowed(remove(theirs, id));
      // Someone who came and went after the backup is in neither log, and knows the restored key.
      await ifAllowed(rotate(theirs));
    }
    if (restoreRecords) {
      await write(theirs, {
        operations: undone.records.map(({ id, value }) => encodePut(id, value)),
        deletes: false,
      });
    }
    await replica.replaceWith(theirs);
  });
}

/** The newest that this device has verified, in whichever tab. Only within `exclusive`. */
export async function newestCopy(replica: Replica): Promise<Copy> {
  const cached = (await replica.isBehindDevice()) ? await replica.cache?.load() : undefined;
  return cached && reaches(cached.position.heads, replica.heads) ? cached : replica.copy;
}

function compare<T>(replica: Replica, use: (theirs: Replica, undone: Undone) => Promise<T>): Promise<T> {
  const { session, id } = replica;
  return replica.exclusive(() =>
    holding(new Replica(session, id), async (theirs) => {
      await theirs.sync();
      const copy = await newestCopy(replica);
      if (copy.entries.length === 0)
        return use(theirs, { removals: [], demotions: [], invitations: [], records: [] });
      const undone = await holding(new Replica(session, id), (ours) => {
        ours.restore(copy);
        return differences(ours, theirs);
      });
      return use(theirs, undone);
    }),
  );
}

function differences(ours: Replica, theirs: Replica): Undone {
  const now = theirs.now();
  const gone = new Set(ours.state.formerMembers());
  const roles = new Map(ours.state.members().map(({ id, role }) => [id, role]));
  const closed = new Set(
    ours.state.invitations().flatMap((view) => (loggedStatus(view, now) === "pending" ? [] : view.id)),
  );
  const members = theirs.state.members();
  return {
    removals: members.filter(({ id }) => gone.has(id)).map(({ id }) => id),
    demotions: members.flatMap((member) => {
      const lowered = roles.get(member.id);
      return lowered && RANKS.indexOf(lowered) < RANKS.indexOf(member.role) ? { ...member, lowered } : [];
    }),
    invitations: theirs.state
      .invitations()
      .flatMap((view) => (closed.has(view.id) && loggedStatus(view, now) === "pending" ? view.id : [])),
    records: [...ours.copy.records].flatMap(([id, { value, author }]) =>
      JSON.stringify(value) === JSON.stringify(theirs.copy.records.get(id)?.value)
        ? []
        : { id, value, author },
    ),
  };
}

/** Only the log can excuse a step. A refusal with a status is the server's, which may want it left undone. */
async function ifAllowed(step: Promise<void>): Promise<void> {
  await step.catch((error: unknown) => {
    if (!hasCode(error, "forbidden", "not_found", "invite_used") || error.status !== undefined) throw error;
  });
}
