import type { User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction, useStore } from "../../../ui/async.ts";
import { NameField, secretOf } from "../../../ui/credentials.tsx";
import { AskFirst, DialogButton } from "../../../ui/dialog.tsx";
import { ActionButton, type Fields } from "../../../ui/form.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { Section, Setting, Title } from "../../../ui/page.tsx";
import { Own, t } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { forgetLinkSecrets } from "../link-secrets.ts";
import { Alarms } from "../security/alarms.tsx";
import { PendingChanges } from "../security/pending-changes.tsx";
import { RestoreButton } from "../security/restore-button.tsx";
import { RecoveryKeyDialog } from "../sign-in/recovery-key.tsx";
import { useSignOut } from "../sign-in/signing-out.tsx";
import { Address } from "./address.tsx";
import { DeleteUser } from "./delete-user.tsx";
import { Passkeys, SignIns } from "./devices.tsx";
import { Password } from "./password.tsx";

export function SettingsPage({ user }: { user: User }): VNode {
  const [{ done, keyfold }, leaving, { signOut, question }] = [useHost(), useAction(), useSignOut()];
  // A new password and an undo both end the other sign-ins and may bring passkeys back, so those lists load again.
  const [changes, setChanges] = useState(0);
  const onChange = (): void => setChanges((count) => count + 1);
  const leave = async (): Promise<void> => {
    if (!(await signOut())) return;
    forgetLinkSecrets();
    done();
  };
  // With its own login, the app has the name and address, and is where people sign out and leave.
  const isOurs = !keyfold.appLogin;
  return (
    <div class="page medium">
      <div class="page-head">
        <Title title={t("settings.title", "Your settings")} />
        {isOurs && (
          <ActionButton action={leaving} onClick={leave}>
            {t("signOut", "Sign out")}
          </ActionButton>
        )}
      </div>
      <ErrorNotice error={leaving.error} />
      {question}
      <Alarms />
      <PendingChanges user={user} onUndo={onChange} />
      {isOurs && <Profile user={user} />}
      <Section title={t("settings.gettingIn", "Getting in")}>
        <Password user={user} onChange={onChange} />
        <Setting
          title={t("field.recoveryKey", "Recovery key")}
          about={
            user.recoveryKeySaved
              ? t("key.isSaved", "You have saved one. Replace it if it is lost, or someone has seen it.")
              : t("key.isUnsaved", "You haven’t saved one yet.")
          }
        >
          <DialogButton
            label={
              user.recoveryKeySaved
                ? t("key.replace", "Replace recovery key")
                : t("key.save", "Save recovery key")
            }
          >
            {(close) => <RecoveryKeyDialog user={user} onClose={close} />}
          </DialogButton>
        </Setting>
        <Setting
          title={t("reset.setting", "Lost your {secret} and your recovery key?", { secret: secretOf(user) })}
          about={t(
            "reset.setting.about",
            "Don’t sign out. Start over on this device, and your {accounts} come along.",
          )}
        >
          <Go class="button" to="reset">
            {t("reset.title", "Start over")}
          </Go>
        </Setting>
        <EarlierAccounts user={user} />
        <Passkeys key={changes} />
      </Section>
      <SignIns key={changes} />
      {isOurs && (
        <Section title={t("settings.leaving", "Leaving {product}")}>
          <DeleteUser user={user} />
        </Section>
      )}
    </div>
  );
}

function Profile({ user }: { user: User }): VNode {
  const { keyfold, toast } = useHost();
  const rename = async (fields: Fields): Promise<void> => {
    await keyfold.updateUser({ name: fields("name").trim() });
    toast(t("name.done", "Name changed."));
  };
  return (
    <Section title={t("settings.you", "You")}>
      <Setting title={t("name", "Name")} about={<Own>{user.name}</Own>}>
        <AskFirst
          label={t("name.change", "Change name")}
          title={t("name.change.title", "Change your name")}
          submit={t("save", "Save")}
          onSubmit={rename}
        >
          <NameField value={user.name} />
        </AskFirst>
      </Setting>
      <Address user={user} />
    </Section>
  );
}

function EarlierAccounts({ user }: { user: User }): VNode {
  const [security, secret] = [useStore(useHost().standing), secretOf(user)];
  return (
    <>
      {user.hasEarlierIdentity && (
        <Setting
          title={t("restore.setting", "{Accounts} from before you started over")}
          about={t(
            "restore.about",
            "If your old recovery key or {secret} has turned up, it brings them back.",
            { secret },
          )}
        >
          <RestoreButton from="reset" label={t("restore", "Use the old key")} />
        </Setting>
      )}
      {security?.otherSignUp === "found" && (
        <Setting
          title={t("otherSignUp.setting", "Another sign-up with your address")}
          about={t(
            "otherSignUp.about",
            "If it’s yours, its {secret} or recovery key brings its {accounts} here.",
            { secret },
          )}
        >
          <RestoreButton from="sign_up" label={t("otherSignUp.join", "Bring them here")} />
        </Setting>
      )}
    </>
  );
}
