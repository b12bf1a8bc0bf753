// Requests to join and to return. What is shown comes from the signed request, and approving grants just that.

import { KeyfoldError } from "../errors.ts";
import type { MemberPage, MemberRow, RequestView, ReturnRequest, Role } from "../generated/wire.ts";
import type { Replica } from "../replica/replica.ts";
import { withPastHidden } from "../replica/writing/compacting.ts";
import { entry, newEpoch, perform, withSoundKey } from "../replica/writing/steps.ts";
import type { Attempt } from "../replica/writing/submit.ts";
import * as answers from "../transport/answers.ts";

/** What the user was last shown of each request. A server may hold several that one person has signed. */
const shown = new WeakMap<Replica, Map<string, RequestView>>();

export function memberRows({ api, path }: Replica): Promise<MemberPage> {
  return api.list(`${path}/members`, answers.members);
}

/** One for each identity. A request to return is listed later than one to join, and takes its place. */
export function requestsAmong(rows: MemberRow[]): Map<string, MemberRow> {
  return new Map(rows.filter(({ kind }) => kind === "request").map((row) => [row.id, row]));
}

/** Verifies a request for a list. Null if there is none, or the log has overtaken it. */
export function showRequest(replica: Replica, row: MemberRow): RequestView | null {
  const view = readRequest(replica, row);
  if (view) shown.set(replica, (shown.get(replica) ?? new Map()).set(row.id, view));
  return view;
}

export async function approve(replica: Replica, id: string, role: Role | undefined): Promise<void> {
  const seen = shown.get(replica)?.get(id);
  const wanted = role ?? seen?.role;
  if (!(await isReturn(replica, id))) {
    const prepare = async (): Promise<Attempt> => {
      const request = await replica.api.ask(`GET ${replica.path}/requests/${id}`, answers.joinRequest);
      // If the log has overtaken the request, admitting says how, whatever the role.
      const granted = wanted ?? replica.state.readRequest(id, request.join, false)?.role ?? "viewer";
      return entry(replica, replica.state.admit(replica.now(), id, granted, request));
    };
    return perform(replica, withPastHidden(replica, withSoundKey(replica, { prepare }, "hand out")));
  }

  const prepare = async (): Promise<Attempt | undefined> => {
    const request = await fetchReturn(replica, id);
    if (!request)
      throw new KeyfoldError("not_found", "This request has been withdrawn, or was answered already.");
    return newEpoch(replica, (state, now, keys) => {
      const view = state.readRequest(id, request.succession, true);
      if (view && (view.role !== (wanted ?? view.role) || view.replaces !== (seen ?? view).replaces)) {
        throw new KeyfoldError(
          "invalid_request",
          "This request has changed since it was shown. Check it again before you approve it.",
        );
      }
      return state.beginVouching(now, request.succession, request.sealingKey, keys);
    }).prepare();
  };
  return perform(replica, { prepare });
}

export async function decline(replica: Replica, id: string): Promise<void> {
  const kind = (await isReturn(replica, id)) ? "returns" : "requests";
  await replica.api.send(`DELETE ${replica.path}/${kind}/${id}`, { doneIf: "not_found" });
}

async function isReturn(replica: Replica, id: string): Promise<boolean> {
  const seen = shown.get(replica)?.get(id);
  return seen ? seen.replaces !== null : Boolean(await fetchReturn(replica, id));
}

async function fetchReturn(replica: Replica, id: string): Promise<ReturnRequest | null | undefined> {
  return requestsAmong((await memberRows(replica)).items).get(id)?.returning;
}

function readRequest({ state }: Replica, { id, join, returning }: MemberRow): RequestView | null {
  if (returning) return state.readRequest(id, returning.succession, true);
  return join === null ? null : state.readRequest(id, join, false);
}
