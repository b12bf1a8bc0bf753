import type { AcceptResult, JoinResult } from "keyfold";
import { askedToJoin, forgetInvitation, invitationLink } from "../link-secrets.ts";
import { navigate } from "../router.ts";
import { keyfold, unsavedRecoveryKey } from "../session.ts";
import { newcomer } from "../sign-in/entrance.tsx";
import type { Fields } from "../ui/form.tsx";

/** Leaves the invitation behind, for the account or the waiting page. */
export function arrive(result: AcceptResult): void {
  arriveAt(result.status === "joined" ? `accounts/${result.account.id}` : `requests/${result.accountId}`);
}

export function arriveAt(path: string): void {
  navigate(path, { replace: true });
  forgetInvitation();
}

/** Notes that the person wants to accept this invitation, so that it happens once they can. */
export function askToJoin(invite: string): void {
  invitationLink.set(invite);
  askedToJoin.set(invite);
}

export async function signUpAndJoin(invite: string, fields: Fields): Promise<JoinResult["status"]> {
  const result = await keyfold.signUpAndJoin({ invite, ...newcomer(fields) });
  unsavedRecoveryKey.set(result.recoveryKey);
  if (result.status === "awaiting_verification") askToJoin(invite);
  else arrive(result);
  return result.status;
}
