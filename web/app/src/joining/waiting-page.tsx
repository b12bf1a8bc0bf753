import type { OwnRequest } from "keyfold";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { navigate } from "../router.ts";
import { keyfold } from "../session.ts";
import { useLoad, usePoll } from "../ui/async.ts";
import { Failure, HomeLink, Loading, Outcome } from "../ui/page.tsx";
import { SafetyNumber } from "../ui/person.tsx";

export function WaitingPage({ accountId }: { accountId: string }): VNode {
  const { value: request, error, reload } = useLoad(() => findRequest(accountId));
  usePoll(reload, typeof request === "object" && request.status === "awaiting_approval" ? 3000 : null);
  useEffect(() => {
    if (request === "admitted") navigate(`accounts/${accountId}`, { replace: true });
  }, [request, accountId]);

  if (request === undefined && error) return <Failure error={error} retry={reload} />;
  if (request === undefined || request === "admitted") return <Loading />;
  if (request === "gone" || request.status === "declined") {
    return (
      <Outcome
        icon="stop"
        title={request === "gone" ? "This request has ended" : "Your request was declined"}
      >
        <p>You weren’t let into the account. If you think that’s a mistake, ask for a new invitation.</p>
        <HomeLink />
      </Outcome>
    );
  }
  return (
    <Outcome icon="clock" tone="good" title="Waiting for approval">
      <p>
        You asked to join <bdi class="strong">{request.accountName}</bdi>. Read this safety number to{" "}
        <bdi class="strong">{request.inviterName}</bdi>, in person or on a call, so they know that it’s you.
      </p>
      <SafetyNumber value={request.safetyNumber} />
      <p class="muted">The account opens here once you’re approved. You can also come back later.</p>
      <HomeLink />
    </Outcome>
  );
}

async function findRequest(accountId: string): Promise<OwnRequest | "admitted" | "gone"> {
  const requests = (await keyfold.requests()).filter((request) => request.accountId === accountId);
  const waiting = requests.find(({ status }) => status === "awaiting_approval");
  if (waiting) return waiting;
  const accounts = await keyfold.listAccounts();
  return accounts.some(({ id }) => id === accountId) ? "admitted" : (requests[0] ?? "gone");
}
