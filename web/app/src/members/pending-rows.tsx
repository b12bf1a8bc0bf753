import type { Invitation } from "keyfold";
import type { VNode } from "preact";
import { SharePanel } from "../inviting/share-panel.tsx";
import { useAction } from "../ui/async.ts";
import { AskFirst, Dialog, DialogButton } from "../ui/dialog.tsx";
import { Checkbox } from "../ui/fields.tsx";
import { ActionButton, type Fields } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { formatMoment } from "../ui/locale.ts";
import { ErrorNotice } from "../ui/notice.tsx";
import { manages, mayManage, PersonName, ROLES, SafetyNumber } from "../ui/person.tsx";
import { toast } from "../ui/toast.tsx";
import { DeliveryNote } from "./delivery.tsx";
import { type RowProps, Who } from "./member-row.tsx";

export function RequestRow({ account, member, onChange }: RowProps): VNode {
  const name = <PersonName person={member} />;
  const answer = (how: "approve" | "decline", done: string) => async (): Promise<void> => {
    await account[how](member.id);
    onChange();
    toast(done);
  };
  return (
    <>
      <div class="row">
        <Who member={member} />
        <span class="badge warn">Asks to join</span>
      </div>
      {mayManage(account.role, member.role) && (
        <div class="row-body actions">
          <AskFirst
            label="Approve"
            class="small primary"
            title={<>Let {name} in?</>}
            submit="The numbers match, approve"
            onSubmit={answer("approve", "Approved.")}
          >
            <p>Ask them to read you the safety number on their screen, in person or on a call.</p>
            {member.safetyNumber && <SafetyNumber value={member.safetyNumber} />}
            <p>
              If it’s the same, approve, and they can {ROLES[member.role].can}. If it differs, someone else is
              asking.
            </p>
          </AskFirst>
          <AskFirst
            label="Decline"
            class="small"
            title={<>Decline {name}?</>}
            submit="Decline"
            tone="danger"
            onSubmit={answer("decline", "Declined.")}
          >
            <p>They have seen nothing of the ledger, and are told that their request was declined.</p>
          </AskFirst>
        </div>
      )}
    </>
  );
}

export function InvitationRow({
  account,
  member,
  onChange,
  invitation,
}: RowProps & { invitation: Invitation | undefined }): VNode {
  const resending = useAction();
  const resend = async (): Promise<void> => {
    await account.resendInvite(member.id);
    onChange();
    toast("The email is on its way.");
  };
  const revoke = async (fields: Fields): Promise<void> => {
    await account.revokeInvite(member.id, { rotate: fields("leaked") !== "" });
    onChange();
    toast("Invitation revoked.");
  };
  const { link, token } = invitation ?? {};
  return (
    <>
      <div class="row">
        <span class="avatar vacant">
          <Icon name={member.email ? "mail" : "link"} />
        </span>
        <span class="lines">
          <bdi class="strong">{member.email ?? "Anyone with the link"}</bdi>
          <span class="muted">
            {ROLES[member.role].name} ·{" "}
            {member.expiresAt ? `expires ${formatMoment(member.expiresAt)}` : "doesn’t expire"}
            {invitation &&
              invitation.maxUses > 1 &&
              ` · used ${invitation.acceptedBy.length} of ${invitation.maxUses} times`}
            {invitation && (
              <>
                {" · from "}
                <PersonName person={invitation.invitedBy} plain />
              </>
            )}
          </span>
          <DeliveryNote delivery={member.delivery} />
        </span>
        <span class="badge warn">Invited</span>
      </div>
      {manages(account.role) && (
        <div class="row-body stack tight">
          <div class="actions">
            {invitation && link && token && (
              <DialogButton label="Copy again" class="small">
                {(close) => (
                  <Dialog title="Pass the invitation on" onClose={close}>
                    <SharePanel {...invitation} accountName={account.name} link={link} token={token} />
                  </Dialog>
                )}
              </DialogButton>
            )}
            {invitation?.approval && member.email && (
              <ActionButton action={resending} class="small" onClick={resend}>
                {member.delivery ? "Resend" : "Send by email"}
              </ActionButton>
            )}
            <AskFirst
              label="Revoke"
              class="small risky"
              title="Revoke this invitation?"
              submit="Revoke"
              tone="danger"
              onSubmit={revoke}
            >
              <p>Every copy of it stops working. Anyone who has already joined stays.</p>
              {!invitation?.approval && (
                <Checkbox
                  label="It may have reached the wrong person"
                  hint="Also replaces the account’s key, in the same step."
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
