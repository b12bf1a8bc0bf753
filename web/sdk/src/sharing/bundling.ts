// Inviting to several accounts, or into someone's inbox: an ordinary invitation in each, and their tokens under one.

import { eachAtOnce } from "../at-once.ts";
import { hasCode, KeyfoldError } from "../errors.ts";
import { Token } from "../generated/keyfold_wasm.js";
import type { KnownPerson, NewBundle } from "../generated/wire.ts";
import type { Replica } from "../replica/replica.ts";
import { holding } from "../runtime/engine.ts";
import type { Invite } from "../types.ts";
import type { Session } from "../user/session.ts";
import type { Cover, Part } from "./bundle-format.ts";
import { invite, type Made, revoke } from "./inviting.ts";
import { keysOf } from "./known.ts";
import type { Terms } from "./terms.ts";
import type { BundleInvite } from "./types.ts";

export const MOST_PARTS = 1_000;

type Invited = { replica: Replica; made: Made };

/** The id is that of the account's own invitation, also for an inbox. */
export async function inviteToOne(replica: Replica, terms: Terms): Promise<Invite> {
  if (!terms.to) {
    const { preview, ...made } = await invite(replica, terms);
    return made;
  }
  const [{ skipped, ...bundle }, [part]] = await inviteToAll(replica.session, [replica], terms);
  return { ...bundle, id: (part as Invited).made.id };
}

/** All or nothing. What a failure cannot withdraw has a token that nobody but the user knows. */
export async function inviteToAll(
  session: Session,
  replicas: Replica[],
  terms: Terms,
): Promise<[BundleInvite, Invited[]]> {
  const [page, person] = await Promise.all([
    session.device.invitePage(),
    terms.to ? keysOf(session, terms.to) : undefined,
  ]);
  const own: Terms = { ...terms, format: "link", message: null, sendEmail: false, reuse: false };
  const [invited, skipped, failures]: [(Invited | undefined)[], string[], unknown[]] = [[], [], []];
  await eachAtOnce([...replicas.entries()], async ([at, replica]) => {
    try {
      if (person?.seats.some(({ accountId, memberId }) => accountId === replica.id && memberId === terms.to))
        skipped.push(replica.id);
      else if (failures.length === 0) invited[at] = { replica, made: await invite(replica, { ...own }) };
    } catch (error) {
      if (hasCode(error, "already_member")) skipped.push(replica.id);
      else failures.push(inAccount(error, replica.id));
    }
  });
  const parts = invited.filter((part) => part !== undefined);
  try {
    if (failures.length > 0) throw failures[0];
    if (parts.length === 0)
      throw new KeyfoldError("already_member", "That person is a member already.", { accountId: skipped[0] });
    const { id, token, expiresAt } = await bundle(session, parts, terms, person);
    return [{ id, link: `${page}#${token}`, token, expiresAt, reused: false, skipped }, parts];
  } catch (error) {
    await eachAtOnce(parts, ({ replica, made }) => revoke(replica, made.id).catch(() => {}));
    throw error;
  }
}

function bundle(
  session: Session,
  parts: Invited[],
  { role, approval, email, message, format, sendEmail, to }: Terms,
  person: KnownPerson | undefined,
): Promise<Pick<Invite, "id" | "token" | "expiresAt">> {
  const accounts = parts.map(({ replica }) => ({ id: replica.id, name: replica.copy.position.name }));
  const { expiresAt } = (parts[0] as Invited).made;
  const said = { inviterName: session.me.name, message, role, approval, bound: email !== null };
  const cover: Cover = { ...said, accounts, expiresAt: expiresAt?.getTime() ?? null };
  const contents: Part[] = parts.map(({ made: { token, preview } }) => ({ token, preview }));
  return holding(Token.generate(format === "code"), async (token) => {
    const sealed = token.sealShare(session.identity, JSON.stringify(cover), JSON.stringify(contents));
    const body: NewBundle = { sealed, parts: parts.map(({ made }) => made.id), to: null, mail: null };
    if (to && person)
      body.to = {
        id: to,
        envelope: token.envelope(session.identity, to, person.signingKey, person.sealingKey),
      };
    if (sendEmail) {
      const accountName = accounts[0]?.name + (accounts.length > 1 ? ` and ${accounts.length - 1} more` : "");
      body.mail = {
        token: token.expose(),
        message,
        accountName,
        inviteUrl: await session.device.mailedInvitePage(),
      };
    }
    await session.api.send("POST /bundles", { body });
    return { id: sealed.id, token: token.expose(), expiresAt };
  });
}

function inAccount(error: unknown, accountId: string): unknown {
  if (!(error instanceof KeyfoldError)) return error;
  const { code, template, status, retryAfter, reason, obstacle } = error;
  return new KeyfoldError(code, template, { status, retryAfter, reason, obstacle, accountId });
}
