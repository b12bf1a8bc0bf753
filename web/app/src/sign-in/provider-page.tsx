import type { ProviderLogin } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { askedToJoin, forgetInvitation, invitationLink, providerReturn, resetLink } from "../link-secrets.ts";
import { navigate } from "../router.ts";
import { keyfold, providerLogin, unsavedRecoveryKey } from "../session.ts";
import { useStore } from "../store.ts";
import { useLoad } from "../ui/async.ts";
import { explain, hasCode } from "../ui/explain.ts";
import { KnownUser, NameField, PasswordField } from "../ui/fields.tsx";
import { type Fields, Form } from "../ui/form.tsx";
import { FormPage, Loading, Outcome } from "../ui/page.tsx";
import { OtherWays } from "./other-ways.tsx";

/** Where an identity provider sends the browser back to. */
export function ProviderPage(): VNode {
  const login = useStore(providerLogin);
  const { value: finished, error } = useLoad(finish);
  if (login) return <Passphrase login={login} />;
  if (!finished && !error) return <Loading>Signing you in…</Loading>;
  return (
    <Outcome icon="warning" title="The sign-in didn’t finish">
      <p>{error ? explain(error) : "This page was reloaded or opened by itself. Nothing was changed."}</p>
      <a class="button primary" href={invitationLink.value ? "invite" : "sign-in"}>
        Start again
      </a>
    </Outcome>
  );
}

async function finish(): Promise<true> {
  const address = providerReturn.value;
  if (!address) return true;
  providerReturn.set(null);
  providerLogin.set(await keyfold.finishProviderSignIn(address));
  if (resetLink.value) navigate("reset", { replace: true });
  return true;
}

function Passphrase({ login }: { login: ProviderLogin }): VNode {
  const invite = useStore(invitationLink) ?? undefined;
  const [invitationFailed, setInvitationFailed] = useState(false);
  const joining = invite !== undefined && askedToJoin.value === invite;

  const unlock = async (fields: Fields): Promise<void> => {
    const details = login.isNew ? { name: fields("name").trim(), invite } : {};
    try {
      const result = await keyfold.unlock({ passphrase: fields("password"), ...details });
      if (result?.recoveryKey) unsavedRecoveryKey.set(result.recoveryKey);
    } catch (error) {
      setInvitationFailed(
        hasCode(
          error,
          "invite_email_mismatch",
          "invite_expired",
          "invite_used",
          "invite_revoked",
          "invite_not_found",
        ),
      );
      throw error;
    }
  };

  return (
    <FormPage title={login.isNew ? "Choose a passphrase" : "Enter your passphrase"}>
      <p>
        You are <bdi class="strong">{login.email}</bdi>. A passphrase unlocks your accounts on this device, so
        that not even the service you just signed in with can read them.
      </p>
      <Form submit={joining ? "Continue and join" : "Continue"} onSubmit={unlock}>
        <KnownUser email={login.email} />
        {login.isNew && <NameField value={login.name ?? ""} />}
        <PasswordField label="Passphrase" isNew={login.isNew} />
        {!login.isNew && (
          <a class="forgot" href="recover">
            Forgot your passphrase?
          </a>
        )}
      </Form>
      {invitationFailed && invite && (
        <button type="button" class="text-button" onClick={forgetInvitation}>
          Go on without the invitation
        </button>
      )}
      {!login.isNew && <OtherWays passkey providers={false} />}
    </FormPage>
  );
}
