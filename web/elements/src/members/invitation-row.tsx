import type { Invitation } from "keyfold";
import type { VNode } from "preact";
import { useAction, useStore } from "../../../ui/async.ts";
import { AskFirst, Dialog, DialogButton } from "../../../ui/dialog.tsx";
import { Checkbox } from "../../../ui/fields.tsx";
import { ActionButton, type Fields } from "../../../ui/form.tsx";
import { Icon } from "../../../ui/icon.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { manages, PersonName, roleWords } from "../../../ui/person.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { SharePanel } from "../inviting/share-panel.tsx";
import { Invitee } from "./activity.tsx";
import { DeliveryNote } from "./delivery.tsx";
import type { RowProps } from "./verify.tsx";

export function InvitationRow({
  account,
  member,
  onChange,
  invitation,
}: RowProps & { invitation: Invitation | undefined }): VNode {
  const [{ toast, serverInfo }, resending] = [useHost(), useAction()];
  const sendsMail = useStore(serverInfo)?.sendsMail !== false;
  const resend = async (): Promise<void> => {
    await account.resendInvite(member.id);
    onChange();
    toast(t("pending.resent", "The email is on its way."));
  };
  const revoke = async (fields: Fields): Promise<void> => {
    await account.revokeInvite(member.id, { rotate: fields("leaked") !== "" });
    onChange();
    toast(t("pending.revoked", "Invitation revoked."));
  };
  const { link, token } = invitation ?? {};
  return (
    <>
      <div class="row">
        <span class="avatar vacant">
          <Icon name={member.email ? "mail" : "link"} />
        </span>
        <span class="lines">
          <Invitee email={member.email} />
          <span class="muted">
            {roleWords(member.role).name} ·{" "}
            {member.expiresAt
              ? t("pending.expires", "expires {time}", { time: formatMoment(member.expiresAt) })
              : t("pending.never", "doesn’t expire")}
            {invitation &&
              invitation.maxUses > 1 &&
              ` · ${t("pending.used", "used {used} of {count} times", { used: invitation.acceptedBy.length, count: invitation.maxUses })}`}
            {invitation && (
              <>
                {" · "}
                {tx("pending.from", "from {who}", {
                  who: <PersonName person={invitation.invitedBy} plain />,
                })}
              </>
            )}
          </span>
          <DeliveryNote delivery={member.delivery} />
        </span>
        <span class="badge warn">{t("pending.badge", "Invited")}</span>
      </div>
      {manages(account.role) && (
        <div class="row-body stack tight">
          <div class="actions">
            {invitation && link && token && (
              <DialogButton label={t("pending.copy", "Copy again")} class="small">
                {(close) => (
                  <Dialog title={t("pending.passOn", "Pass the invitation on")} onClose={close}>
                    <SharePanel {...invitation} accountName={account.name} link={link} token={token} />
                  </Dialog>
                )}
              </DialogButton>
            )}
            {sendsMail && invitation?.approval && member.email && (
              <ActionButton action={resending} class="small" onClick={resend}>
                {member.delivery ? t("pending.resend", "Resend") : t("pending.send", "Send by email")}
              </ActionButton>
            )}
            <AskFirst
              label={t("pending.revoke", "Revoke")}
              class="small risky"
              title={t("pending.revoke.title", "Revoke this invitation?")}
              submit={t("pending.revoke", "Revoke")}
              tone="danger"
              onSubmit={revoke}
            >
              <p>
                {t(
                  "pending.revoke.about",
                  "Every copy of it stops working. Anyone who has already joined stays.",
                )}
              </p>
              {!invitation?.approval && (
                <Checkbox
                  label={t("pending.leaked", "It may have reached the wrong person")}
                  hint={t("pending.leaked.hint", "Also replaces the {account}’s key, in the same step.")}
                  name="leaked"
                />
              )}
            </AskFirst>
          </div>
          <ErrorNotice error={resending.error} />
        </div>
      )}
    </>
  );
}
