// Removing a member: what that does to the open invitations.

import type { Account, AccountSummary, Invitation, Member, Person, Shortfall } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { Dialog, Dismiss } from "../../../ui/dialog.tsx";
import { explain } from "../../../ui/explain.ts";
import { Checkbox } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { Loading } from "../../../ui/page.tsx";
import { mayManage, PersonName } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { Closing, openAmong } from "./closing.tsx";
import { Renewal } from "./renewing.tsx";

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
  members: Member[];
}

/** Draw it outside the member's row, which goes while this is still open. */
export function RemovalDialog({ account, person, onChange, onClose }: RemovalProps): VNode {
  const { keyfold, toast } = useHost();
  // Together, so that nothing moves once the form is there. It works without the list of accounts.
  const {
    value: [outlook, accounts] = [undefined, []],
    error,
    reload,
  } = useLoad(() => Promise.all([lookAhead(account, person.id), keyfold.listAccounts().catch(() => [])]));
  const [closed, setClosed] = useState<Invitation[]>([]);
  const [[everywhere, setEverywhere], [unfinished, setUnfinished]] = [
    useState(false),
    useState<Shortfall[]>([]),
  ];
  if (unfinished.length > 0)
    return (
      <StillIn
        {...{ unfinished, accounts }}
        onClose={() => (closed.length > 0 ? setUnfinished([]) : onClose())}
      />
    );
  if (closed.length > 0)
    return <Renewal account={account} closed={closed} onChange={onChange} onClose={onClose} />;

  const remove = async ({ falling, spare }: Outlook, fields: Fields): Promise<void> => {
    let [revoked, left]: [string[], Shortfall[]] = [[], []];
    if (everywhere) {
      const result = await keyfold.removeEverywhere(person.id);
      if (result.removed.includes(account.id)) revoked = [...falling, ...spare].map(({ id }) => id);
      left = result.unfinished;
    } else {
      const keep = spare.map(({ id }) => id).filter((id) => fields(id) !== "");
      ({ revoked } = await account.removeMember(person.id, { keep }));
    }
    onChange();
    setUnfinished(left);
    if (left.length === 0) toast(t("member.removed", "Removed."));
    const isWanted = ({ id, email, role }: Invitation): boolean =>
      revoked.includes(id) && (email === null || email !== person.email) && mayManage(account.role, role);
    const wanted = [...falling, ...spare].filter(isWanted);
    if (wanted.length > 0) setClosed(wanted);
    else if (left.length === 0) onClose();
  };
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
          secondary={<Dismiss />}
        >
          <Links {...outlook} mayKeep={!everywhere} />
          {accounts.length > 1 && (
            <Checkbox
              label={t("removal.everywhere", "Remove from all my {accounts}")}
              hint={
                everywhere &&
                t("removal.everywhere.hint", "The invitations that they may have stop working there too.")
              }
              checked={everywhere}
              onChange={(event) => setEverywhere(event.currentTarget.checked)}
            />
          )}
        </Form>
      )}
    </Dialog>
  );
}

async function lookAhead(account: Account, id: string): Promise<Outlook> {
  const [all, members, { revoked, stillOpen }] = await Promise.all([
    account.invitations(),
    account.members(),
    account.previewRemoval(id),
  ]);
  const falling = revoked.length > 0 ? (await account.previewRemoval(id, { keep: revoked })).revoked : [];
  const among = (ids: string[]): Invitation[] => openAmong(all, ids);
  return {
    falling: among(falling),
    spare: among(revoked.filter((each) => !falling.includes(each))),
    stillOpen: among(stillOpen),
    members,
  };
}

function Links({ falling, spare, stillOpen, members, mayKeep }: Outlook & { mayKeep: boolean }): VNode {
  const count = falling.length + spare.length;
  const keepBox = (invitation: Invitation): VNode | false =>
    mayKeep &&
    spare.includes(invitation) && <Checkbox label={t("removal.keep", "Keep")} name={invitation.id} />;
  return (
    <>
      {count > 0 && (
        <Closing invitations={[...falling, ...spare]} members={members} beside={keepBox}>
          {t(
            "removal.closes",
            {
              one: "This invitation stops working, in case they have it. You can make a new one afterwards.",
              other:
                "These {count} invitations stop working, in case they have any. You can make new ones afterwards.",
            },
            { count },
          )}
        </Closing>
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

function StillIn({
  unfinished,
  accounts,
  onClose,
}: {
  unfinished: Shortfall[];
  accounts: AccountSummary[];
  onClose: () => void;
}): VNode {
  return (
    <Dialog title={t("removal.left", "Not removed everywhere")} onClose={onClose}>
      <p>{t("removal.left.about", "They may still be in these:")}</p>
      <ul class="rows boxed">
        {unfinished.map(({ accountId, error }) => (
          <li key={accountId} class="row">
            <span class="lines">
              <Own strong>{accounts.find(({ id }) => id === accountId)?.name}</Own>
              <span class="muted">{explain(error)}</span>
            </span>
          </li>
        ))}
      </ul>
      <Dismiss>{t("done", "Done")}</Dismiss>
    </Dialog>
  );
}
