import type { User } from "keyfold";
import type { VNode } from "preact";
import { useAction } from "../../../ui/async.ts";
import { isKeyfolds } from "../../../ui/explain.ts";
import { Form } from "../../../ui/form.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { Failure, Outcome } from "../../../ui/page.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { buttonFor, Go, Home, useHost } from "../host.tsx";
import { askedToJoin, forgetInvitation } from "../link-secrets.ts";
import { CorrectAddress } from "../sign-in/correct-address.tsx";
import { useSignOut } from "../sign-in/signing-out.tsx";
import { RequestEnded } from "./waiting-page.tsx";

interface RefusalProps {
  error: unknown;
  user: User | null;
  retry: () => void;
}

/** Why an invitation cannot be accepted, and what to do instead. */
export function Refusal({ error, user, retry }: RefusalProps): VNode {
  const { switchUser, question } = useSwitchUser();
  const { appLogin } = useHost().keyfold;
  const home = <Home after={forgetInvitation} />;
  const own = isKeyfolds(error) && (error.reason === "declined" || error.reason === "former") && error.reason;
  switch (own || (isKeyfolds(error) && error.code)) {
    case "declined":
      return <RequestEnded how="declined" after={forgetInvitation} />;
    case "former":
      return (
        <Outcome icon="stop" title={t("refusal.former", "You have used this invitation before")}>
          <p>
            {t(
              "refusal.former.about",
              "You aren’t in the {account} now. You may have left, been removed or started over. To come back, ask for a new invitation.",
            )}
          </p>
          {home}
        </Outcome>
      );
    case "invite_expired":
      return (
        <Outcome icon="clock" title={t("refusal.expired", "This invitation has expired")}>
          <p>
            {t(
              "refusal.expired.about",
              "Invitations work for a limited time. Ask the person who invited you for a new one.",
            )}
          </p>
          {home}
        </Outcome>
      );
    case "invite_used":
      return (
        <Outcome icon="check" title={t("refusal.used", "This invitation has been used")}>
          <p>
            {user
              ? t("refusal.used.signedIn", "If that was you, it was with another login.")
              : t(
                  "refusal.used.signedOut",
                  "If that was you, sign in to open the {account} or to see your request.",
                )}{" "}
            {t("refusal.used.about", "If not, tell the person who invited you, and ask for a new one.")}
          </p>
          {!user && (
            <Go class="button primary" to="sign-in">
              {t("signIn", "Sign in")}
            </Go>
          )}
          {home}
        </Outcome>
      );
    case "invite_revoked":
      return (
        <Outcome icon="stop" title={t("refusal.revoked", "This invitation was withdrawn")}>
          <p>
            {t(
              "refusal.revoked.about",
              "It no longer works. If you still expect to join, ask the person who invited you for a new one.",
            )}
          </p>
          {home}
        </Outcome>
      );
    case "invite_unconfirmed":
      return (
        <Outcome icon="clock" title={t("refusal.paused", "This invitation is paused")}>
          <p>
            {t(
              "refusal.paused.about",
              "This happens when the server is restored from a backup, for example. Ask the person who invited you to confirm the invitation, or to send a new one.",
            )}
          </p>
          <button type="button" class="button primary" onClick={retry}>
            {t("retry", "Try again")}
          </button>
          {home}
        </Outcome>
      );
    case "invite_not_found":
      return (
        <Outcome icon="search" title={t("refusal.unknown", "We can’t find this invitation")}>
          <p>
            {t(
              "refusal.unknown.about",
              "The link may be mistyped or very old, or the {account} was deleted. Ask the person who invited you to send it again.",
            )}
          </p>
          {home}
        </Outcome>
      );
    case "invite_email_mismatch":
      return (
        <Outcome icon="mail" title={t("refusal.bound", "This invitation is for someone else")}>
          <p>
            {tx(
              "refusal.bound.about",
              "It was sent to another address than {email}, which you’re signed in with. It hasn’t been used, and still works for the right person.",
              { email: <Own strong>{user?.email}</Own> },
            )}
          </p>
          {user && !user.emailVerified && <CorrectAddress user={user} />}
          {!appLogin && <Form submit={t("refusal.switch", "Sign out and switch")} onSubmit={switchUser} />}
          <Go class="button" after={forgetInvitation}>
            {t("refusal.stay", "Stay signed in")}
          </Go>
          {question}
        </Outcome>
      );
    case "mail_unavailable":
      return (
        <Outcome icon="mail" title={t("refusal.noMail", "Ask for another link")}>
          <p>
            {t(
              "refusal.noMail.about",
              "This invitation is for one address, and the server sends no email to confirm yours. Ask for a link that names no address.",
            )}
          </p>
          {home}
        </Outcome>
      );
    case "tampered":
      return (
        <Outcome
          icon="warning"
          tone="bad"
          title={t("refusal.tampered", "This invitation failed a safety check")}
        >
          <p>
            {t(
              "refusal.tampered.about",
              "What the server sent doesn’t match the link, so it was not used. Tell the person who invited you.",
            )}
          </p>
          {home}
        </Outcome>
      );
    default:
      return (
        <Failure error={error} retry={retry}>
          {home}
        </Failure>
      );
  }
}

export function SwitchUser({ user }: { user: User }): VNode | null {
  const [action, { switchUser, question }] = [useAction(), useSwitchUser()];
  if (useHost().keyfold.appLogin) return null;
  return (
    <>
      <p class="aside">
        {tx("invitation.notYou", "Signed in as {email}. <a>Not you?</a>", {
          email: <Own>{user.email}</Own>,
          a: buttonFor(() => action.run(switchUser)),
        })}
      </p>
      <ErrorNotice error={action.error} />
      {question}
    </>
  );
}

/** Keeps the invitation for the next person, who has yet to ask. */
function useSwitchUser(): { switchUser(): Promise<unknown>; question: VNode | null } {
  const { signOut, question } = useSignOut();
  const switchUser = (): Promise<unknown> => {
    askedToJoin.set(null);
    return signOut();
  };
  return { switchUser, question };
}
