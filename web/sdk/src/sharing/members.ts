// The member list. The verified log says who is in and with which role, and a signed request what it asks for.
// The server adds names and addresses. Its rows are fetched before the sync, so the log must know all they mention.

import { tampered } from "../errors.ts";
import { safetyNumber } from "../generated/keyfold_wasm.js";
import type { InvitationView, MemberPage, MemberRow, Role } from "../generated/wire.ts";
import type { Replica } from "../replica/replica.ts";
import { holdsKey, noteDead } from "../replica/writing/dead-invitations.ts";
import * as answers from "../transport/answers.ts";
import type { Member, Person } from "../types.ts";
import { recognise } from "./acquaintances.ts";
import { revokeAbandoned } from "./inviting.ts";
import { removeSecondSeats } from "./membership.ts";
import { memberRows, requestsAmong, showRequest } from "./requests.ts";
import { statusOf } from "./standing.ts";
import { expiry } from "./terms.ts";

export type Names = Map<string, string | null>;

export async function members(replica: Replica): Promise<Member[]> {
  const fetchAll = async (): Promise<MemberPage> => {
    const page = await memberRows(replica);
    await replica.sync();
    return page;
  };
  let page = await fetchAll();
  const isVacant = ({ kind, vacant, role }: MemberRow): boolean =>
    kind === "member" && vacant && replica.state.manages(role);
  // If that fails, the list shows them.
  if (page.items.some(isVacant)) await removeSecondSeats(replica).catch(() => {});
  await revokeAbandoned(
    replica,
    page.items.filter(({ kind, lost }) => kind === "invitation" && lost),
  );
  // Someone who joined in between would have no name.
  if (page.logLength < replica.heads.logLength) page = await fetchAll();
  if (page.logLength > replica.heads.logLength)
    throw tampered("its member list is newer than the {account}'s history");

  const logged = new Map(replica.state.members().map((view) => [view.id, view]));
  const rows = new Map(page.items.filter((row) => row.kind === "member").map((row) => [row.id, row]));
  const disagree =
    rows.size !== logged.size || [...rows].some(([id, row]) => logged.get(id)?.role !== row.role);
  if (disagree && page.logLength === replica.heads.logLength)
    throw tampered("its member list does not match the {account}'s history");

  const active = [...new Set([...rows.keys(), ...logged.keys()])].flatMap((id) => {
    const view = logged.get(id);
    return view ? described(replica, "member", id, view.role, view.since, rows.get(id)) : [];
  });
  const waiting = page.items.filter((row) => row.kind !== "member" && !logged.has(row.id));
  const views = new Map(replica.state.invitations().map((view) => [view.id, view]));
  if (waiting.some((row) => row.kind === "invitation" && !views.has(row.id)))
    throw tampered("it lists an invitation that the {account}'s history lacks");
  const people = [...active, ...requests(replica, waiting, rows)];
  const invitations = pendingInvitations(replica, waiting, views);

  const shown = new Set(invitations.map(({ id }) => id));
  await noteDead(
    replica,
    [...views.keys()].filter((id) => !shown.has(id)),
  );
  await addHistory(replica, people, views);
  return [...people, ...invitations];
}

export async function fetchNames({ api, path }: Replica): Promise<Names> {
  return new Map((await api.list(`${path}/people`, answers.people)).items.map(({ id, name }) => [id, name]));
}

export function person(names: Names, id: string): Person {
  return { id, name: names.get(id) ?? null };
}

function requests(replica: Replica, waiting: MemberRow[], members: Map<string, MemberRow>): Member[] {
  return [...requestsAmong(waiting).values()].flatMap((request) => {
    const view = showRequest(replica, request);
    if (!view) return [];
    const { id, since, returning } = request;
    // A return is shown under the name of the place that it would take.
    const row = view.replaces ? members.get(view.replaces) : request;
    return {
      ...described(replica, "request", id, view.role, since, row),
      ...view,
      readyAt: returning ? new Date(returning.readyAt) : null,
    };
  });
}

/** One that holds the key is listed even if the server leaves it out. */
function pendingInvitations(
  replica: Replica,
  waiting: MemberRow[],
  views: Map<string, InvitationView>,
): Member[] {
  const rows = new Map(waiting.filter((row) => row.kind === "invitation").map((row) => [row.id, row]));
  return [...new Set([...rows.keys(), ...views.keys()])].flatMap((id) => {
    const view = views.get(id) as InvitationView;
    if (!(rows.has(id) || holdsKey(replica, id)) || statusOf(replica, id) !== "pending") return [];
    const member = described(replica, "invitation", id, view.role, view.createdAt, rows.get(id));
    return { ...member, expiresAt: expiry(view), invitationId: id };
  });
}

/** Adds who vouched for whom, who invited the caller, and what this device remembers of each. */
async function addHistory(
  replica: Replica,
  people: Member[],
  views: Map<string, InvitationView>,
): Promise<void> {
  const replacements = replica.state.replacements();
  const heir = (id: string): string => replica.copy.position.heirs?.[id] ?? id;
  const [me, events] = [replica.state.identityId(), replica.state.events()];
  const arrival = events.findLast(({ kind, actor, subject }) =>
    kind === "join" ? heir(actor) === me : kind === "admit" && heir(subject ?? "") === me,
  );
  const inviter = views.get(arrival?.invitationId ?? "")?.author;

  const vouchers = new Map(
    replacements.flatMap((each) => (each.voucher ? [[heir(each.new), heir(each.voucher)]] : [])),
  );
  const names: Names = new Map(people.map(({ id, name }) => [id, name]));
  if ([...vouchers.values()].some((id) => !names.has(id))) {
    for (const [id, name] of await fetchNames(replica)) names.set(id, name);
  }
  const familiar = await recognise(replica.session, people, replacements);
  for (const each of people) {
    const voucher = each.kind === "member" ? vouchers.get(each.id) : undefined;
    Object.assign(each, familiar.get(each.id), {
      vouchedBy: voucher ? person(names, voucher) : null,
      invitedYou: each.kind === "member" && inviter !== undefined && each.id === heir(inviter),
    });
  }
}

function described(
  replica: Replica,
  kind: Member["kind"],
  id: string,
  role: Role,
  since: number,
  row: MemberRow | undefined,
): Member {
  const { email = null, emailVerified = false, name = null, externalId = null, delivery = null } = row ?? {};
  return {
    id,
    kind,
    status: kind === "member" ? "active" : "pending",
    role,
    email,
    emailVerified,
    name,
    externalId,
    delivery,
    since: new Date(since),
    safetyNumber: kind === "invitation" ? null : safetyNumber(replica.id, id),
    expiresAt: null,
    invitationId: null,
    lost: kind === "member" && (row?.lost === true || row?.vacant === true),
    takeOverAt: role === "owner" && row?.takeOverAt ? new Date(row.takeOverAt) : null,
    needsConfirming: kind === "invitation" && row?.vacant === true && !row.lost,
    replaces: null,
    readyAt: null,
    canApprove: false,
    vouchedBy: null,
    invitedYou: false,
    verified: false,
    changed: null,
  };
}
