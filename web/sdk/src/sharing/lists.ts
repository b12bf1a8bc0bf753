// Invitations, activity and people. The verified log says who and what; the server adds names, addresses and
// the state of mail. Its rows are fetched before the sync, so the log must know of everything that they mention.

import { tampered } from "../errors.ts";
import type { InvitationRow, InvitationStatus, InvitationView } from "../generated/wire.ts";
import type { Replica } from "../replica/replica.ts";
import { holdsKey, noteDead } from "../replica/writing/dead-invitations.ts";
import * as answers from "../transport/answers.ts";
import type { Activity, ActivityEvent, Invitation, Person } from "../types.ts";
import { recognise, remembered, rememberedNames } from "./acquaintances.ts";
import { revokeAbandoned } from "./inviting.ts";
import { fetchNames, type Names, person } from "./members.ts";
import { openOwnNote, statusOf } from "./standing.ts";
import { expiry } from "./terms.ts";

interface Listed {
  view: InvitationView;
  /** Absent once the server has let it go. */
  row: InvitationRow | undefined;
  status: InvitationStatus;
}

export async function invitations(replica: Replica): Promise<Invitation[]> {
  const [listed, names] = await invitationsAndNames(replica);
  const page = await replica.session.device.invitePage();
  const history = events(replica, names);
  const arrivals = new Map<string | null, Invitation["acceptedBy"]>();
  for (const { kind, invitationId, actor, subject, at } of history) {
    if (kind === "join" || kind === "admit")
      (arrivals.get(invitationId) ?? arrivals.set(invitationId, []).get(invitationId))?.push({
        ...(subject ?? actor),
        at,
      });
  }

  const shown = listed.filter(({ view, row }) => row || holdsKey(replica, view.id));
  return shown.map(({ view, row, status }) => {
    const note = status === "pending" ? openOwnNote(replica, view, row) : undefined;
    return {
      id: view.id,
      status,
      role: view.role,
      email: note ? note.email : (row?.email ?? null),
      invitedBy: person(names, view.author),
      acceptedBy: arrivals.get(view.id) ?? [],
      uses: Math.max(view.uses, (view.approval && row?.uses) || 0),
      revokedBy: (status === "revoked" && history[view.revokedBy ?? -1]) || null,
      createdAt: new Date(view.createdAt),
      expiresAt: expiry(view),
      maxUses: view.maxUses,
      approval: view.approval,
      needsConfirming: status === "pending" && row?.unconfirmed === true && !row.abandoned,
      delivery: row?.delivery ?? null,
      bundleId: row?.bundleId ?? null,
      link: note ? `${page}#${note.token}` : null,
      token: note?.token ?? null,
      message: note?.message ?? null,
    };
  });
}

export async function activity(replica: Replica): Promise<Activity> {
  const [listed, names] = await invitationsAndNames(replica);
  const counts: Activity["invitations"] = {
    sent: listed.length,
    pending: 0,
    accepted: 0,
    expired: 0,
    revoked: 0,
  };
  for (const { status } of listed) counts[status] = (counts[status] ?? 0) + 1;
  return { events: events(replica, names).reverse(), invitations: counts };
}

/** One for each entry, oldest first. */
export function events({ state }: Replica, names: Names): ActivityEvent[] {
  return state.events().map(({ at, actor, subject, replaces, ...rest }) => ({
    ...rest,
    at: new Date(at),
    actor: person(names, actor),
    subject: subject === null ? null : person(names, subject),
    ...(replaces !== null && { replaces: person(names, replaces) }),
  }));
}

export async function people(replica: Replica): Promise<Person[]> {
  await replica.sync();
  const names = await fetchNames(replica);
  const ids = everyMember(replica);
  const everyone = ids.map((id) => person(names, id));
  const sightings = everyone.map((each) => ({ ...each, email: null }));
  await recognise(replica.session, sightings, replica.state.replacements());
  const lost = restoredAuthors(replica);
  for (const id of ids) lost.delete(id);
  const known = lost.size > 0 ? await rememberedNames(replica.session) : names;
  return [...everyone, ...[...lost].map((id) => person(known, id))];
}

export function rememberedPeople(replica: Replica): Promise<Person[]> {
  return remembered(replica.session.notes, [...everyMember(replica), ...restoredAuthors(replica)]);
}

function everyMember({ state }: Replica): string[] {
  return [...state.members().map(({ id }) => id), ...state.formerMembers()];
}

/** A restore may have lost the joining of someone whose records were written back. */
function restoredAuthors({ copy }: Replica): Set<string> {
  return new Set([...copy.records.values()].flatMap(({ author, origin }) => (origin ? author : [])));
}

/** Every invitation of the log, newest first. */
async function invitationsAndNames(replica: Replica): Promise<[Listed[], Names]> {
  const { items } = await replica.api.list(`${replica.path}/invitations`, answers.invitations);
  await replica.sync();
  await revokeAbandoned(
    replica,
    items.filter(({ abandoned }) => abandoned),
  );
  const names = await fetchNames(replica);
  const rows = new Map(items.map((row) => [row.id, row]));
  const views = new Map(replica.state.invitations().map((view) => [view.id, view]));
  if (items.some(({ id }) => !views.has(id)))
    throw tampered("it lists an invitation that the {account}'s history lacks");
  const made = replica.state.events().filter((event) => event.kind === "invite");
  const listed = made.reverse().map(({ invitationId }) => {
    const view = views.get(invitationId as string) as InvitationView;
    const row = rows.get(view.id);
    return { view, row, status: statusOf(replica, view.id, row) };
  });
  await noteDead(
    replica,
    listed.flatMap(({ view, status }) => (status === "pending" ? [] : view.id)),
  );
  return [listed, names];
}
