// New invitations in place of those that a removal has closed.

import type { Account, Invitation, Invite } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction } from "../../../ui/async.ts";
import { Dialog, Dismiss } from "../../../ui/dialog.tsx";
import { ActionButton } from "../../../ui/form.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { type GivenRole, PersonName, roleWords } from "../../../ui/person.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { SharePanel } from "../inviting/share-panel.tsx";
import { Invitee } from "./activity.tsx";

interface RenewalProps {
  account: Account;
  closed: Invitation[];
  onChange: () => void;
  onClose: () => void;
}

export function Described({ invitation: { email, role, invitedBy } }: { invitation: Invitation }): VNode {
  return (
    <span class="lines">
      <Invitee email={email} />
      <span class="muted">
        {roleWords(role).name} ·{" "}
        {tx("pending.from", "from {who}", { who: <PersonName person={invitedBy} plain /> })}
      </span>
    </span>
  );
}

export function Renewal({ account, closed, onChange, onClose }: RenewalProps): VNode {
  return (
    <Dialog title={t("renewal.title", "Make new invitations?")} onClose={onClose}>
      <p>{t("renewal.about", "These no longer work. Anyone who hasn’t used theirs yet needs a new one.")}</p>
      <ul class="rows boxed">
        {closed.map((invitation) => (
          <Renewed key={invitation.id} account={account} old={invitation} onChange={onChange} />
        ))}
      </ul>
      <Dismiss>{t("done", "Done")}</Dismiss>
    </Dialog>
  );
}

function Renewed({
  account,
  old,
  onChange,
}: Pick<RenewalProps, "account" | "onChange"> & { old: Invitation }): VNode {
  const [[invite, setInvite], action] = [useState<Invite | null>(null), useAction()];
  const { email, approval, message, createdAt, expiresAt } = old;
  const maxUses = Math.max(1, old.maxUses - old.uses);
  const renew = async (): Promise<void> => {
    const expiresIn = expiresAt && Math.ceil((expiresAt.getTime() - createdAt.getTime()) / 1000);
    setInvite(
      await account.invite({ role: old.role as GivenRole, email, approval, message, maxUses, expiresIn }),
    );
    onChange();
  };
  return (
    <li>
      <div class="row">
        <Described invitation={old} />
        {!invite && (
          <ActionButton action={action} class="small" onClick={renew}>
            {t("renewal.make", "Make a new one")}
          </ActionButton>
        )}
      </div>
      {(invite || Boolean(action.error)) && (
        <div class="row-body">
          <ErrorNotice error={action.error} />
          {invite && <SharePanel {...invite} {...{ email, maxUses, approval }} accountName={account.name} />}
        </div>
      )}
    </li>
  );
}
