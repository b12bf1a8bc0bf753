import type { AcceptResult, JoinResult } from "keyfold";
import type { Fields } from "../../../ui/form.tsx";
import { t } from "../../../ui/texts.tsx";
import type { Host } from "../host.tsx";
import { askedToJoin, forgetInvitation, invitationLink, requested } from "../link-secrets.ts";
import { newcomer } from "../sign-in/entrance.tsx";

/** Leaves the invitation behind, for the account or the waiting page. */
export function arrive({ arriveIn, go, toast }: Host, result: AcceptResult): void {
  if (result.status === "joined") arriveIn(result.account.id);
  else if (go("waiting", { accountId: result.accountId, replaces: true })) requested.set(result.accountId);
  forgetInvitation();
  const count = result.status === "joined" ? result.unjoined.length : 0;
  if (count > 0)
    toast(
      t(
        "invitation.unjoined",
        {
          one: "One {account} could not be joined. Ask for a new invitation to it.",
          other: "{count} {accounts} could not be joined. Ask for a new invitation to those.",
        },
        { count },
      ),
    );
}

/** Notes that the person wants to accept this invitation, so that it happens once they can. */
export function askToJoin(invite: string): void {
  invitationLink.set(invite);
  askedToJoin.set(invite);
}

export async function signUpAndJoin(
  host: Host,
  invite: string,
  fields: Fields,
): Promise<JoinResult["status"]> {
  const result = await host.keepingKey(host.keyfold.signUpAndJoin({ invite, ...newcomer(fields) }));
  if (result.status === "awaiting_verification") askToJoin(invite);
  else arrive(host, result);
  return result.status;
}
