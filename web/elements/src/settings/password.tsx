import type { User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useStore } from "../../../ui/async.ts";
import {
  Credentials,
  KnownUser,
  PasswordField,
  RecoveryKeyField,
  secretOf,
} from "../../../ui/credentials.tsx";
import { AskFirst } from "../../../ui/dialog.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import type { Fields } from "../../../ui/form.tsx";
import { Setting } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { wrongPassword } from "../../../ui/wrong-password.ts";
import { Go, useHost } from "../host.tsx";
import { isOfPassword } from "../security/change-list.tsx";
import { NewSecretField } from "../sign-in/secret-fields.tsx";

/** Someone who has forgotten theirs, or has signed up with a passkey and has none, proves the recovery key. */
export function Password({ user, onChange }: { user: User; onChange: () => void }): VNode {
  const [{ keyfold, reportChange, standing }, secret] = [useHost(), secretOf(user)];
  const waiting = useStore(standing)?.pendingChanges ?? [];
  const change = async (fields: Fields): Promise<void> => {
    const [recoveryKey, newPassword] = [fields("key"), fields("password")];
    if (recoveryKey && !(await fields.cancellably(() => keyfold.isRecoveryKey(recoveryKey))))
      throw new InputError(t("confirm.wrongKey", "That isn’t your current recovery key."));
    try {
      const settling = await (recoveryKey
        ? keyfold.recover({ recoveryKey, newPassword })
        : keyfold.changePassword({ currentPassword: fields("current"), newPassword }));
      reportChange(t("password.set", "Your new {secret} is set.", { secret }), settling);
    } catch (error) {
      throw !recoveryKey && hasCode(error, "invalid_credentials")
        ? wrongPassword(error, t("password.wrong", "That isn’t your current {secret}.", { secret }))
        : error;
    }
    onChange();
  };
  const add = t("password.add", "Set a {secret}", { secret });
  const words = user.hasPassword
    ? {
        about: t("password.about", "Changing it signs out your other devices."),
        label: t("password.change", "Change {secret}", { secret }),
        title: t("password.change.title", "Change your {secret}", { secret }),
      }
    : {
        about: t(
          "password.none",
          "You have none. With one, you can unlock on a device that lacks your passkey.",
        ),
        label: add,
        title: add,
      };
  return (
    <Setting title={t("password.setting", "{Secret}", { secret })} about={words.about}>
      <AskFirst
        label={words.label}
        title={words.title}
        submit={user.hasPassword ? words.label : t("recover.submit", "Set new {secret}", { secret })}
        onSubmit={change}
      >
        <Secrets user={user} />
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

function Secrets({ user }: { user: User }): VNode {
  const [[byKey, setByKey], secret] = [useState(!user.hasPassword), secretOf(user)];
  return (
    <>
      {byKey && (
        <p>{t("password.add.about", "This takes your recovery key, and signs out your other devices.")}</p>
      )}
      <Credentials>
        <KnownUser email={user.email} />
        {byKey ? (
          <RecoveryKeyField />
        ) : (
          <PasswordField label={t("password.current", "Current {secret}", { secret })} name="current" />
        )}
        <NewSecretField secret={secret} />
      </Credentials>
      {byKey ? (
        <Go class="forgot text-button" to="reset">
          {t("recover.noKey", "I don’t have my recovery key")}
        </Go>
      ) : (
        <button type="button" class="forgot text-button" onClick={() => setByKey(true)}>
          {t("signIn.forgot", "Forgot your {secret}?", { secret })}
        </button>
      )}
    </>
  );
}
