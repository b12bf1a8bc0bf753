import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad, useStore } from "../../../ui/async.ts";
import { Credentials, EmailField } from "../../../ui/credentials.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import { Checkbox } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { FormPage, Outcome } from "../../../ui/page.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { buttonFor, Go, Home, useHost } from "../host.tsx";
import { invitationLink, resetLink } from "../link-secrets.ts";
import { OtherWays } from "./other-ways.tsx";
import { NewSecretField } from "./secret-fields.tsx";
import { useSecret } from "./unlock.tsx";

export function ResetPage(): VNode {
  const link = useStore(resetLink);
  const [dead, setDead] = useState<InputError>();
  const onDead = (): void => {
    setDead(
      new InputError(
        t(
          "reset.dead",
          "That link was used, replaced or has expired. Nothing was changed. Ask for a new one below.",
        ),
      ),
    );
    resetLink.set(null);
  };
  return link ? <FinishReset key={link} link={link} onDead={onDead} /> : <RequestReset dead={dead} />;
}

function RequestReset({ dead }: { dead: InputError | undefined }): VNode {
  const { keyfold, serverInfo } = useHost();
  const info = useStore(serverInfo);
  const { value: vouched } = useLoad(async () => (keyfold.user ? null : keyfold.appLogin?.user()));
  const [sentTo, setSentTo] = useState<string | null>(null);
  const request = async (fields: Fields): Promise<void> => {
    await keyfold.requestReset(fields("email"));
    setSentTo(fields("email"));
  };
  if (info?.sendsMail === false) {
    return (
      <Outcome icon="mail" title={t("reset.noMail", "You can’t start over here")}>
        <p>
          {t(
            "reset.noMail.about",
            "Starting over needs a link by email, and this server sends none. Use your recovery key or a passkey, or ask whoever runs the server to set up email.",
          )}
        </p>
        <FoundKey />
        <Home />
      </Outcome>
    );
  }
  if (sentTo) {
    return (
      <Outcome icon="mail" tone="good" title={t("code.title", "Check your email")}>
        <p>
          {tx(
            "reset.sent",
            "If {email} is the confirmed address of a login here, a link is on its way. Nothing changes until you use it.",
            { email: <Own strong>{sentTo}</Own> },
          )}
        </p>
        <p>{t("reset.sent.where", "If you were signed in here, open the link in this same browser.")}</p>
        <Home />
      </Outcome>
    );
  }
  return (
    <FormPage title={t("reset.title", "Start over")}>
      <ErrorNotice error={dead} />
      <WhatIsLost />
      <Form submit={t("reset.request", "Email me a link")} onSubmit={request}>
        <Credentials>
          <EmailField key={vouched?.email} value={keyfold.user?.email ?? vouched?.email} />
        </Credentials>
      </Form>
      <FoundKey />
    </FormPage>
  );
}

function FinishReset({ link, onDead }: { link: string; onDead: () => void }): VNode {
  const host = useHost();
  const secret = useSecret();
  const [needsProvider, setNeedsProvider] = useState(false);
  const reset = async (fields: Fields): Promise<void> => {
    try {
      const { settlesAt, restored } = await host.keepingKey(
        host.keyfold.resetIdentity({ link, newPassword: fields("password") }),
      );
      const done = restored
        ? t("reset.restored", "You have started over, and your {accounts} came along.")
        : t("reset.done", "You have started over.");
      host.reportChange(done, { settlesAt });
    } catch (error) {
      if (hasCode(error, "invalid_code")) return onDead();
      setNeedsProvider(hasCode(error, "provider_required"));
      throw error;
    }
    if (invitationLink.value) host.go("invitation", { replaces: true });
    else host.done();
    resetLink.set(null);
  };
  return (
    <FormPage title={t("reset.finish", "Start over with a new {secret}", { secret })}>
      <WhatIsLost />
      <Form submit={t("reset.submit", "Start over")} tone="danger" onSubmit={reset}>
        <Credentials>
          <NewSecretField secret={secret} />
        </Credentials>
        <Checkbox
          label={t("reset.understood", "I understand that I may start with no {accounts}")}
          name="understood"
          required
        />
      </Form>
      {needsProvider && <OtherWays first />}
      <p class="aside">{buttonFor(() => resetLink.set(null))(t("reset.newLink", "Ask for a new link"))}</p>
      <FoundKey />
    </FormPage>
  );
}

function FoundKey(): VNode | null {
  const user = useStore(useHost().currentUser);
  return (
    <p class="aside">
      <Go to={user ? "settings" : "recover"} after={() => resetLink.set(null)}>
        {t("reset.foundKey", "I found my recovery key")}
      </Go>
    </p>
  );
}

function WhatIsLost(): VNode {
  return (
    <>
      <Notice icon="warning">
        {tx(
          "reset.warning",
          "<b>Use a device that you were signed in on, if you have one.</b> Unless you signed out there, opening the link on it brings your {accounts} along.",
        )}
      </Notice>
      <p>
        {t(
          "reset.elsewhere",
          "On any other device, you start again with no {accounts}. Nothing is erased, but they stay locked:",
        )}
      </p>
      <ul class="bullets">
        <li>
          {t(
            "reset.shared",
            "The people you share {anAccount} with can let you back in, with the role that you had. An owner has to wait a while first, and needs someone there who is more than a viewer.",
          )}
        </li>
        <li>
          {t(
            "reset.solo",
            "{AnAccount} that only you could open needs your old password, recovery key or device.",
          )}
        </li>
        <li>{t("reset.oldKey", "If your old recovery key turns up later, it brings them all back.")}</li>
        <li>
          {t(
            "reset.notForDevice",
            "Lost a device, but know your password? Don’t start over: sign in and choose “I lost a device” in your settings.",
          )}
        </li>
      </ul>
    </>
  );
}
