import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Credentials, RecoveryKeyField } from "../../../ui/credentials.tsx";
import { hasCode } from "../../../ui/explain.ts";
import { type Fields, Form } from "../../../ui/form.tsx";
import { FormPage } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { invitationLink } from "../link-secrets.ts";
import { useAskingFirst } from "./asking-first.tsx";
import { OtherWays } from "./other-ways.tsx";
import { NewSecretField } from "./secret-fields.tsx";
import { useSecret } from "./unlock.tsx";

export function RecoverPage(): VNode {
  const { keyfold, reportChange } = useHost();
  const secret = useSecret();
  const [needsProvider, setNeedsProvider] = useState(false);
  const { enter, question } = useAskingFirst();
  const recover = async (fields: Fields): Promise<void> => {
    const [recoveryKey, newPassword] = [fields("key"), fields("password")];
    try {
      await enter({ recoveryKey }, async (asking) => {
        const settling = await keyfold.recover({ recoveryKey, newPassword, ...asking });
        reportChange(t("password.set", "Your new {secret} is set.", { secret }), settling);
      });
    } catch (error) {
      setNeedsProvider(hasCode(error, "provider_required"));
      throw error;
    }
  };
  return (
    <FormPage title={t("recover.title", "Use your recovery key")}>
      <p>
        {t(
          "recover.about",
          "It’s the long key that you saved after signing up. With it you choose a new {secret} and keep all your {accounts}. Your other devices are signed out.",
          { secret },
        )}
      </p>
      <Form submit={t("recover.submit", "Set new {secret}", { secret })} onSubmit={recover}>
        <Credentials>
          <RecoveryKeyField />
          <NewSecretField secret={secret} />
        </Credentials>
      </Form>
      {question}
      {needsProvider && <OtherWays first />}
      <p class="aside">
        <Go to="lost-device">{t("recover.lostDevice", "I lost a device too")}</Go>
      </p>
      <p class="aside">
        <Go to="reset">{t("recover.noKey", "I don’t have my recovery key")}</Go>
      </p>
      <p class="aside">
        <Go to={invitationLink.value ? "invitation" : "sign-in"}>{t("back", "Go back")}</Go>
      </p>
    </FormPage>
  );
}
