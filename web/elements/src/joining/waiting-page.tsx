// What follows an invitation: waiting for approval, and being in.

import type { Keyfold, OwnRequest, User } from "keyfold";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { useLoad, usePoll } from "../../../ui/async.ts";
import { Failure, Loading, Outcome } from "../../../ui/page.tsx";
import { SafetyNumber } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Home, useHost } from "../host.tsx";
import { requested } from "../link-secrets.ts";
import { RecoveryReminder } from "../sign-in/recovery-reminder.tsx";

export function WaitingPage({ accountId }: { accountId: string }): VNode {
  const { keyfold, arriveIn } = useHost();
  const { value: request, error, reload } = useLoad(() => findRequest(keyfold, accountId));
  usePoll(reload, typeof request === "object" && request.status === "awaiting_approval" ? 3000 : null);
  useEffect(() => {
    if (request !== "admitted") return;
    arriveIn(accountId);
    requested.set(null);
  }, [request, accountId]);

  if (request === undefined && error) return <Failure error={error} retry={reload} />;
  if (request === undefined || request === "admitted") return <Loading />;
  if (request === "gone" || request.status === "declined") {
    const how = request === "gone" ? request : request.revoked ? "revoked" : "declined";
    return <RequestEnded how={how} after={() => requested.set(null)} />;
  }
  const names = {
    name: <Own strong>{request.accountName}</Own>,
    inviter: <Own strong>{request.inviterName}</Own>,
  };
  return (
    <Outcome icon="clock" tone="good" title={t("waiting.title", "Waiting for approval")}>
      <p>
        {tx(
          "waiting.about",
          "You asked to join {name}. Read this safety number to {inviter}, in person or on a call, so they know that it’s you.",
          names,
        )}
      </p>
      <SafetyNumber value={request.safetyNumber} />
      <p class="muted">
        {t("waiting.later", "The {account} opens here once you’re approved. You can also come back later.")}
      </p>
      <Home />
    </Outcome>
  );
}

export function RequestEnded({
  how,
  after,
}: {
  how: "gone" | "revoked" | "declined";
  after: () => void;
}): VNode {
  return (
    <Outcome
      icon="stop"
      title={
        how === "declined"
          ? t("waiting.declined", "Your request was declined")
          : t("waiting.ended", "This request has ended")
      }
    >
      <p>
        {how === "revoked"
          ? t(
              "waiting.revoked",
              "Its invitation was withdrawn before anyone had answered. Ask for a new one.",
            )
          : t(
              "waiting.declined.about",
              "You weren’t let into the {account}. If you think that’s a mistake, ask for a new invitation.",
            )}
      </p>
      <Home after={after} />
    </Outcome>
  );
}

/** For an app that leaves the element on the page. */
export function JoinedPage({ user }: { user: User }): VNode {
  return (
    <Outcome icon="check" tone="good" title={t("joined.title", "You’re in")}>
      <p>{t("joined.about", "You can now open the {account}.")}</p>
      <RecoveryReminder user={user} />
    </Outcome>
  );
}

async function findRequest(keyfold: Keyfold, accountId: string): Promise<OwnRequest | "admitted" | "gone"> {
  const requests = (await keyfold.requests()).filter((request) => request.accountId === accountId);
  const waiting = requests.find(({ status }) => status === "awaiting_approval");
  if (waiting) return waiting;
  const accounts = await keyfold.listAccounts();
  return accounts.some(({ id, error }) => id === accountId && error?.reason !== "missing")
    ? "admitted"
    : (requests[0] ?? "gone");
}
