import type { Account, Member, User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad, usePoll } from "../../../ui/async.ts";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { Loading, Section } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { ActivityView, PastInvitations } from "./activity.tsx";
import { isUnderWay } from "./delivery.tsx";
import { InvitationRow } from "./invitation-row.tsx";
import { MemberRow } from "./member-row.tsx";
import { RemovalDialog } from "./removing.tsx";
import { RequestRow } from "./request-row.tsx";
import { UncheckedAddresses } from "./unchecked-addresses.tsx";

interface MembersProps {
  account: Account;
  /** Changes whenever the members may have. */
  membership: number;
  user: User;
  /** Asks for `membership` to change. */
  onChange: () => void;
}

export function MembersView({ account, membership, user, onChange }: MembersProps): VNode {
  const { value, error, reload } = useLoad(
    () => Promise.all([account.members(), account.invitations(), account.activity()]),
    [membership],
  );
  const [removing, setRemoving] = useState<Member | null>(null);
  // Expiry and the fate of a mail are no events of the account's.
  usePoll(reload, error || value?.[0].some(({ delivery }) => isUnderWay(delivery)) ? 2000 : 30_000);
  if (!value) return error ? <ErrorNotice error={error} retry={reload} /> : <Loading />;

  const [members, invitations, activity] = value;
  const invitationById = new Map(invitations.map((invitation) => [invitation.id, invitation]));
  return (
    <>
      <UncheckedAddresses />
      <ErrorNotice error={error} retry={reload} />
      <div class="columns">
        <div class="stack loose">
          <Section title={t("members.people", "People")}>
            <ul class="rows" aria-label={t("members.people", "People")}>
              {members.map((member) => {
                const row = { account, member, onChange };
                return (
                  <li key={`${member.kind} ${member.id}`}>
                    {member.kind === "member" && (
                      <MemberRow {...row} isMe={member.id === user.id} onRemove={() => setRemoving(member)} />
                    )}
                    {member.kind === "request" && <RequestRow {...row} />}
                    {member.kind === "invitation" && (
                      <InvitationRow {...row} invitation={invitationById.get(member.id)} members={members} />
                    )}
                  </li>
                );
              })}
            </ul>
          </Section>
          <PastInvitations invitations={invitations.filter(({ status }) => status !== "pending")} />
        </div>
        <ActivityView activity={activity} />
      </div>
      {removing && (
        <RemovalDialog
          account={account}
          person={removing}
          onChange={onChange}
          onClose={() => setRemoving(null)}
        />
      )}
    </>
  );
}
