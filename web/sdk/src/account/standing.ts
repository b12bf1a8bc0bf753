// Where an invitation stands, from the verified log first and the server's row second.

import { tampered } from "../errors.ts";
import type { InvitationRow, InvitationStatus, InvitationView, NoteView } from "../generated/wire.ts";
import type { Replica } from "./replica.ts";

/** How far this device's idea of the server's clock may lag. */
const CLOCK_SLACK_MS = 60_000;

export function loggedStatus(view: InvitationView, now: number): InvitationStatus {
  if (view.uses >= view.maxUses) return "accepted";
  if (view.revoked) return "revoked";
  return view.expiresAt !== null && view.expiresAt <= now ? "expired" : "pending";
}

/** The server may not call a link dead that the log still lets someone in by. `row` must be no newer than the log. */
export function statusOf(
  view: InvitationView,
  row: InvitationRow | undefined,
  now: number,
): InvitationStatus {
  const logged = loggedStatus(view, now);
  if (!row || row.status === "pending") return logged;
  // Requests use an invitation up before the log hears of them.
  const plausible =
    (view.approval && row.status === "accepted") || loggedStatus(view, now + CLOCK_SLACK_MS) !== "pending";
  if (!plausible) throw tampered("it calls an invitation closed that the log has open");
  return row.status;
}

/** Whether it must be listed even if the server leaves it out. */
export function opensAccount(view: InvitationView, now: number): boolean {
  return !view.approval && loggedStatus(view, now) === "pending";
}

export function openOwnNote(
  { state }: Replica,
  view: InvitationView,
  row: InvitationRow | undefined,
): NoteView | undefined {
  return row?.note && view.author === state.identityId()
    ? state.openNote(view.id, row.note, false)
    : undefined;
}
