import type { User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad, usePoll, useStore } from "../../../ui/async.ts";
import { CopyButton } from "../../../ui/copy-button.tsx";
import { Dialog } from "../../../ui/dialog.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { Notice } from "../../../ui/notice.tsx";
import { Loading } from "../../../ui/page.tsx";
import { readable } from "../../../ui/readable.ts";
import { SaveButton, type TextFile } from "../../../ui/save-button.tsx";
import { t } from "../../../ui/texts.tsx";
import { type Host, useHost } from "../host.tsx";
import { ConfirmFields, confirm } from "../security/confirm.tsx";

/** Shows the key that was just made, or else offers to make another: nobody keeps a copy. */
export function RecoveryKeyDialog({ user, onClose }: { user: User; onClose: () => void }): VNode {
  const host = useHost();
  const { keyfold, unsavedRecoveryKey } = host;
  const key = useStore(unsavedRecoveryKey);
  const [settlesAt, setSettlesAt] = useState<Date | null>(null);
  const { value: checked } = useLoad(() => dropIfReplaced(host).then(() => true));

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
      {key && !checked ? (
        <Loading />
      ) : key ? (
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
  const host = useHost();
  const { keyfold, unsavedRecoveryKey, toast } = host;
  usePoll(() => dropIfReplaced(host), 60_000);
  const saved = async (): Promise<void> => {
    if (await dropIfReplaced(host)) return;
    await keyfold.updateUser({ recoveryKeySaved: true });
    onSaved?.();
    unsavedRecoveryKey.set(null);
    toast(t("key.saved", "Good. Keep your recovery key safe."));
  };
  const file = (): TextFile => ({
    name: t("key.fileName", "recovery-key.txt"),
    type: "text/plain",
    text: t(
      "key.file",
      "Recovery key for {email}\n\n{key}\n\nTo use it, choose “Forgot your password?” at {site}\n",
      {
        email: readable(user.email),
        key: recoveryKey,
        site: location.origin,
      },
    ),
  });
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
        <SaveButton file={file}>{t("key.download", "Download")}</SaveButton>
      </div>
      <Form submit={t("key.haveSaved", "I have saved it")} onSubmit={saved} />
    </>
  );
}

/** Another tab or device may have made a newer key. While the server cannot say, this one may be the only copy, and stays. */
async function dropIfReplaced({ keyfold, unsavedRecoveryKey, toast }: Host): Promise<boolean> {
  const key = unsavedRecoveryKey.value;
  if (!key || (await keyfold.isRecoveryKey(key).catch(() => true)) || key !== unsavedRecoveryKey.value)
    return false;
  unsavedRecoveryKey.set(null);
  toast(
    t(
      "key.replaced",
      "A newer recovery key was made elsewhere, so the one that was shown here no longer works.",
    ),
  );
  return true;
}
