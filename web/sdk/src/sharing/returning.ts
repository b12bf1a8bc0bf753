// Coming back after losing every key: asking the other members of each account for one's place.

import { safetyNumber } from "../generated/keyfold_wasm.js";
import type { LostPlace, NewReturn } from "../generated/wire.ts";
import * as answers from "../transport/answers.ts";
import type { Session } from "../user/session.ts";
import type { LostAccount } from "../user/types.ts";

export async function lostAccounts(session: Session): Promise<LostAccount[]> {
  return (await lostPlaces(session)).map(({ accountId, role, since, approvers, readyAt, declined }) => ({
    accountId,
    role,
    since: new Date(since),
    approvers,
    safetyNumber: safetyNumber(accountId, session.me.id),
    status: declined
      ? "declined"
      : readyAt !== null
        ? "awaiting_approval"
        : approvers.length > 0
          ? "not_asked"
          : "no_approver",
    readyAt: readyAt === null || declined ? null : new Date(readyAt),
  }));
}

export async function askToReturn(session: Session): Promise<{ accountId: string; safetyNumber: string }[]> {
  const { api, device } = session;
  // For the server's clock.
  await device.info();
  const places = (await lostPlaces(session)).filter(
    ({ approvers, readyAt }) => approvers.length > 0 || readyAt !== null,
  );
  for (const { accountId, replaces, readyAt, declined } of places) {
    if (readyAt !== null && !declined) continue;
    const body: NewReturn = { succession: session.identity.succeed(accountId, replaces, device.clock.now()) };
    await api.send("POST /me/returns", { body });
  }
  return places.map(({ accountId }) => ({ accountId, safetyNumber: safetyNumber(accountId, session.me.id) }));
}

async function lostPlaces({ api }: Session): Promise<LostPlace[]> {
  return (await api.list("/me/returns", answers.lostPlaces)).items;
}
