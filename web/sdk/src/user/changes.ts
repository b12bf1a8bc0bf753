// Sending a request that changes how someone signs in, so that a lost answer never leaves them guessing.

import type { Bytes } from "../bytes.ts";
import { hasCode, isPassing, KeyfoldError } from "../errors.ts";
import * as answers from "../transport/answers.ts";
import type { Api, Call, Route } from "../transport/api.ts";
import { parse } from "../transport/shapes.ts";
import { freshHeader, newSecret } from "./fresh.ts";
import type { Begun, Session } from "./session.ts";
import type { Settling } from "./types.ts";

/** A change cannot be cancelled once it is sent, since the caller would not learn what became of it. */
type Change = Omit<Call, "signal">;

/**
 * For a change that the server acknowledges twice, so that trying again finds out what became of it. `doubt`
 * says what may have happened, in case no answer ever comes.
 */
export async function sendChange(
  session: Session,
  route: Route,
  doubt: string,
  call: Change = {},
): Promise<Settling & { answered: boolean; answer: Bytes }> {
  const result = { settlesAt: null as Date | null, answered: false };
  const answer = await sendOrDoubt(session.api, route, doubt, {
    ...call,
    headers: { ...freshHeader(session.secret), ...call.headers },
    onHeaders: (headers) => Object.assign(result, { settlesAt: settlesAt(headers), answered: true }),
  });
  return { ...result, answer };
}

/** The same, for a change that is answered with the user as it left them. */
export async function changeUser(
  session: Session,
  route: Route,
  doubt: string,
  body: unknown,
): Promise<Settling> {
  const { settlesAt, answer } = await sendChange(session, route, doubt, { body });
  await session.device.update(session, parse(answer, answers.me));
  return { settlesAt };
}

/** Adds `doubt` to a failure, if the server may have acted on one of the attempts. */
export async function sendOrDoubt(api: Api, route: Route, doubt: string, call: Change): Promise<Bytes> {
  let doubted = false;
  const onDoubt = (): void => {
    doubted = true;
    call.onDoubt?.();
  };
  try {
    return await api.send(route, { ...call, onDoubt });
  } catch (error) {
    throw doubted ? inDoubt(error, doubt) : error;
  }
}

/**
 * For a change that begins a sign-in. It is sent once; if the answer is lost, the sign-in is asked for by the
 * secret that went with the request, and the identity that it was for.
 */
export async function sendBeginning(
  api: Api,
  route: Route,
  doubt: string,
  identity: string,
  call: Change,
  secret = newSecret(),
): Promise<Begun & Partial<Settling>> {
  const headers = freshHeader(secret);
  const settling: Partial<Settling> = {};
  const onHeaders = (headers: Headers): unknown => Object.assign(settling, { settlesAt: settlesAt(headers) });
  try {
    return {
      ...(await api.ask(route, answers.signedIn, { ...call, headers, onHeaders, once: true })),
      secret,
      ...settling,
    };
  } catch (error) {
    if (!isPassing(error) || (error.status ?? 500) < 500) throw error;
    // Not finding it proves nothing, since the request may still be on its way.
    const missed = await api
      .ask("POST /sessions/missed", answers.signedIn, { headers, body: { id: identity } })
      .catch(() => {
        throw inDoubt(error, doubt);
      });
    return { ...missed, secret };
  }
}

/** When the newest provisional change of this kind settles, for a change whose own answer did not say. */
export async function lookUpSettling(session: Session, ...kinds: string[]): Promise<Date | null> {
  const change = (await session.security()).changes.findLast(({ kind }) => kinds.includes(kind));
  return change ? new Date(change.settlesAt) : null;
}

function settlesAt(headers: Headers): Date | null {
  const time = Number(headers.get("keyfold-settles-at"));
  return time > 0 ? new Date(time) : null;
}

function inDoubt(error: unknown, doubt: string): unknown {
  if (!(error instanceof KeyfoldError) || hasCode(error, "closed")) return error;
  const { code, template, status, retryAfter, obstacle } = error;
  const why = isPassing(error)
    ? "No answer came from the server"
    : `${template} An earlier try got no answer`;
  return new KeyfoldError(code, `${why}, so ${doubt}`, {
    status,
    retryAfter,
    obstacle,
    inDoubt: true,
    cause: error,
  });
}
