import type { User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad, useStore } from "../../../ui/async.ts";
import { CopyButton } from "../../../ui/copy-button.tsx";
import { Dialog } from "../../../ui/dialog.tsx";
import { download } from "../../../ui/download.ts";
import { type Fields, Form } from "../../../ui/form.tsx";
import { Icon } from "../../../ui/icon.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { Notice } from "../../../ui/notice.tsx";
import { t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { ConfirmFields, confirm } from "../security/confirm.tsx";

/** Shows the key that was just made, or else offers to make another: nobody keeps a copy. */
export function RecoveryKeyDialog({ user, onClose }: { user: User; onClose: () => void }): VNode {
  const host = useHost();
  const { keyfold, unsavedRecoveryKey } = host;
  const key = useStore(unsavedRecoveryKey);
  const [settlesAt, setSettlesAt] = useState<Date | null>(null);
  // Another device may have made and saved a newer key, which puts the one held here out of use.
  useLoad(async () => {
    if (key && (await keyfold.refreshUser())?.recoveryKeySaved) unsavedRecoveryKey.set(null);
  });

  const replace = async (fields: Fields): Promise<void> => {
    await confirm(host, fields);
    const made = await host.keepingKey(keyfold.replaceRecoveryKey());
    setSettlesAt(made.settlesAt);
    host.refreshStanding().catch(() => {});
  };

  return (
    <Dialog title={t("key.title", "Your recovery key")} onClose={onClose}>
      {settlesAt && (
        <Notice icon="clock">
          {t(
            "key.ofReset",
            "Your last key no longer works. This one is a part of your starting over, which can be undone until {time}.",
            {
              time: formatMoment(settlesAt),
            },
          )}
        </Notice>
      )}
      {key ? (
        <NewRecoveryKey user={user} recoveryKey={key} onSaved={onClose} />
      ) : (
        <Form submit={t("key.make", "Make a new key")} onSubmit={replace}>
          <p>
            {t(
              "key.make.about",
              "A recovery key is shown only when it is made. Once you make a new one, the earlier key stops working.",
            )}
          </p>
          <ConfirmFields />
        </Form>
      )}
    </Dialog>
  );
}

interface NewKeyProps {
  user: User;
  recoveryKey: string;
  onSaved?: () => void;
}

/** For someone who has signed up and could not join. The page may have no other place that would remind them. */
export function KeyOfNewLogin(props: NewKeyProps): VNode {
  return (
    <section class="narrow card stack">
      <h2>{t("key.newLogin", "Your login is ready. Save your recovery key")}</h2>
      <NewRecoveryKey {...props} />
    </section>
  );
}

export function NewRecoveryKey({ user, recoveryKey, onSaved }: NewKeyProps): VNode {
  const { keyfold, unsavedRecoveryKey, toast } = useHost();
  const saved = async (): Promise<void> => {
    await keyfold.updateUser({ recoveryKeySaved: true });
    onSaved?.();
    unsavedRecoveryKey.set(null);
    toast(t("key.saved", "Good. Keep your recovery key safe."));
  };
  const save = (): void => {
    const values = { email: user.email, key: recoveryKey, site: location.origin };
    const file = t(
      "key.file",
      "Recovery key for {email}\n\n{key}\n\nTo use it, choose “Forgot your password?” at {site}\n",
      values,
    );
    download(t("key.fileName", "recovery-key.txt"), "text/plain", file);
  };
  return (
    <>
      <p>
        {t(
          "key.about",
          "Keep it in a password manager or on paper. Anyone who has it can sign in as you, and we can’t show it again.",
        )}
      </p>
      <p class="secret" translate={false}>
        {recoveryKey}
      </p>
      <div class="actions even">
        <CopyButton text={recoveryKey} label={t("copy", "Copy")} />
        <button type="button" class="button" onClick={save}>
          <Icon name="download" />
          {t("key.download", "Download")}
        </button>
      </div>
      <Form submit={t("key.haveSaved", "I have saved it")} onSubmit={saved} />
    </>
  );
}
