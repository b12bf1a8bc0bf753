import type { Member } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { AskFirst } from "../../../ui/dialog.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { Icon } from "../../../ui/icon.tsx";
import { formatDay } from "../../../ui/locale.ts";
import {
  Avatar,
  type GivenRole,
  mayManage,
  nameOf,
  PersonName,
  RoleBadge,
  RoleField,
  SafetyNumber,
} from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { ConfirmFields, confirm } from "../security/confirm.tsx";
import { Falling } from "./closing.tsx";
import { Compare, type RowProps, Unverify } from "./verify.tsx";

interface MemberRowProps extends RowProps {
  isMe: boolean;
  onRemove: () => void;
}

export function MemberRow({ account, member, onChange, isMe, onRemove }: MemberRowProps): VNode {
  const host = useHost();
  const name = <PersonName person={member} />;
  const row = { account, member, onChange };
  const step = (work: (fields: Fields) => Promise<unknown>, done: string) => async (fields: Fields) => {
    await work(fields);
    onChange();
    host.toast(done);
  };
  return (
    <details>
      <summary class="row">
        <Who member={member} isMe={isMe} />
        <RoleBadge role={member.role} />
        <Icon name="next" />
      </summary>
      <div class="row-body stack tight">
        {member.lost && (
          <p>
            {t(
              "member.lost.about",
              "They started over or deleted their login, so they may no longer have access. If they ask to return, the request shows here.",
            )}
          </p>
        )}
        <p class="muted">
          {t("member.since", "Here since {day}.", { day: formatDay(member.since) })}{" "}
          {isMe
            ? t("member.ownNumber", "Others see this safety number for you.")
            : t(
                "member.theirNumber",
                "If they see the same safety number under their own name, it’s really them.",
              )}
        </p>
        {member.safetyNumber && <SafetyNumber value={member.safetyNumber} />}
        <div class="actions">
          {!isMe && !member.lost && (member.verified ? <Unverify {...row} /> : <Compare {...row} />)}
          {!isMe && mayManage(account.role, member.role) && (
            <>
              <AskFirst
                label={t("member.role", "Change role")}
                class="small"
                title={tx("member.role.title", "Change the role of {name}", { name })}
                submit={t("member.role", "Change role")}
                onSubmit={step(
                  async (fields) => {
                    if (fields("role") !== member.role)
                      await account.changeRole(member.id, fields("role") as GivenRole);
                  },
                  t("member.role.done", "Role changed."),
                )}
              >
                <NewRole account={account} member={member} />
              </AskFirst>
              {account.role === "owner" && !member.lost && (
                <AskFirst
                  label={t("member.owner", "Make owner")}
                  class="small"
                  title={tx("member.owner.title", "Make {name} the owner?", { name })}
                  submit={t("member.owner.submit", "Hand over")}
                  tone="danger"
                  onSubmit={step(
                    (fields) => confirm(host, fields).then(() => account.transferOwnership(member.id)),
                    t("member.owner.done", "The {account} has a new owner."),
                  )}
                >
                  <p>
                    {tx(
                      "member.owner.about",
                      "{AnAccount} has one owner. You become an admin, and only {name} can give it back.",
                      { name },
                    )}
                  </p>
                  <Falling account={account} id={member.id} becomes="owner" />
                  <ConfirmFields />
                </AskFirst>
              )}
              <button type="button" class="button small risky" aria-haspopup="dialog" onClick={onRemove}>
                {t("remove", "Remove")}
              </button>
            </>
          )}
        </div>
      </div>
    </details>
  );
}

export function Who({ member, isMe = false }: { member: Member; isMe?: boolean }): VNode {
  return (
    <>
      <Avatar name={nameOf(member)} />
      <span class="lines">
        <span>
          <PersonName person={member} />
          {isMe && <span class="muted"> {t("member.you", "(you)")}</span>}
        </span>
        {member.email && !member.replaces && (
          <span class="muted">
            <Own>{member.email}</Own>
            {!member.emailVerified && !member.lost && ` · ${t("member.unconfirmed", "unconfirmed")}`}
          </span>
        )}
        {member.kind === "member" && <Marks member={member} isMe={isMe} />}
      </span>
    </>
  );
}

function Marks({ member, isMe }: { member: Member; isMe: boolean }): VNode {
  const { lost, verified, changed, vouchedBy } = member;
  return (
    <>
      {lost && <span class="mark bad">{t("member.lost", "Lost access")}</span>}
      {changed && (
        <span class="mark warn">
          {changed.kind === "name"
            ? t("member.newName", "New name or address")
            : t("member.newKeys", "New safety number")}
        </span>
      )}
      {verified && !isMe && !lost && !changed && (
        <span class="mark good">{t("member.verified", "Verified by you")}</span>
      )}
      {vouchedBy && (
        <span class="muted">
          {tx("member.vouched", "Vouched for by {who}", { who: <PersonName person={vouchedBy} plain /> })}
        </span>
      )}
    </>
  );
}

function NewRole({ account, member }: Omit<RowProps, "onChange">): VNode {
  const [role, setRole] = useState(member.role as GivenRole);
  return (
    <>
      <RoleField giver={account.role} value={role} onChange={setRole} />
      <Falling account={account} id={member.id} becomes={role} />
    </>
  );
}
