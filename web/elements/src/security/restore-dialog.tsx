import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Credentials, PasswordField, RecoveryKeyField, secretOf } from "../../../ui/credentials.tsx";
import { FormDialog } from "../../../ui/dialog.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import type { Fields } from "../../../ui/form.tsx";
import { t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { ConfirmFields, confirm } from "./confirm.tsx";

interface RestoreProps {
  /** Where the accounts are: on the other side of a reset, or in another sign-up with this address. */
  from: "reset" | "sign_up";
  onClose: () => void;
}

/** Brings the accounts of another login of the user's into this one, by its recovery key or password. */
export function RestoreDialog({ from, onClose }: RestoreProps): VNode {
  const host = useHost();
  const { keyfold, toast, refreshStanding } = host;
  const [byKey, setByKey] = useState(from === "reset");
  // After a reset most credentials are enough by themselves, and only the server knows which.
  const [mustConfirm, setMustConfirm] = useState(from === "sign_up");
  const secret = secretOf(keyfold.user);

  const restore = async (fields: Fields): Promise<void> => {
    if (mustConfirm) await confirm(host, fields);
    try {
      await keyfold.restoreIdentity(byKey ? { recoveryKey: fields("other") } : { password: fields("other") });
    } catch (error) {
      if (mustConfirm || !hasCode(error, "forbidden", "confirmation_required")) throw error;
      setMustConfirm(true);
      throw new InputError(t("confirm.needed", "Enter your {secret} to go on.", { secret }));
    }
    refreshStanding().catch(() => {});
    host.done();
    toast(t("restore.done", "Your earlier {accounts} are back."));
  };
  return (
    <FormDialog
      title={t("restore.title", "Bring back your earlier {accounts}")}
      submit={t("restore.submit", "Bring them back")}
      onSubmit={restore}
      onClose={onClose}
    >
      {from === "sign_up" && (
        <p>
          {t(
            "restore.signUp",
            "The {accounts} of the other sign-up move here. Its {secret}, recovery key and passkeys stop working, and its devices are signed out.",
            { secret },
          )}
        </p>
      )}
      {byKey ? (
        <RecoveryKeyField name="other" />
      ) : (
        <Credentials>
          <PasswordField label={t("restore.secret", "The other {secret}", { secret })} name="other" />
        </Credentials>
      )}
      <button type="button" class="text-button" onClick={() => setByKey(!byKey)}>
        {byKey
          ? t("restore.useSecret", "Use its {secret} instead", { secret })
          : t("restore.useKey", "Use its recovery key instead")}
      </button>
      {mustConfirm && <ConfirmFields />}
    </FormDialog>
  );
}
