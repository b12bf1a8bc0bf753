// What a step does to the open invitations and to the requests that came by them, said before it is taken.

import type { Account, Invitation, Member, Role } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useContext, useLayoutEffect } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { InputError } from "../../../ui/explain.ts";
import { InForm } from "../../../ui/form.tsx";
import { listOf } from "../../../ui/locale.ts";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { nameOf } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Described } from "./renewing.tsx";

interface ChangeProps {
  account: Account;
  id: string;
  /** Null for leaving. */
  becomes: Role | null;
}

/** Goes into the form that gives a member this role. Nothing if no invitation falls. */
export function Falling({ account, id, becomes }: ChangeProps): VNode {
  const look = async (): Promise<{ falling: Invitation[]; members: Member[] }> => {
    const { revoked } = await account.previewChange(id, becomes);
    if (revoked.length === 0) return { falling: [], members: [] };
    const [all, members] = await Promise.all([account.invitations(), account.members()]);
    return { falling: openAmong(all, revoked), members };
  };
  const { value, error, reload } = useLoad(look, [becomes]);
  const { falling = [], members = [] } = value ?? {};
  // The form may be sent before this has loaded, or long after.
  const { checks } = useContext(InForm);
  useLayoutEffect(() => {
    const check = async (): Promise<void> => {
      if ((await look()).falling.every((each) => falling.some(({ id }) => id === each.id))) return;
      reload();
      throw new InputError(
        t("falling.unseen", "This also ends the invitations above. Check them, then go on."),
      );
    };
    checks.add(check);
    return () => void checks.delete(check);
  });
  return (
    <>
      <ErrorNotice error={error} retry={reload} />
      {falling.length > 0 && (
        <Closing invitations={falling} members={members}>
          {t(
            "falling",
            {
              one: "This invitation stops working, since its maker or someone who has it will no longer have the right to it.",
              other:
                "These {count} invitations stop working, since their maker or someone who has them will no longer have the right to them.",
            },
            { count: falling.length },
          )}
        </Closing>
      )}
    </>
  );
}

/** The log also counts as open one whose requests have all been answered. */
export function openAmong(all: Invitation[], ids: string[]): Invitation[] {
  return all.filter(({ id, status }) => ids.includes(id) && (status === "pending" || status === "waiting"));
}

interface ClosingProps {
  invitations: Invitation[];
  members: Member[];
  /** Draws a control beside an invitation. */
  beside?: (invitation: Invitation) => ComponentChildren;
  /** Why they close. */
  children: string;
}

export function Closing({ invitations, members, beside, children }: ClosingProps): VNode {
  return (
    <>
      <p>{children}</p>
      <ul class="rows boxed">
        {invitations.map((invitation) => (
          <li key={invitation.id} class="row">
            <Described invitation={invitation} />
            {beside?.(invitation)}
          </li>
        ))}
      </ul>
      <DeclinedToo ids={invitations.map(({ id }) => id)} members={members} />
    </>
  );
}

export function DeclinedToo({ ids, members }: { ids: string[]; members: Member[] }): VNode | null {
  const waiting = members.filter(
    ({ kind, invitationId }) => kind === "request" && ids.includes(invitationId ?? ""),
  );
  if (waiting.length === 0) return null;
  return (
    <p>
      {tx(
        "falling.requests",
        {
          one: "The request of {names} to join is declined with it.",
          other: "The requests of {names} to join are declined too.",
        },
        { count: waiting.length, names: <Own strong>{listOf(waiting.map(nameOf))}</Own> },
      )}
    </p>
  );
}
