// The invitee's side of an invitation.

import { eachAtOnce } from "../at-once.ts";
import { hasCode, isWorthWaiting, type KeyfoldError, tampered, withRecoveryKey } from "../errors.ts";
import { safetyNumber, Token } from "../generated/keyfold_wasm.js";
import type { Accept, Accepted, InvitationPreview, PreviewView } from "../generated/wire.ts";
import type { Reading } from "../replica/reading/reading.ts";
import { holding, parseToken } from "../runtime/engine.ts";
import * as answers from "../transport/answers.ts";
import type { OwnRequest, SignUpOptions, TaskOptions } from "../types.ts";
import type { Device } from "../user/device.ts";
import { newPassword } from "../user/passwords.ts";
import type { Session } from "../user/session.ts";
import { signUp } from "../user/sign-in.ts";
import { openParts, type Part } from "./bundle-format.ts";
import { asChore } from "./chores.ts";
import { withLog } from "./leaving.ts";
import { fetchPreview, openPreview } from "./previewing.ts";
import { acceptRewrite, type Merging } from "./rewrite.ts";
import type { Shortfall } from "./types.ts";

const ACCEPT_ATTEMPTS = 50;
const DRAWING_MS = 2_000;

/** Gives the device's one replica of an account, and its public face. */
type Hold<A> = (session: Session, id: string) => Merging & { account: A };
type Awaiting = { status: "awaiting_approval"; accountId: string; safetyNumber: string };
type Joined<A> = { status: "joined"; account: A; accounts: A[]; unjoined: Shortfall[] };
type Joining<A> = Joined<A> | Awaiting;

export async function checkInvite(session: Session, pasted: string | URL): Promise<OwnRequest | undefined> {
  const { asked, accountId } = await holding(parseToken(pasted), (token) => check(session, token));
  return asked ? (await ownRequests(session)).find((request) => request.accountId === accountId) : undefined;
}

export function acceptInvite<A>(
  device: Device,
  pasted: string | URL,
  task: TaskOptions,
  hold: Hold<A>,
  previewed?: InvitationPreview,
): Promise<Joining<A>> {
  return holding(parseToken(pasted), async (token) => {
    const { session } = device;
    let fetched: InvitationPreview;
    try {
      fetched = previewed ?? (await fetchPreview(device, token.lookup(), task.signal));
    } catch (error) {
      if (!hasCode(error, "invite_used", "invite_expired", "invite_revoked")) throw error;
      return error.reason === "bundle"
        ? acceptBundle(session, token, task, hold)
        : afterClosing(session, token, error);
    }
    if (fetched.bundle) return acceptBundle(session, token, task, hold);
    return acceptOne(session, token, fetched.preview, task, hold);
  });
}

/** Whoever has taken a bundle can take it again, so doing this once more goes on where it was cut off. */
export function acceptBundle<A>(
  session: Session,
  token: Token,
  task: TaskOptions,
  hold: Hold<A>,
): Promise<Joining<A>> {
  const work = async (): Promise<[Joining<A>, Shortfall[]]> => {
    const call = { body: { lookup: token.lookup() }, signal: task.signal };
    const [named, parts] = openParts(
      token,
      await session.api.ask("POST /bundles/take", answers.openedShare, call),
    );
    const [unjoined, awaited]: [Shortfall[], Awaiting[]] = [[], []];
    const accept = async ([at, { token: text, preview }]: [number, Part]): Promise<A[]> => {
      const accountId = named.accounts[at]?.id as string;
      try {
        const result = await holding(parseToken(text), (part) => {
          const view = part.openPreview(preview);
          if (view.accountId !== accountId || view.role !== named.role)
            throw tampered("it holds other invitations than it names");
          return acceptOne(session, part, preview, { signal: task.signal }, hold, true);
        });
        if (result.status === "joined") return result.accounts;
        awaited[at] = result;
      } catch (error) {
        unjoined.push({ accountId, error: session.lifetime.explain(error) });
      }
      return [];
    };
    const accounts = (await eachAtOnce([...parts.entries()], accept)).flat();
    session.lifetime.check(task.signal);
    const [account] = accounts;
    const result =
      account === undefined
        ? awaited.find(Boolean)
        : ({ status: "joined", account, accounts, unjoined } as const);
    if (!result) throw (unjoined.find(({ error }) => isWorthWaiting(error)) ?? unjoined[0])?.error;
    return [result, unjoined];
  };
  return asChore(session, { join: token.expose() }, work);
}

/** In a bundle, being a member already is no failure. */
async function acceptOne<A>(
  session: Session,
  token: Token,
  preview: string,
  task: TaskOptions,
  hold: Hold<A>,
  mayBeMember = false,
): Promise<Joining<A>> {
  // The preview is the inviter's word, so the account that it names is the one to join and to open.
  const view = token.openPreview(preview);
  await session.requireSoundKeys();
  const request = token.accept(preview, session.identity, session.device.clock.now());
  const { status, accountId } = await sendAccept(session, request, task.signal).catch(
    (error: unknown): Omit<Accepted, "asked"> => {
      if (!hasCode(error, "already_member")) throw error;
      if (error.accountId !== view.accountId) throw tampered("it sends this invitation to another {account}");
      if (!mayBeMember) throw error;
      return { status: "joined", accountId: view.accountId };
    },
  );
  if (accountId !== view.accountId || (status === "awaiting_approval" && !view.approval)) {
    throw tampered("it is not for the invitation that was accepted");
  }
  if (status === "awaiting_approval") return awaiting(session, view);

  const held = hold(session, view.accountId);
  const check = ({ state }: Pick<Reading, "state">): void => state.checkPreview(token, preview);
  try {
    await held.replica.sync(task);
    check(held.replica);
  } catch (error) {
    if (!hasCode(error, "history_rewritten")) throw error;
    // They were in it before a restore. If they cannot merge yet, they are in all the same, and keep their copy.
    await withLog(session, view.accountId, "never", check);
    await acceptRewrite(held, {}).catch(
      (error: unknown) => hasCode(error, "forbidden") || Promise.reject(error),
    );
  }
  return { status, account: held.account, accounts: [held.account], unjoined: [] };
}

export async function signUpAndJoin<A>(
  device: Device,
  options: SignUpOptions & { invite: string },
  hold: Hold<A>,
): Promise<(Joining<A> | { status: "awaiting_verification" }) & { recoveryKey: string }> {
  // Before even the preview is asked for.
  await newPassword(device.lifetime, options.password, options);
  const previewed = holding(parseToken(options.invite), async (token): Promise<InvitationPreview> => {
    const preview = await fetchPreview(device, token.lookup(), options.signal);
    openPreview(token, preview);
    return preview;
  });
  previewed.catch(() => {});
  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => (finish = resolve));
  let accepting: Promise<Joining<A>> | undefined;
  const accept = (): Promise<Joining<A>> =>
    (accepting ??= previewed.then((preview) => acceptInvite(device, options.invite, options, hold, preview)));
  try {
    // A dead code is reported before the password is worked on; a wrong address, before the user is made.
    const pacing = {
      before: previewed,
      onSignedIn: () => void accept().catch(() => {}),
      busyUntil: finished,
    };
    const { recoveryKey } = await signUp(device, { ...options, ...pacing });
    const joined = await accept().catch((error: unknown) => {
      if (hasCode(error, "email_unverified")) return { status: "awaiting_verification" } as const;
      throw withRecoveryKey(device.lifetime.explain(error), recoveryKey, false);
    });
    return { ...joined, recoveryKey };
  } finally {
    // In a page, the account is drawn first.
    if (typeof document === "undefined") finish();
    else setTimeout(finish, DRAWING_MS);
  }
}

export async function ownRequests(session: Session): Promise<OwnRequest[]> {
  return (await readRequests(session)).map(({ view, declined, revoked }) => ({
    accountId: view.accountId,
    accountName: view.accountName,
    inviterName: view.inviterName,
    safetyNumber: safetyNumber(view.accountId, session.me.id),
    status: declined ? "declined" : "awaiting_approval",
    ...(revoked && { revoked }),
  }));
}

/** A join names no head, so its only conflict is a brief hold or turn, and the same request will do after it. */
async function sendAccept(
  session: Session,
  body: Accept,
  signal: AbortSignal | undefined,
): Promise<Omit<Accepted, "asked">> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await session.api.ask("POST /invitations/accept", answers.accepted, { body, signal });
    } catch (error) {
      if (!hasCode(error, "conflict") || attempt >= ACCEPT_ATTEMPTS) throw error;
      await session.lifetime.backOff(attempt, 100, 2_000, signal);
    }
  }
}

function check(session: Session, token: Token): Promise<Accepted> {
  return session.api.ask("POST /invitations/check", answers.checked, { body: { lookup: token.lookup() } });
}

/** A closed invitation means something else to the person who closed it: they are a member, or waiting. */
async function afterClosing(session: Session, token: Token, refusal: KeyfoldError): Promise<Awaiting> {
  await check(session, token).catch((error: unknown) => {
    if (hasCode(error, "already_member", "unauthenticated", refusal.code)) throw error;
  });
  const lookupHash = token.lookupHash();
  const request = (await readRequests(session)).find((request) => request.lookupHash === lookupHash);
  if (!request || request.declined) throw refusal;
  return awaiting(session, request.view);
}

async function readRequests(
  session: Session,
): Promise<{ view: PreviewView; lookupHash: string; declined: boolean; revoked: boolean }[]> {
  const { items } = await session.api.list("/me/requests", answers.ownRequests);
  return Promise.all(
    items.map(async ({ claim, preview, ...standing }) =>
      holding(Token.fromClaim(claim, session.identity), (token) => ({
        view: token.openPreview(preview),
        lookupHash: token.lookupHash(),
        ...standing,
      })),
    ),
  );
}

function awaiting(session: Session, { accountId }: PreviewView): Awaiting {
  return { status: "awaiting_approval", accountId, safetyNumber: safetyNumber(accountId, session.me.id) };
}
