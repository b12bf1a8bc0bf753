import type { ProviderLogin } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad, useStore } from "../../../ui/async.ts";
import { Credentials, KnownUser, NameField, PasswordField, secretOf } from "../../../ui/credentials.tsx";
import { explain, hasCode } from "../../../ui/explain.ts";
import { type Fields, Form } from "../../../ui/form.tsx";
import { FormPage, Loading, Outcome } from "../../../ui/page.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, type Host, useHost } from "../host.tsx";
import { askedToJoin, forgetInvitation, invitationLink, providerReturn, resetLink } from "../link-secrets.ts";
import { Forgot } from "./entrance.tsx";
import { OtherWays } from "./other-ways.tsx";

const DEAD_INVITATION = [
  "invite_email_mismatch",
  "invite_expired",
  "invite_used",
  "invite_revoked",
  "invite_unconfirmed",
  "invite_not_found",
] as const;

/** After an identity provider has sent the browser back. */
export function ProviderPage(): VNode {
  const host = useHost();
  const login = useStore(host.providerLogin);
  const { value: finished, error } = useLoad(() => finish(host));
  if (login) return <Passphrase login={login} />;
  if (!finished && !error) return <Loading>{t("provider.waiting", "Signing you in…")}</Loading>;
  return (
    <Outcome icon="warning" title={t("provider.failed", "The sign-in didn’t finish")}>
      <p>
        {error
          ? explain(error)
          : t("provider.reloaded", "This page was reloaded or opened by itself. Nothing was changed.")}
      </p>
      <Go class="button primary" to={invitationLink.value ? "invitation" : "sign-in"}>
        {t("provider.again", "Start again")}
      </Go>
    </Outcome>
  );
}

async function finish({ keyfold, providerLogin, go }: Host): Promise<true> {
  const address = providerReturn.value;
  if (!address) return true;
  try {
    providerLogin.set(await keyfold.finishProviderSignIn(address));
  } finally {
    providerReturn.set(null);
  }
  if (resetLink.value) go("reset", { replaces: true });
  return true;
}

function Passphrase({ login }: { login: ProviderLogin }): VNode {
  const { keyfold, keepingKey } = useHost();
  const invite = useStore(invitationLink) ?? undefined;
  const [invitationFailed, setInvitationFailed] = useState(false);
  const joining = invite !== undefined && askedToJoin.value === invite;

  const unlock = async (fields: Fields): Promise<void> => {
    const details = login.isNew ? { name: fields("name").trim(), invite } : {};
    try {
      await keepingKey(keyfold.unlock({ passphrase: fields("password"), ...details }));
    } catch (error) {
      setInvitationFailed(hasCode(error, ...DEAD_INVITATION));
      throw error;
    }
  };

  return (
    <FormPage
      title={
        login.isNew
          ? t("provider.choose", "Choose a passphrase")
          : t("provider.enter", "Enter your passphrase")
      }
    >
      <p>
        {tx(
          "provider.about",
          "You are {email}. A passphrase unlocks your {accounts} on this device, so that not even the service you just signed in with can read them.",
          { email: <Own strong>{login.email}</Own> },
        )}
      </p>
      <Form
        submit={joining ? t("provider.join", "Continue and join") : t("continue", "Continue")}
        onSubmit={unlock}
      >
        <Credentials>
          <KnownUser email={login.email} />
          {login.isNew && <NameField value={login.name ?? ""} />}
          <PasswordField label={t("field.passphrase", "Passphrase")} isNew={login.isNew} />
        </Credentials>
        {!login.isNew && <Forgot secret={secretAfter(login)} />}
      </Form>
      {invitationFailed && invite && (
        <button type="button" class="text-button" onClick={forgetInvitation}>
          {t("provider.withoutInvitation", "Go on without the invitation")}
        </button>
      )}
      {!login.isNew && <OtherWays passkey providers={false} />}
    </FormPage>
  );
}

/** What to call the secret of someone who is not signed in yet. */
export function secretAfter(login: ProviderLogin | null): string {
  return secretOf(login && { provider: "any" });
}
