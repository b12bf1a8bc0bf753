import type { VNode } from "preact";
import { PasswordField } from "../../../ui/credentials.tsx";
import { t } from "../../../ui/texts.tsx";
import { Go } from "../host.tsx";

export function Forgot({ secret }: { secret: string }): VNode {
  return (
    <Go class="forgot text-button" to="recover">
      {t("signIn.forgot", "Forgot your {secret}?", { secret })}
    </Go>
  );
}

export function NewSecretField({ secret, name }: { secret: string; name?: string }): VNode {
  return <PasswordField label={t("field.newSecret", "New {secret}", { secret })} name={name} isNew />;
}
