import type { User } from "keyfold";
import type { VNode } from "preact";
import { FormDialog } from "../../../ui/dialog.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { own, t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { CodeFields, enterCode } from "./code-form.tsx";

/** Asks for the mailed code without leaving the page. */
export function CodeDialog({ user, onClose }: { user: User; onClose: () => void }): VNode {
  const host = useHost();
  const verify = async (fields: Fields): Promise<void> => {
    await enterCode(host, fields);
    const { email } = host.keyfold.user ?? user;
    if (email !== user.email)
      host.toast(t("address.moved", "You now sign in with {email}.", { email: own(email) }));
  };
  return (
    <FormDialog
      title={
        user.emailVerified
          ? t("address.confirm.title", "Confirm your new address")
          : t("verify.title", "Confirm your email address")
      }
      submit={t("confirm", "Confirm")}
      onSubmit={verify}
      onClose={onClose}
    >
      <CodeFields user={user} />
    </FormDialog>
  );
}
