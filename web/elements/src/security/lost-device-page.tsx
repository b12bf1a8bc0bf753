import type { Secured, SecureOptions, User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useStore } from "../../../ui/async.ts";
import { Credentials, KnownUser, PasswordField, RecoveryKeyField } from "../../../ui/credentials.tsx";
import { hasCode } from "../../../ui/explain.ts";
import { Checkbox } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { FormPage, Loading } from "../../../ui/page.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { wrongPassword } from "../../../ui/wrong-password.ts";
import { Go, linkTo, useHost } from "../host.tsx";
import { SignInPage } from "../sign-in/entrance.tsx";
import { OtherWays } from "../sign-in/other-ways.tsx";
import { NewRecoveryKey } from "../sign-in/recovery-key.tsx";
import { NewSecretField } from "../sign-in/secret-fields.tsx";
import { useSecret } from "../sign-in/unlock.tsx";
import { RecentPage } from "./recent-page.tsx";

interface Securing {
  userId: string | undefined;
  /** Null while the accounts are being done. */
  result: Omit<Secured, "recoveryKey"> | null;
}

/** The form, then the new recovery key, then what was done lately. The user's id changes on the way. */
export function LostDevicePage({ user, reviewing }: { user: User | null; reviewing: boolean }): VNode {
  const { keyfold, unsavedRecoveryKey, go } = useHost();
  const [last, setLast] = useState<Securing | null>(null);
  const key = useStore(unsavedRecoveryKey);
  const securing = last && last.userId === user?.id ? last : null;

  if (!reviewing) {
    const secure = async (options: SecureOptions): Promise<void> => {
      // The earlier key is dead by now, and the accounts may take minutes.
      const onRecoveryKey = (recoveryKey: string): void => {
        unsavedRecoveryKey.set(recoveryKey);
        setLast({ userId: keyfold.user?.id, result: null });
        go("recent-activity", { replaces: true });
      };
      const { unfinished, undone } = await keyfold.secureIdentity({ ...options, onRecoveryKey });
      setLast((begun) => begun && { ...begun, result: { unfinished, undone } });
    };
    return <LostDeviceForm user={user} onSubmit={secure} />;
  }
  if (!user) return <SignInPage />;
  const atWork = securing?.result === null && (
    <Loading>{t("lost.working", "Shutting the device out of your {accounts}. Keep this page open.")}</Loading>
  );
  if (securing && key) {
    return (
      <FormPage title={t("lost.key", "Save your new recovery key")}>
        <p>
          {t(
            "lost.key.about",
            "Your other devices are signed out, and your earlier recovery key no longer works.",
          )}
        </p>
        <NewRecoveryKey user={user} recoveryKey={key} />
        {atWork}
      </FormPage>
    );
  }
  return atWork || <RecentPage key={user.id} secured={securing?.result ?? null} />;
}

interface FormProps {
  user: User | null;
  onSubmit: (options: SecureOptions) => Promise<void>;
}

function LostDeviceForm({ user, onSubmit }: FormProps): VNode {
  const [byKey, setByKey] = useState(!user?.hasPassword);
  const [renew, setRenew] = useState(false);
  const [needsProvider, setNeedsProvider] = useState(false);
  const secret = useSecret();
  const withKey = byKey || !user;

  const secure = async (fields: Fields): Promise<void> => {
    try {
      await onSubmit(
        withKey
          ? { recoveryKey: fields("key"), newPassword: fields("new") }
          : { password: fields("password"), newPassword: fields("new") || undefined },
      );
    } catch (error) {
      setNeedsProvider(hasCode(error, "provider_required"));
      if (withKey || !hasCode(error, "invalid_credentials")) throw error;
      throw wrongPassword(
        error,
        t("lost.wrong", "That isn’t your current {secret}. If it was changed, use your recovery key.", {
          secret,
        }),
      );
    }
  };
  return (
    <FormPage title={t("lost.title", "I lost a device")}>
      <p>
        {t(
          "lost.about",
          "If a phone or computer that you were signed in on is lost or stolen, shut it out here.",
        )}
      </p>
      <ul class="bullets">
        <li>{t("lost.reads", "It can’t read anything new. What it has already seen stays on it.")}</li>
        <li>{t("lost.keep", "You keep your {accounts} and roles.")}</li>
        <li>{t("lost.others", "Your other devices are signed out, and your passkeys stop working.")}</li>
        <li>{t("lost.newKey", "You get a new recovery key.")}</li>
      </ul>
      <Form submit={t("lost.submit", "Shut the device out")} tone="danger" onSubmit={secure}>
        <Credentials>
          {user && <KnownUser email={user.email} />}
          {withKey ? (
            <RecoveryKeyField />
          ) : (
            <>
              <PasswordField label={t("field.yourSecret", "Your {secret}", { secret })} />
              <Checkbox
                label={t("lost.renew", "Choose a new {secret} too", { secret })}
                hint={t(
                  "lost.renew.hint",
                  "Do this if it was saved on the lost device, or someone may know it.",
                )}
                checked={renew}
                onChange={(event) => setRenew(event.currentTarget.checked)}
              />
            </>
          )}
          {(withKey || renew) && <NewSecretField secret={secret} name="new" />}
        </Credentials>
      </Form>
      {needsProvider && <OtherWays first />}
      {user?.hasPassword !== false && (
        <p class="aside">
          {user ? (
            <button type="button" class="text-button" onClick={() => setByKey(!byKey)}>
              {byKey
                ? t("confirm.useSecret", "Use my {secret}", { secret })
                : t("confirm.useKey", "Use my recovery key")}
            </button>
          ) : (
            tx("lost.signIn", "Know your password? <a>Sign in first</a>", { a: linkTo("settings") })
          )}
        </p>
      )}
      <Go class="aside text-button">{t("notNow", "Not now")}</Go>
    </FormPage>
  );
}
