// Removing a member: what that does to the open invitations, and new ones in place of those that it closed.

import type { Account, Invitation, Invite, Person } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction, useLoad } from "../../../ui/async.ts";
import { Dialog } from "../../../ui/dialog.tsx";
import { Checkbox } from "../../../ui/fields.tsx";
import { ActionButton, type Fields, Form } from "../../../ui/form.tsx";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { Loading } from "../../../ui/page.tsx";
import { type GivenRole, mayManage, PersonName, roleWords } from "../../../ui/person.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { SharePanel } from "../inviting/share-panel.tsx";
import { Invitee } from "./activity.tsx";

interface RemovalProps {
  account: Account;
  person: Person & { email?: string | null };
  onChange: () => void;
  onClose: () => void;
}

interface Outlook {
  /** They made these or came by them, so none can be kept. */
  falling: Invitation[];
  spare: Invitation[];
  stillOpen: Invitation[];
}

/** Draw it outside the member's row, which goes while this is still open. */
export function RemovalDialog({ account, person, onChange, onClose }: RemovalProps): VNode {
  const { toast } = useHost();
  const { value: outlook, error, reload } = useLoad(() => lookAhead(account, person.id));
  const [closed, setClosed] = useState<Invitation[]>([]);
  if (closed.length > 0)
    return <Renewal account={account} closed={closed} onChange={onChange} onClose={onClose} />;

  const remove = async ({ falling, spare }: Outlook, fields: Fields): Promise<void> => {
    const keep = spare.map(({ id }) => id).filter((id) => fields(id) !== "");
    const { revoked } = await account.removeMember(person.id, { keep });
    onChange();
    toast(t("member.removed", "Removed."));
    const isWanted = ({ id, email, role }: Invitation): boolean =>
      revoked.includes(id) && (email === null || email !== person.email) && mayManage(account.role, role);
    const wanted = [...falling, ...spare].filter(isWanted);
    if (wanted.length > 0) setClosed(wanted);
    else onClose();
  };
  const cancel = (
    <button type="button" class="button" onClick={onClose}>
      {t("cancel", "Cancel")}
    </button>
  );
  return (
    <Dialog
      title={tx("member.remove.title", "Remove {name}?", { name: <PersonName person={person} /> })}
      onClose={onClose}
    >
      <p>
        {t(
          "member.remove.about",
          "They can’t read anything that is written from now on, but may have kept what they have seen.",
        )}
      </p>
      <ErrorNotice error={error} retry={reload} />
      {!outlook && !error && <Loading />}
      {outlook && (
        <Form
          submit={t("remove", "Remove")}
          tone="danger"
          onSubmit={(fields) => remove(outlook, fields)}
          secondary={cancel}
        >
          <Links {...outlook} />
        </Form>
      )}
    </Dialog>
  );
}

async function lookAhead(account: Account, id: string): Promise<Outlook> {
  const [all, { revoked, stillOpen }] = await Promise.all([
    account.invitations(),
    account.previewRemoval(id),
  ]);
  const falling = revoked.length > 0 ? (await account.previewRemoval(id, { keep: revoked })).revoked : [];
  const among = (ids: string[]): Invitation[] => all.filter((invitation) => ids.includes(invitation.id));
  return {
    falling: among(falling),
    spare: among(revoked.filter((each) => !falling.includes(each))),
    stillOpen: among(stillOpen),
  };
}

function Links({ falling, spare, stillOpen }: Outlook): VNode {
  const count = falling.length + spare.length;
  return (
    <>
      {count > 0 && (
        <>
          <p>
            {t(
              "removal.closes",
              {
                one: "This invitation stops working, in case they have it. You can make a new one afterwards.",
                other:
                  "These {count} invitations stop working, in case they have any. You can make new ones afterwards.",
              },
              { count },
            )}
          </p>
          <ul class="rows boxed">
            {[...falling, ...spare].map((invitation) => (
              <li key={invitation.id} class="row">
                <Described invitation={invitation} />
                {spare.includes(invitation) && (
                  <Checkbox label={t("removal.keep", "Keep")} name={invitation.id} />
                )}
              </li>
            ))}
          </ul>
        </>
      )}
      {stillOpen.length > 0 && (
        <Notice>
          {t(
            "removal.stillOpen",
            {
              one: "An invitation for an admin stays open, since only the owner can revoke it. Tell the owner if this person may have it.",
              other:
                "{count} invitations for admins stay open, since only the owner can revoke them. Tell the owner if this person may have one.",
            },
            { count: stillOpen.length },
          )}
        </Notice>
      )}
    </>
  );
}

function Described({ invitation: { email, role, invitedBy } }: { invitation: Invitation }): VNode {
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

function Renewal({
  account,
  closed,
  onChange,
  onClose,
}: Omit<RemovalProps, "person"> & { closed: Invitation[] }): VNode {
  return (
    <Dialog title={t("renewal.title", "Make new invitations?")} onClose={onClose}>
      <p>{t("renewal.about", "These no longer work. Anyone who hasn’t used theirs yet needs a new one.")}</p>
      <ul class="rows boxed">
        {closed.map((invitation) => (
          <Renewed key={invitation.id} account={account} old={invitation} onChange={onChange} />
        ))}
      </ul>
      <button type="button" class="button" onClick={onClose}>
        {t("done", "Done")}
      </button>
    </Dialog>
  );
}

function Renewed({
  account,
  old,
  onChange,
}: Pick<RemovalProps, "account" | "onChange"> & { old: Invitation }): VNode {
  const [[invite, setInvite], action] = [useState<Invite | null>(null), useAction()];
  const { email, approval, message, createdAt, expiresAt } = old;
  const maxUses = Math.max(1, old.maxUses - old.acceptedBy.length);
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
