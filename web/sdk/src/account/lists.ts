// Members, invitations and activity. The verified log says who and what; the server adds names, addresses and
// the state of mail. Its rows are fetched before the sync, so the log must know of everything that they mention.

import { tampered } from "../errors.ts";
import { safetyNumber } from "../generated/keyfold_wasm.js";
import type { InvitationRow, InvitationView, MemberRow, MemberView } from "../generated/wire.ts";
import * as answers from "../transport/answers.ts";
import type { Activity, Invitation, Member, Person } from "../types.ts";
import type { Replica } from "./replica.ts";
import { loggedStatus, openOwnNote, opensAccount, statusOf } from "./standing.ts";

type Names = Map<string, string | null>;

export async function members(replica: Replica): Promise<Member[]> {
  let page = await memberRows(replica);
  await replica.sync();
  // Someone who joined in between would have no name.
  if (page.logLength < replica.heads.logLength) {
    page = await memberRows(replica);
    await replica.sync();
  }
  if (page.logLength > replica.heads.logLength) throw tampered("its member list is ahead of its log");

  const logged = new Map(replica.state.members().map((view) => [view.id, view]));
  const rows = new Map(page.items.filter((row) => row.kind === "member").map((row) => [row.id, row]));
  const disagree =
    rows.size !== logged.size || [...rows].some(([id, row]) => logged.get(id)?.role !== row.role);
  if (disagree && page.logLength === replica.heads.logLength)
    throw tampered("its member list is not the log's");

  const active = [...new Set([...rows.keys(), ...logged.keys()])].flatMap((id) => {
    const view = logged.get(id);
    return view ? [activeMember(replica, view, rows.get(id))] : [];
  });
  const waiting = page.items.filter((row) => row.kind !== "member" && !logged.has(row.id));
  return [...active, ...pendingMembers(replica, waiting)];
}

export async function invitations(replica: Replica): Promise<Invitation[]> {
  const [listed, names] = await invitationsAndNames(replica);
  const page = await replica.session.device.invitePage();
  if (listed.some(({ row }) => row?.acceptedBy.some(({ id }) => !names.has(id)))) {
    for (const row of (await memberRows(replica)).items)
      if (row.kind === "request") names.set(row.id, row.name);
  }
  const joins = new Map<string | null, { id: string; at: number }[]>();
  for (const { kind, invitationId, actor, at } of replica.state.events()) {
    if (kind === "join")
      (joins.get(invitationId) ?? joins.set(invitationId, []).get(invitationId))?.push({ id: actor, at });
  }

  const now = replica.now();
  const shown = listed.filter(({ view, row }) => row || opensAccount(view, now));
  return shown.map(({ view, row }) => {
    const status = statusOf(view, row, now);
    const note = status === "pending" ? openOwnNote(replica, view, row) : undefined;
    const uses = (view.approval ? row?.acceptedBy : joins.get(view.id)) ?? [];
    return {
      id: view.id,
      status,
      role: view.role,
      email: note ? note.email : (row?.email ?? null),
      invitedBy: person(names, view.author),
      acceptedBy: uses.map(({ id, at }) => ({ ...person(names, id), at: new Date(at) })),
      createdAt: new Date(view.createdAt),
      expiresAt: expiry(view),
      maxUses: view.maxUses,
      approval: view.approval,
      delivery: row?.delivery ?? null,
      link: note ? `${page}#${note.token}` : null,
      token: note?.token ?? null,
      message: note?.message ?? null,
    };
  });
}

export async function activity(replica: Replica): Promise<Activity> {
  const [listed, names] = await invitationsAndNames(replica);
  const counts = { sent: listed.length, pending: 0, accepted: 0, expired: 0, revoked: 0 };
  for (const { view, row } of listed) counts[statusOf(view, row, replica.now())] += 1;
  const events = replica.state.events().map(({ at, actor, subject, ...event }) => ({
    ...event,
    at: new Date(at),
    actor: person(names, actor),
    subject: subject === null ? null : person(names, subject),
  }));
  return { events: events.reverse(), invitations: counts };
}

export async function people(replica: Replica): Promise<Person[]> {
  await replica.sync();
  const names = await fetchNames(replica);
  const ids = [...replica.state.members().map(({ id }) => id), ...replica.state.formerMembers()];
  return ids.map((id) => person(names, id));
}

export async function fetchNames({ api, path }: Replica): Promise<Names> {
  return new Map((await api.list(`${path}/people`, answers.people)).items.map(({ id, name }) => [id, name]));
}

export function person(names: Names, id: string): Person {
  return { id, name: names.get(id) ?? null };
}

/** Every invitation of the log, newest first, with its row unless the server has let that go. */
async function invitationsAndNames(
  replica: Replica,
): Promise<[{ view: InvitationView; row: InvitationRow | undefined }[], Names]> {
  const { items } = await replica.api.list(`${replica.path}/invitations`, answers.invitations);
  await replica.sync();
  const names = await fetchNames(replica);
  const [rows, views] = [new Map(items.map((row) => [row.id, row])), viewsById(replica)];
  for (const id of rows.keys()) viewOf(views, id);
  const made = replica.state.events().filter((event) => event.kind === "invite");
  const listed = made.reverse().map(({ invitationId }) => viewOf(views, invitationId));
  return [listed.map((view) => ({ view, row: rows.get(view.id) })), names];
}

function activeMember(replica: Replica, view: MemberView, row: MemberRow | undefined): Member {
  return {
    ...contact(row),
    id: view.id,
    status: "active",
    kind: "member",
    role: view.role,
    since: new Date(view.since),
    safetyNumber: safetyNumber(replica.id, view.id),
    expiresAt: null,
    invitationId: null,
  };
}

function pendingMembers(replica: Replica, rows: MemberRow[]): Member[] {
  const [views, now] = [viewsById(replica), replica.now()];
  const describe = (view: InvitationView, row: MemberRow | undefined): Member => {
    const request = row?.kind === "request" ? row : undefined;
    return {
      ...contact(row),
      id: request?.id ?? view.id,
      status: "pending",
      kind: request ? "request" : "invitation",
      role: view.role,
      since: new Date(request?.since ?? view.createdAt),
      safetyNumber: request ? safetyNumber(replica.id, request.id) : null,
      expiresAt: request ? null : expiry(view),
      invitationId: view.id,
    };
  };
  const listed = rows.flatMap((row) => {
    const view = viewOf(views, row.kind === "request" ? row.invitationId : row.id);
    const open = row.kind === "request" ? !view.revoked : loggedStatus(view, now) === "pending";
    return open ? [describe(view, row)] : [];
  });
  const ids = new Set(rows.map((row) => row.id));
  const unlisted = [...views.values()].filter((view) => !ids.has(view.id) && opensAccount(view, now));
  return [...listed, ...unlisted.map((view) => describe(view, undefined))];
}

function contact(row: MemberRow | undefined): Pick<Member, "email" | "emailVerified" | "name" | "delivery"> {
  const { email = null, emailVerified = false, name = null, delivery = null } = row ?? {};
  return { email, emailVerified, name, delivery };
}

function memberRows({ api, path }: Replica): Promise<{ items: MemberRow[]; logLength: number }> {
  return api.list(`${path}/members`, answers.members);
}

function viewsById(replica: Replica): Map<string | null, InvitationView> {
  return new Map(replica.state.invitations().map((view) => [view.id, view]));
}

function viewOf(views: Map<string | null, InvitationView>, id: string | null): InvitationView {
  const view = views.get(id);
  if (!view) throw tampered("it lists an invitation that the log lacks");
  return view;
}

function expiry({ expiresAt }: InvitationView): Date | null {
  return expiresAt === null ? null : new Date(expiresAt);
}
