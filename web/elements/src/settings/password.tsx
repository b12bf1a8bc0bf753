import type { User } from "keyfold";
import type { VNode } from "preact";
import { useStore } from "../../../ui/async.ts";
import {
  Credentials,
  KnownUser,
  PasswordField,
  RecoveryKeyField,
  secretOf,
} from "../../../ui/credentials.tsx";
import { AskFirst } from "../../../ui/dialog.tsx";
import { hasCode } from "../../../ui/explain.ts";
import type { Fields } from "../../../ui/form.tsx";
import { Setting } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { wrongPassword } from "../../../ui/wrong-password.ts";
import { useHost } from "../host.tsx";
import { isOfPassword } from "../security/change-list.tsx";
import { NewSecretField } from "../sign-in/secret-fields.tsx";

export function Password({ user, onChange }: { user: User; onChange: () => void }): VNode {
  const [{ keyfold, reportChange, standing }, secret] = [useHost(), secretOf(user)];
  const waiting = useStore(standing)?.pendingChanges ?? [];
  const change = async (fields: Fields): Promise<void> => {
    try {
      const passwords = { currentPassword: fields("current"), newPassword: fields("password") };
      reportChange(
        t("password.set", "Your new {secret} is set.", { secret }),
        await keyfold.changePassword(passwords),
      );
    } catch (error) {
      throw hasCode(error, "invalid_credentials")
        ? wrongPassword(error, t("password.wrong", "That isn’t your current {secret}.", { secret }))
        : error;
    }
    onChange();
  };
  return (
    <Setting
      title={t("password.setting", "{Secret}", { secret })}
      about={t("password.about", "Changing it signs out your other devices.")}
    >
      <AskFirst
        label={t("password.change", "Change {secret}", { secret })}
        title={t("password.change.title", "Change your {secret}", { secret })}
        submit={t("password.change", "Change {secret}", { secret })}
        onSubmit={change}
      >
        <Credentials>
          <KnownUser email={user.email} />
          <PasswordField label={t("password.current", "Current {secret}", { secret })} name="current" />
          <NewSecretField secret={secret} />
        </Credentials>
        {waiting.length > 0 && !waiting.some(isOfPassword) && (
          <p class="muted">
            {t(
              "password.undoes",
              "If any of your recent changes was made on another device, this undoes them all. A passkey that was added then stops working.",
            )}
          </p>
        )}
      </AskFirst>
    </Setting>
  );
}

/** For someone who has signed up with a passkey. */
export function FirstPassphrase({ user, onChange }: { user: User; onChange: () => void }): VNode {
  const [{ keyfold, reportChange }, secret] = [useHost(), secretOf(user)];
  const set = async (fields: Fields): Promise<void> => {
    const settling = await keyfold.recover({ recoveryKey: fields("key"), newPassword: fields("password") });
    reportChange(t("password.set", "Your new {secret} is set.", { secret }), settling);
    onChange();
  };
  const label = t("password.add", "Set a {secret}", { secret });
  return (
    <Setting
      title={t("password.setting", "{Secret}", { secret })}
      about={t(
        "password.none",
        "You have none. With one, you can unlock on a device that lacks your passkey.",
      )}
    >
      <AskFirst
        label={label}
        title={label}
        submit={t("recover.submit", "Set new {secret}", { secret })}
        onSubmit={set}
      >
        <p>{t("password.add.about", "This takes your recovery key, and signs out your other devices.")}</p>
        <Credentials>
          <KnownUser email={user.email} />
          <RecoveryKeyField />
          <NewSecretField secret={secret} />
        </Credentials>
      </AskFirst>
    </Setting>
  );
}
