import type { User } from "keyfold";
import type { VNode } from "preact";
import { useStore } from "../../../ui/async.ts";
import { FormDialog } from "../../../ui/dialog.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import { ADDRESS, Input } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { readable } from "../../../ui/readable.ts";
import { Own, own, t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { ConfirmFields, confirm } from "../security/confirm.tsx";

/** Moves a login to another address. One that was never confirmed is corrected with no password. */
export function AddressDialog({ user, onClose }: { user: User; onClose: () => void }): VNode {
  const host = useHost();
  const { keyfold, serverInfo, reportChange } = host;
  const checks = useStore(serverInfo)?.verifiesEmail !== false;
  const correcting = checks && !user.emailVerified;
  const change = async (fields: Fields): Promise<void> => {
    const email = fields("email").trim();
    if (readable(email.toLowerCase()) === readable(user.email))
      throw new InputError(t("address.same", "That is the address that you have now."));
    if (!correcting) await confirm(host, fields);
    try {
      const settling = await keyfold.changeEmail({ email });
      reportChange(
        checks
          ? t("address.codeSent", "A code is on its way to {email}.", { email: own(email) })
          : t("address.changed", "Your address is changed."),
        settling,
      );
    } catch (error) {
      throw hasCode(error, "email_taken")
        ? new InputError(t("address.taken", "Another login has this address."))
        : error;
    }
  };
  return (
    <FormDialog
      title={
        correcting
          ? t("address.correct.title", "Correct your address")
          : t("address.change.title", "Change your address")
      }
      submit={checks ? t("address.send", "Send a code") : t("address.change", "Change address")}
      onSubmit={change}
      onClose={onClose}
    >
      <Input
        label={correcting ? t("field.email", "Email address") : t("address.new.field", "New email address")}
        name="email"
        autocomplete="email"
        defaultValue={correcting ? readable(user.email) : ""}
        {...ADDRESS}
        required
      />
      <ul class="bullets">
        {checks && !correcting && (
          <li>
            {tx(
              "address.keep",
              "You keep {email} until you enter the code that we send to the new address. We tell the old one too.",
              { email: <Own>{user.email}</Own> },
            )}
          </li>
        )}
        <li>{t("address.stay", "You stay in all your {accounts}.")}</li>
        <li>
          {t("address.oldInvitations", "Open invitations for the old address stop working for you.")}{" "}
          {checks
            ? t("address.newInvitations", "Those for the new one work once it is confirmed.")
            : t("address.newInvitationsNow", "Those for the new one work at once.")}
        </li>
      </ul>
      {!correcting && <ConfirmFields />}
    </FormDialog>
  );
}
