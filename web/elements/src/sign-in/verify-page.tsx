import type { User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad, useStore } from "../../../ui/async.ts";
import { Form } from "../../../ui/form.tsx";
import { Failure, Loading, Outcome } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { invitationLink, verificationLink } from "../link-secrets.ts";
import { CodeForm } from "./code-form.tsx";
import { SignInPage } from "./entrance.tsx";

export function VerifyPage({ user }: { user: User | null }): VNode {
  const { keyfold, serverInfo, standing, refreshStanding } = useHost();
  const [info, security] = [useStore(serverInfo), useStore(standing)];
  const { value: looked, error, reload } = useLoad(async () => !user || refreshStanding(), [user?.id]);
  const link = useStore(verificationLink);
  const [confirmed, setConfirmed] = useState(false);

  // Only on a click, because mail scanners open links.
  const verify = async (address: string): Promise<void> => {
    await keyfold.verifyEmailLink(address);
    setConfirmed(true);
    verificationLink.set(null);
    if (user) await keyfold.refreshUser();
  };

  if (link) {
    return (
      <Outcome icon="mail" tone="good" title={t("verify.title", "Confirm your email address")}>
        <p>
          {t(
            "verify.about",
            "Go on only if it was you who just signed up for {product}, or gave it this address.",
          )}
        </p>
        <Form submit={t("verify.submit", "Confirm my address")} onSubmit={() => verify(link)} />
        <button type="button" class="text-button" onClick={() => verificationLink.set(null)}>
          {t("verify.byCode", "Enter a code instead")}
        </button>
      </Outcome>
    );
  }
  // An address that is confirmed may be the one that the user is moving away from.
  if (!confirmed && !looked) return error ? <Failure error={error} retry={reload} /> : <Loading />;
  if (confirmed || (user?.emailVerified && !security?.pendingEmail)) {
    return (
      <Outcome icon="check" tone="good" title={t("verify.done", "Your address is confirmed")}>
        {confirmed && (
          <p>
            {t(
              "verify.elsewhere",
              "If you began in another tab or on another device, go back there. It carries on by itself.",
            )}
          </p>
        )}
        <Go
          class={user ? "button primary" : "button"}
          to={invitationLink.value ? "invitation" : user ? undefined : "sign-in"}
        >
          {user ? t("continue", "Continue") : t("verify.signIn", "Sign in here")}
        </Go>
      </Outcome>
    );
  }
  if (!user) return <SignInPage />;
  if (info?.verifiesEmail === false) {
    return (
      <Outcome icon="mail" title={t("verify.none", "There is no code to enter")}>
        <p>{t("verify.none.about", "This server doesn’t confirm addresses by email.")}</p>
        <Go class="button primary">{t("continue", "Continue")}</Go>
      </Outcome>
    );
  }
  return (
    <CodeForm user={user} submit={t("confirm", "Confirm")}>
      <Go class="aside text-button">{t("notNow", "Not now")}</Go>
    </CodeForm>
  );
}
