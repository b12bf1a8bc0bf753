import type { InvitePreview, User } from "keyfold";
import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { useStore } from "../../../ui/async.ts";
import { hasCode, isKeyfolds } from "../../../ui/explain.ts";
import { Form } from "../../../ui/form.tsx";
import { lazy } from "../../../ui/lazy.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { Failure, Loading } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { Go, type Host, useHost } from "../host.tsx";
import { askedToJoin, forgetInvitation, invitationLink, requested } from "../link-secrets.ts";
import { arrive, askToJoin } from "./arrive.ts";
import { InvitationSummary } from "./invitation-summary.tsx";
import { NewcomerForms } from "./newcomer-forms.tsx";

const later = (): Promise<typeof import("./index.ts")> => import("./index.ts");

export const JoinPage = lazy(async () => (await later()).JoinPage);
export const JoinedPage = lazy(async () => (await later()).JoinedPage);
export const WaitingPage = lazy(async () => (await later()).WaitingPage);
const CodeForm = lazy(async () => (await later()).CodeForm);
const Refusal = lazy(async () => (await later()).Refusal);
const SwitchUser = lazy(async () => (await later()).SwitchUser);
const KeyOfNewLogin = lazy(async () => (await import("../sign-in/recovery-key.tsx")).KeyOfNewLogin);
const SharePage = lazy(async () => (await import("./share-page.tsx")).SharePage);

type Step =
  | { name: "opening" | "joining" | "verifying" }
  | { name: "offered"; preview: InvitePreview }
  | { name: "refused"; error: unknown };

export function InvitationPage({ user }: { user: User | null }): VNode {
  const link = useStore(invitationLink);
  const waitingFor = useStore(requested);
  if (link) return <Invitation key={link} link={link} user={user} />;
  return user && waitingFor ? <WaitingPage accountId={waitingFor} /> : <JoinPage user={user} linkless />;
}

function Invitation({ link, user }: { link: string; user: User | null }): VNode {
  const host = useHost();
  const [step, setStep] = useState<Step>({ name: "opening" });
  const [attempt, setAttempt] = useState(0);
  // A newcomer's form signs in half-way through its work, and must not be overtaken from here.
  const [formAtWork, setFormAtWork] = useState(false);
  const recoveryKey = useStore(host.unsavedRecoveryKey);
  const lookAgain = (): void => setAttempt((count) => count + 1);

  // Before the first paint, since the person is waiting for this request.
  useLayoutEffect(() => {
    if (formAtWork) return;
    let wanted = true;
    const signedIn = host.keyfold.user !== null;
    if (!signedIn) askedToJoin.set(null);
    const asked = askedToJoin.value === link;
    if (asked) setStep({ name: "joining" });
    (asked ? join(host, link) : inspect(host, link, signedIn))
      .catch((error: unknown) => refuse(host, error))
      .then((next) => wanted && next && setStep(next));
    return () => {
      wanted = false;
    };
  }, [link, user?.id, user?.email, user?.emailVerified, formAtWork, attempt]);

  // A page's first date takes long to format, and there is time to spare while the preview travels.
  useLayoutEffect(() => void setTimeout(() => formatMoment(new Date())), []);

  switch (step.name) {
    case "opening":
      return <Loading>{t("invitation.opening", "Opening your invitation…")}</Loading>;
    case "joining":
      return <Loading>{t("invitation.joining", "Joining…")}</Loading>;
    case "refused":
      if (isKeyfolds(step.error) && step.error.reason === "share") return <SharePage link={link} />;
      if (hasCode(step.error, "invite_malformed")) return <JoinPage user={user} linkless />;
      return (
        <>
          {/* Without a connection, the other screens could not be fetched. */}
          {hasCode(step.error, "network", "timeout", "unavailable") ? (
            <Failure error={step.error} retry={lookAgain} />
          ) : (
            <Refusal error={step.error} user={user} retry={lookAgain} />
          )}
          {user && recoveryKey && <KeyOfNewLogin user={user} recoveryKey={recoveryKey} />}
        </>
      );
    case "verifying":
      if (!user) return <Loading />;
      return (
        <CodeForm user={user} submit={t("invitation.confirm", "Confirm and join")}>
          <SwitchUser user={user} />
        </CodeForm>
      );
    case "offered":
      return (
        <section class="narrow card stack">
          <InvitationSummary preview={step.preview} onExpiry={lookAgain} />
          {user && !formAtWork ? (
            <>
              <Form
                submit={
                  step.preview.approval ? t("invitation.ask", "Ask to join") : t("invitation.join", "Join")
                }
                onSubmit={() => {
                  askToJoin(link);
                  lookAgain();
                }}
              />
              <Go class="aside text-button" after={forgetInvitation}>
                {t("notNow", "Not now")}
              </Go>
              <SwitchUser user={user} />
            </>
          ) : (
            <NewcomerForms link={link} preview={step.preview} onWork={setFormAtWork} />
          )}
        </section>
      );
  }
}

/** Changes nothing. The check comes first, since a member's old link is dead to a preview. */
async function inspect(host: Host, link: string, signedIn: boolean): Promise<Step | null> {
  const { keyfold } = host;
  const [check, preview] = await Promise.allSettled([
    signedIn && keyfold.checkInvite(link),
    keyfold.previewInvite(link),
  ]);
  if (check.status === "rejected" && !hasCode(check.reason, "email_unverified", "unauthenticated")) {
    throw check.reason;
  }
  if (check.status === "fulfilled" && check.value) {
    arrive(host, { ...check.value, status: "awaiting_approval" });
    return null;
  }
  if (preview.status === "rejected") throw preview.reason;
  return { name: "offered", preview: preview.value };
}

async function join(host: Host, link: string): Promise<Step | null> {
  try {
    arrive(host, await host.keyfold.acceptInvite(link));
    return null;
  } catch (error) {
    if (hasCode(error, "email_unverified")) return { name: "verifying" };
    throw error;
  }
}

function refuse({ arriveIn, done, toast }: Host, error: unknown): Step | null {
  if (isKeyfolds(error) && error.code === "already_member") {
    if (error.accountId) arriveIn(error.accountId);
    else done();
    forgetInvitation();
    toast(t("invitation.needless", "You’re already a member, so the invitation wasn’t needed."));
    return null;
  }
  return { name: "refused", error };
}
