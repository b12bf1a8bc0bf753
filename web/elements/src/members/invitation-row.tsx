import type { Invitation, Member } from "keyfold";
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
import { DeclinedToo } from "./closing.tsx";
import { DeliveryNote } from "./delivery.tsx";
import type { RowProps } from "./verify.tsx";

export function InvitationRow({
  account,
  member,
  onChange,
  invitation,
  members,
}: RowProps & { invitation: Invitation | undefined; members: Member[] }): VNode {
  const [{ keyfold, toast, serverInfo }, resending] = [useHost(), useAction()];
  const sendsMail = useStore(serverInfo)?.sendsMail !== false;
  const resend = async (): Promise<void> => {
    await account.resendInvite(member.id);
    onChange();
    toast(t("pending.resent", "The email is on its way."));
  };
  const bundleId = invitation?.invitedBy.id === keyfold.user?.id ? invitation?.bundleId : null;
  const revoke = async (fields: Fields): Promise<void> => {
    const everywhere = bundleId && fields("everywhere");
    const result = await (everywhere ? keyfold.revokeInvite(bundleId) : account.revokeInvite(member.id));
    // The server refuses the rest already, but their keys are not replaced. Asking again goes on with them.
    if (result?.unfinished[0]) throw result.unfinished[0].error;
    onChange();
    toast(t("pending.revoked", "Invitation revoked."));
  };
  const confirm = async (): Promise<void> => {
    await account.confirmInvite(member.id);
    onChange();
    toast(t("pending.confirmed", "The invitation works again."));
  };
  const { needsConfirming } = member;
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
              ` · ${t("pending.used", "used {used} of {count} times", { used: invitation.uses, count: invitation.maxUses })}`}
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
          {needsConfirming && (
            <span class="muted">{t("pending.paused.why", "It admits nobody until it is confirmed.")}</span>
          )}
        </span>
        <span class="badge warn">
          {needsConfirming ? t("pending.paused", "Paused") : t("pending.badge", "Invited")}
        </span>
      </div>
      {manages(account.role) && (
        <div class="row-body stack tight">
          <div class="actions">
            {needsConfirming && (
              <AskFirst
                label={t("pending.confirm", "Confirm")}
                class="small"
                title={t("pending.confirm.title", "Let this invitation work again?")}
                submit={t("pending.confirm", "Confirm")}
                onSubmit={confirm}
              >
                <p>
                  {t(
                    "pending.confirm.about",
                    "The server was restored from a backup, so it may have been used or revoked already. Or someone who has it was locked out. Once you confirm it, whoever has it can join. If you aren’t sure, revoke it and make a new one.",
                  )}
                </p>
              </AskFirst>
            )}
            {!needsConfirming && invitation && link && token && (
              <DialogButton label={t("pending.copy", "Copy again")} class="small">
                {(close) => (
                  <Dialog title={t("pending.passOn", "Pass the invitation on")} onClose={close}>
                    <SharePanel {...invitation} accountName={account.name} link={link} token={token} />
                  </Dialog>
                )}
              </DialogButton>
            )}
            {sendsMail &&
              !needsConfirming &&
              invitation?.approval &&
              !invitation.bundleId &&
              member.email && (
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
              <DeclinedToo ids={[member.id]} members={members} />
              {bundleId && (
                <Checkbox
                  label={t("pending.revoke.all", "In every {account} that it is for")}
                  name="everywhere"
                  defaultChecked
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
