// Making, withdrawing, mailing and repairing invitations.

import { invalid, KeyfoldError } from "../errors.ts";
import { Token } from "../generated/keyfold_wasm.js";
import type {
  InvitationConfirmation,
  InvitationMail,
  InvitationRow,
  InvitationStatus,
  InvitationView,
  NoteView,
  Role,
} from "../generated/wire.ts";
import type { Replica } from "../replica/replica.ts";
import { withPastHidden } from "../replica/writing/compacting.ts";
import {
  entry,
  perform,
  publishedKeys,
  replaceRetired,
  takeOwnEntry,
  withSoundKey,
} from "../replica/writing/steps.ts";
import { type Attempt, submit } from "../replica/writing/submit.ts";
import { holding } from "../runtime/engine.ts";
import * as answers from "../transport/answers.ts";
import type { Invite } from "../types.ts";
import { openOwnNote, statusOf } from "./standing.ts";
import type { Terms } from "./terms.ts";
import { expiry } from "./terms.ts";

const CODE_LENGTH = 22;

const CLOSED = {
  accepted: ["invite_used", "This invitation has been used already. To take access away, remove the member."],
  expired: ["invite_expired", "This invitation has expired. Make a new one."],
  revoked: ["invite_revoked", "This invitation was withdrawn. Make a new one."],
} as const;

/** An address that is in the server's canonical form as it stands. */
const CANONICAL = /^[a-z0-9_+-]+(\.[a-z0-9_+-]+)*@([a-z0-9]+(-[a-z0-9]+)*\.)+[a-z]{2,}$/;

/** Invitations that are asked for together share one sync and one list of those that are pending. */
interface Burst {
  calls: number;
  synced: boolean;
  pending?: { logLength: number; rows: Reusable[] };
}

type Reusable = Pick<InvitationRow, "id" | "email" | "note" | "delivery">;

const bursts = new WeakMap<Replica, Burst>();

/** With its encrypted preview, unless it is reused. */
export type Made = Invite & { preview: string };

export async function invite(replica: Replica, terms: Terms): Promise<Made> {
  const burst = bursts.get(replica) ?? { calls: 0, synced: false };
  bursts.set(replica, burst);
  burst.calls += 1;
  try {
    return await inviteIn(burst, replica, terms);
  } finally {
    if (--burst.calls === 0) bursts.delete(replica);
  }
}

async function inviteIn(burst: Burst, replica: Replica, terms: Terms): Promise<Made> {
  const page = await replica.session.device.invitePage();
  const mailedPage = terms.sendEmail ? await replica.session.device.mailedInvitePage() : null;
  // The server also refuses the address of a member here, as it would on making the invitation.
  const checkInvitee = async (): Promise<string> =>
    (
      await replica.api.ask(`POST ${replica.path}/invitees`, answers.invitee, {
        body: { email: terms.email },
      })
    ).email;
  if (terms.email !== null && !CANONICAL.test(terms.email)) terms.email = await checkInvitee();

  let result: Made | undefined;
  const found = (id: string, token: string, expiresAt: number | null, preview = ""): void => {
    result = {
      id,
      link: `${page}#${token}`,
      token,
      expiresAt: expiry({ expiresAt }),
      reused: preview === "",
      preview,
    };
  };
  const prepare = async (): Promise<Attempt | undefined> => {
    burst.synced = true;
    const { logLength } = replica.heads;
    if (terms.reuse && burst.pending?.logLength !== logLength)
      burst.pending = { logLength, rows: (await pendingRows(replica)).filter((row) => !row.unconfirmed) };
    const earlier = terms.reuse ? findReusable(replica, terms, burst.pending?.rows ?? []) : undefined;
    if (earlier && terms.email !== null) await checkInvitee();
    if (earlier) return void found(earlier.view.id, earlier.note.token, earlier.view.expiresAt);

    // A fresh token for each attempt, so that a refused one opens nothing.
    return holding(Token.generate(terms.format === "code"), (token): Attempt => {
      const { role, maxUses, approval, email, message } = terms;
      const now = replica.now();
      const expiresAt = terms.lifetime === null ? null : now + terms.lifetime;
      const names = { accountName: replica.copy.position.name, inviterName: replica.session.me.name };
      const [id, body] = replica.state.invite(now, token, {
        role,
        expiresAt,
        maxUses,
        approval,
        email,
        message,
        ...names,
      });
      if (terms.sendEmail) body.mail = mail(replica, token.expose(), message, mailedPage);
      found(id, token.expose(), expiresAt, body.preview);
      return {
        send: (call) => replica.api.send(`POST ${replica.path}/invitations`, { ...call, body }),
        apply(reading) {
          if (burst.pending?.logLength === logLength) {
            burst.pending.logLength += 1;
            burst.pending.rows.unshift({
              id,
              email,
              note: body.note,
              delivery: body.mail && { state: "queued", detail: null },
            });
          }
          return takeOwnEntry(reading, { entry: body.entry, grants: [] });
        },
      };
    });
  };
  await replica.exclusive(async () => {
    await replaceRetired(replica);
    // One that admins can mail again leaves its token for them under the account's key.
    const use = terms.approval && terms.email !== null ? "encrypt" : "hand out";
    await submit(
      replica,
      withPastHidden(replica, withSoundKey(replica, { prepare, optimistic: burst.synced }, use)),
    );
  });
  return result as Made;
}

export function revoke(replica: Replica, id: string): Promise<void> {
  const prepare = (): Attempt | undefined => {
    const body = replica.state.revoke(replica.now(), id);
    const status = statusOf(replica, id);
    if (status === "revoked") return undefined;
    if (status === "accepted") throw closed(status);
    const route = `DELETE ${replica.path}/invitations/${id}` as const;
    return { ...entry(replica, body), send: (call) => replica.api.send(route, { ...call, body }) };
  };
  return perform(replica, { prepare });
}

/** Revokes what the server says is left of a withdrawn or declined bundle. It could refuse those to everyone anyway. */
export async function revokeAbandoned(replica: Replica, rows: { id: string; role: Role }[]): Promise<void> {
  for (const { id, role } of rows) if (replica.state.manages(role)) await revoke(replica, id).catch(() => {});
}

export async function resend(replica: Replica, id: string): Promise<void> {
  const row = (await pendingRows(replica)).find((row) => row.id === id);
  await replica.sync();
  const view = viewOf(replica, id);
  // The log says so, not the server: it is about to be shown this token.
  if (!view.approval) {
    throw invalid(
      "This invitation carries the {account}'s key, so the server never mails it. Copy its link instead.",
    );
  }
  const status = statusOf(replica, id);
  if (status !== "pending" || !row) throw closed(status === "pending" ? "accepted" : status);
  if (row.bundleId)
    throw invalid("This invitation was made with others, and cannot be mailed again. Make a new one.");
  if (row.email === null) throw invalid("This invitation has no address to mail it to.");
  if (row.adminNote === null)
    throw new KeyfoldError(
      "forbidden",
      "Only the owner and admins can mail an invitation. Ask one of them to do it.",
    );
  const { token, message } = replica.state.openNote(id, row.adminNote, true);
  await replica.api.send(`POST ${replica.path}/invitations/${id}/resend`, {
    body: mail(replica, token, message, await replica.session.device.mailedInvitePage()),
    once: true,
  });
}

export function repair(replica: Replica, id: string): Promise<void> {
  const prepare = async (): Promise<Attempt> => {
    const keys = await publishedKeys(replica);
    const body = replica.state.resealToInvitation(id, keys);
    return {
      send: (call) => replica.api.send(`PATCH ${replica.path}/invitations/${id}/key`, { ...call, body }),
    };
  };
  return perform(replica, withSoundKey(replica, { prepare }, "hand out"));
}

/** Lets an invitation from a restored backup admit people again. */
export function confirm(replica: Replica, id: string): Promise<void> {
  const prepare = async (): Promise<Attempt> => {
    const [{ approval }, status] = [viewOf(replica, id), statusOf(replica, id)];
    if (status !== "pending") throw closed(status);
    const keys = approval ? undefined : await publishedKeys(replica);
    const body: InvitationConfirmation = {
      key: keys ? replica.state.resealToInvitation(id, keys) : null,
      proof: replica.session.attest("confirm-invitation", id),
    };
    return {
      send: (call) => replica.api.send(`POST ${replica.path}/invitations/${id}/confirm`, { ...call, body }),
    };
  };
  return perform(replica, withPastHidden(replica, withSoundKey(replica, { prepare }, "hand out")));
}

/** Confirms the user's own invitations that `known`, a history which went further than the backup, still has pending. */
export async function confirmKnown(replica: Replica, known: Replica): Promise<void> {
  const own = known.state.invitations().filter(({ author }) => author === replica.state.identityId());
  const seen = new Set(own.map(({ id }) => id));
  for (const { id, unconfirmed, abandoned } of await pendingRows(replica)) {
    if (!unconfirmed || abandoned || !seen.has(id) || statusOf(known, id) !== "pending") continue;
    if (statusOf(replica, id) === "pending") await confirm(replica, id);
  }
}

/** Terms come from the log and the address from the author's own note, so the server cannot pass one off as another. */
function findReusable(
  replica: Replica,
  terms: Terms,
  pending: Reusable[],
): { view: InvitationView; note: NoteView } | undefined {
  const rows = pending.filter((row) => row.email === terms.email && row.note !== null);
  if (rows.length === 0) return undefined;
  const views = new Map(replica.state.invitations().map((view) => [view.id, view]));
  for (const row of rows) {
    const view = views.get(row.id);
    if (!view || statusOf(replica, view.id) !== "pending") continue;
    const note = openOwnNote(replica, view, row);
    if (!note || note.email !== terms.email) continue;
    const same =
      view.role === terms.role &&
      view.maxUses === terms.maxUses &&
      view.approval === terms.approval &&
      (note.token.length === CODE_LENGTH) === (terms.format === "code") &&
      (!terms.sendEmail || row.delivery !== null) &&
      (terms.message === null || terms.message === note.message) &&
      (!terms.lifetimeChosen ||
        terms.lifetime === (view.expiresAt === null ? null : view.expiresAt - view.createdAt));
    if (same) return { view, note };
  }
  return undefined;
}

async function pendingRows(replica: Replica): Promise<InvitationRow[]> {
  return (await replica.api.list(`${replica.path}/invitations?pending=true`, answers.invitations)).items;
}

function viewOf(replica: Replica, id: string): InvitationView {
  const view = replica.state.invitations().find((view) => view.id === id);
  if (!view) throw new KeyfoldError("invite_not_found", "This {account} has no such invitation.");
  return view;
}

function mail(
  replica: Replica,
  token: string,
  message: string | null,
  inviteUrl: string | null,
): InvitationMail {
  return {
    token,
    message,
    accountName: replica.copy.position.name,
    inviteUrl,
  };
}

function closed(status: InvitationStatus): KeyfoldError {
  const [code, message] = CLOSED[status === "expired" || status === "revoked" ? status : "accepted"];
  return new KeyfoldError(code, message);
}
