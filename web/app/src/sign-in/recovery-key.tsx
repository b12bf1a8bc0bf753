import type { User } from "keyfold";
import type { VNode } from "preact";
import { keyfold, unsavedRecoveryKey } from "../session.ts";
import { useStore } from "../store.ts";
import { useLoad } from "../ui/async.ts";
import { CopyButton } from "../ui/copy-button.tsx";
import { Dialog, DialogButton } from "../ui/dialog.tsx";
import { download } from "../ui/download.ts";
import { Form } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { Notice } from "../ui/notice.tsx";
import { toast } from "../ui/toast.tsx";

export function RecoveryReminder({ user }: { user: User }): VNode | null {
  if (user.recoveryKeySaved) return null;
  const button = (
    <DialogButton label="Save it now" class="small">
      {(close) => <RecoveryKeyDialog user={user} onClose={close} />}
    </DialogButton>
  );
  return (
    <Notice icon="key" action={button}>
      <strong>Save your recovery key.</strong> It’s your way back in if you forget your{" "}
      {user.provider ? "passphrase" : "password"}.
    </Notice>
  );
}

/** Shows the key that was just made, or else offers to make another: nobody keeps a copy. */
export function RecoveryKeyDialog({ user, onClose }: { user: User; onClose: () => void }): VNode {
  const key = useStore(unsavedRecoveryKey);
  // Another device may have made and saved a newer key, which puts the one held here out of use.
  useLoad(async () => {
    if (key && (await keyfold.refreshUser()).recoveryKeySaved) unsavedRecoveryKey.set(null);
  });

  const replace = async (): Promise<void> => {
    unsavedRecoveryKey.set((await keyfold.replaceRecoveryKey()).recoveryKey);
  };
  const confirm = async (): Promise<void> => {
    await keyfold.updateUser({ recoveryKeySaved: true });
    onClose();
    unsavedRecoveryKey.set(null);
    toast("Good. Keep your recovery key safe.");
  };

  if (!key) {
    return (
      <Dialog title="Your recovery key" onClose={onClose}>
        <p>
          A recovery key is shown only when it is made. Once you make a new one, any earlier key stops
          working.
        </p>
        <Form submit="Make a new key" onSubmit={replace} />
      </Dialog>
    );
  }
  const file = `Keyfold recovery key for ${user.email}\n\n${key}\n\nUse it at ${document.baseURI}recover\n`;
  return (
    <Dialog title="Your recovery key" onClose={onClose}>
      <p>
        Keep it in a password manager or on paper. Anyone who has it can sign in as you, and we can’t show it
        again.
      </p>
      <p class="secret" translate={false}>
        {key}
      </p>
      <div class="actions even">
        <CopyButton text={key} label="Copy" />
        <button
          type="button"
          class="button"
          onClick={() => download("keyfold-recovery-key.txt", "text/plain", file)}
        >
          <Icon name="download" />
          Download
        </button>
      </div>
      <Form submit="I have saved it" onSubmit={confirm} />
    </Dialog>
  );
}
