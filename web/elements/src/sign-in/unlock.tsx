// For someone whom a provider or the app's own login has vouched for: the one secret that neither of those sees.

import type { ProviderLogin } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction, useLoad, useStore } from "../../../ui/async.ts";
import { Credentials, KnownUser, NameField, PasswordField, secretOf } from "../../../ui/credentials.tsx";
import { hasCode } from "../../../ui/explain.ts";
import { ActionButton, type Fields, Form } from "../../../ui/form.tsx";
import { Icon } from "../../../ui/icon.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { FormPage } from "../../../ui/page.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { askedToJoin, forgetInvitation, invitationLink } from "../link-secrets.ts";
import { useAskingFirst } from "./asking-first.tsx";
import type { Question } from "./question.ts";
import { Forgot } from "./secret-fields.tsx";

const DEAD_INVITATION = [
  "invite_email_mismatch",
  "invite_expired",
  "invite_used",
  "invite_revoked",
  "invite_unconfirmed",
  "invite_not_found",
] as const;

export interface UnlockProps {
  login: ProviderLogin;
  /** On an invitation's page: what unlocking will also do. */
  submit?: string;
  around?: Question["around"];
}

export function UnlockPage({ login }: UnlockProps): VNode {
  const title = login.isNew
    ? t("provider.choose", "Choose a passphrase")
    : t("provider.enter", "Enter your passphrase");
  const withPasskey = login.isNew
    ? t("unlock.protect", "Protect your {accounts}")
    : t("unlock.title", "Unlock your {accounts}");
  return (
    <FormPage title={useOffersPasskey(login) || !(login.isNew || login.hasPassword) ? withPasskey : title}>
      <Unlock login={login} />
    </FormPage>
  );
}

export function Unlock({ login, submit, around = (attempt) => attempt() }: UnlockProps): VNode {
  const { keyfold, keepingKey } = useHost();
  const invite = useStore(invitationLink) ?? undefined;
  const [invitationFailed, setInvitationFailed] = useState(false);
  const [action, { enter, question }, offersPasskey] = [
    useAction(),
    useAskingFirst(around),
    useOffersPasskey(login),
  ];
  const joining = invite !== undefined && askedToJoin.value === invite;
  // The app's login owns the name, if it gives one.
  const asksName = login.isNew && !(keyfold.appLogin && login.name);

  const unlock = async (by: { passphrase: string } | { passkey: true }, name?: string): Promise<void> => {
    const [proof, details] = [
      "passkey" in by ? by : { password: by.passphrase },
      login.isNew && { name, invite },
    ];
    try {
      await enter(
        proof,
        (asking) => keepingKey(keyfold.unlock({ ...by, ...details, ...asking })),
        login.email,
      );
    } catch (error) {
      setInvitationFailed(hasCode(error, ...DEAD_INVITATION));
      throw error;
    }
  };
  const byPassphrase = (fields: Fields): Promise<void> =>
    unlock({ passphrase: fields("password") }, asksName ? fields("name").trim() : undefined);
  const or = (children: ComponentChildren): VNode => (
    <>
      {offersPasskey && <p class="divider">{t("otherWays.or", "or")}</p>}
      {children}
    </>
  );

  return (
    <>
      <p>
        {tx(
          "unlock.about",
          "You are {email}. Your {accounts} are locked with a secret that only you have, so that not even the service you signed in with can read them.",
          { email: <Own strong>{login.email}</Own> },
        )}{" "}
        {login.isNew && t("unlock.choose", "Choose yours now.")}
      </p>
      {offersPasskey && (
        <ActionButton action={action} class="primary" onClick={() => unlock({ passkey: true })}>
          <Icon name="key" />
          {t("passkey.use", "Use a passkey")}
        </ActionButton>
      )}
      <ErrorNotice error={action.error} />
      {login.isNew || login.hasPassword
        ? or(
            <Form
              submit={
                submit ?? (joining ? t("provider.join", "Continue and join") : t("continue", "Continue"))
              }
              onSubmit={byPassphrase}
            >
              <Credentials>
                <KnownUser email={login.email} />
                {asksName && <NameField value={login.name ?? ""} />}
                <PasswordField label={t("field.passphrase", "Passphrase")} isNew={login.isNew} />
              </Credentials>
              {!login.isNew && <Forgot secret={secretOf({ provider: "any" })} />}
            </Form>,
          )
        : or(
            <Go class="button" to="recover">
              {t("confirm.useKey", "Use my recovery key")}
            </Go>,
          )}
      {invitationFailed && invite && (
        <button type="button" class="text-button" onClick={forgetInvitation}>
          {t("provider.withoutInvitation", "Go on without the invitation")}
        </button>
      )}
      {question}
    </>
  );
}

/** What to call the secret of someone who is not signed in yet. */
export function useSecret(): string {
  const { keyfold, providerLogin, currentUser } = useHost();
  const [login, user] = [useStore(providerLogin), useStore(currentUser)];
  return secretOf(login || keyfold.appLogin ? { provider: "any" } : user);
}

/** A newcomer is offered one only if this device can keep it. */
function useOffersPasskey({ isNew, hasPasskey }: ProviderLogin): boolean {
  const api = globalThis.PublicKeyCredential;
  const { value } = useLoad(
    async () => isNew && api?.isUserVerifyingPlatformAuthenticatorAvailable(),
    [isNew],
  );
  return isNew ? value === true : hasPasskey && api !== undefined;
}
