import type { Account, Member } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { Notice } from "../../../ui/notice.tsx";
import { PersonName } from "../../../ui/person.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { AppointAdmin, adminCandidates } from "./appoint-admin.tsx";
import { TakeOver } from "./take-over.tsx";
import { ChangeNotice, Compare } from "./verify.tsx";

interface NoticesProps {
  account: Account;
  members: Member[];
  /** Away from the member list, advice takes one quiet line. A change is always shown in full. */
  brief: boolean;
  onChange: () => void;
}

/** What the user should know or do about the people in an account. */
export function MemberNotices({ account, members, brief, onChange }: NoticesProps): VNode {
  const inviter = members.find(
    (each) => each.invitedYou && !each.verified && !each.lost && !each.takeOverAt && !each.changed,
  );
  const candidates = adminCandidates(account, members);
  const owner = members.find(({ role }) => role === "owner");
  const look = brief ? "inline" : "small";
  const advice = (text: ComponentChildren, more: string, action: VNode): VNode =>
    brief ? (
      <div class="advice">
        {text} {action}
      </div>
    ) : (
      <Notice icon="person" action={action}>
        <strong>{text}</strong> {more}
      </Notice>
    );
  return (
    <>
      {members.map(
        (member) =>
          member.kind === "member" &&
          member.changed && (
            <ChangeNotice key={member.id} {...{ account, member, onChange }} change={member.changed} />
          ),
      )}
      {owner?.takeOverAt && !brief && (
        <TakeOver {...{ account, onChange }} owner={owner} from={owner.takeOverAt} />
      )}
      {inviter &&
        advice(
          tx("advice.verify", "You haven’t verified {who}, who invited you.", {
            who: <PersonName person={inviter} plain />,
          }),
          t("advice.verify.why", "Comparing a safety number shows that this is really their {account}."),
          <Compare account={account} member={inviter} onChange={onChange} class={look} />,
        )}
      {candidates.length > 0 &&
        advice(
          t("advice.admin", "Only you can manage this {account}."),
          t("advice.admin.why", "With an admin, the others can carry on if you’re ever locked out."),
          <AppointAdmin account={account} candidates={candidates} onChange={onChange} class={look} />,
        )}
    </>
  );
}
