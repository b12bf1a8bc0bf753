// What was done in a user's name lately, for after a lost device.

import { listRecords } from "../replica/copy.ts";
import { changes } from "../replica/history/changes.ts";
import type { Replica } from "../replica/replica.ts";
import type { ActivityEvent } from "../types.ts";
import type { RecentActivity } from "../user/types.ts";
import { events } from "./lists.ts";
import { fetchNames, person } from "./members.ts";

const RECORDS = 20;

export async function recentActivity(replica: Replica, since: Date): Promise<RecentActivity> {
  const { session, copy } = replica;
  const names = await fetchNames(replica);
  const own = new Set(session.ownIds());
  const all = events(replica, names);
  const isOwn = ({ at, actor, kind, replaces }: ActivityEvent): boolean =>
    at >= since && own.has(actor.id) && !(kind === "replace" && own.has(replaces?.id ?? ""));

  // A thief may have let in a second login of their own, and gone on under that.
  const inviters = new Map(replica.state.invitations().map(({ id, author }) => [id, author]));
  const guests = new Set<string>();
  const isHost = (id = ""): boolean => own.has(id) || guests.has(id);
  for (const { kind, at, actor, subject, invitationId } of all) {
    const newcomer = kind === "join" ? actor : kind === "admit" || kind === "replace" ? subject : null;
    const hosted = isHost(inviters.get(invitationId ?? "")) || isHost(actor.id);
    if (newcomer && !own.has(newcomer.id) && at >= since && hosted) guests.add(newcomer.id);
  }

  const written = listRecords(copy, {}).filter(({ author }) => own.has(author));
  return {
    accountId: replica.id,
    accountName: copy.position.name,
    events: all.filter(isOwn).reverse(),
    letIn: replica.state
      .members()
      .flatMap(({ id, role }) =>
        guests.has(id) ? { ...person(names, id), role, canRemove: replica.state.manages(role) } : [],
      ),
    records: written.sort((a, b) => b.version - a.version).slice(0, RECORDS),
    changes: await changes(replica, { authors: [...own, ...guests], since }),
  };
}
