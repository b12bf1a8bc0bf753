// What needs a signed-in person's attention. Failures are not shown, since these are asked for again.

import type { User } from "keyfold";
import type { VNode } from "preact";
import { useLoad, usePoll, useStore } from "../../../ui/async.ts";
import { listOf } from "../../../ui/locale.ts";
import { Notice } from "../../../ui/notice.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { Inbox } from "../joining/inbox.tsx";
import { CorrectAddress } from "../sign-in/correct-address.tsx";
import { RecoveryReminder } from "../sign-in/recovery-reminder.tsx";
import type { View } from "../types.ts";
import { useAccountNames } from "./account-names.ts";
import { Alarms } from "./alarms.tsx";
import { OtherSignUp } from "./other-sign-up.tsx";

export function Notices({ user, remind }: { user: User; remind: boolean }): VNode {
  const { standing, serverInfo } = useHost();
  const [security, info] = [useStore(standing), useStore(serverInfo)];
  // Whoever is signed in while a reset can be undone has the password that it set, and needs no warning.
  const changes = security?.pendingChanges.filter(({ kind }) => kind !== "reset") ?? [];
  const email = <Own>{user.email}</Own>;
  return (
    <div class="notices">
      <Alarms />
      {changes.length > 0 && (
        <Notice icon="warning" action={link("settings", t("notice.changed.button", "Take a look"))}>
          {tx(
            "notice.changed",
            "<b>Your login was changed lately.</b> If that wasn’t you, you can still undo it.",
          )}
        </Notice>
      )}
      {security?.earlierKeysHere && (
        <Notice tone="good" icon="key" action={link("reset", t("notice.keysHere.button", "Start over here"))}>
          {tx(
            "notice.keysHere",
            "<b>This device still has the keys from before you started over.</b> Start over once more, on this device, and your earlier {accounts} come along.",
          )}
        </Notice>
      )}
      {user.hasEarlierIdentity && !security?.unseatedAccounts.length && <LostAccounts />}
      <Inbox />
      <OtherSignUp user={user} />
      {info?.verifiesEmail && !user.emailVerified && (
        <Notice icon="mail" action={link("verify", t("code.enter", "Enter the code"))}>
          {security?.hasCode
            ? tx("notice.verify", "<b>Confirm your email address.</b> We sent a code to {email}.", { email })
            : tx("notice.unverified", "<b>Confirm your email address.</b> We can send a code to {email}.", {
                email,
              })}{" "}
          <CorrectAddress user={user} />
        </Notice>
      )}
      {remind && <Approvals />}
      {remind && <RecoveryReminder user={user} />}
    </div>
  );
}

/** An app that places the notices itself marks these in its own list of accounts. */
function Approvals(): VNode | null {
  const [{ keyfold, memberEdits }, accountName] = [useHost(), useAccountNames()];
  const { value: waiting = [], reload } = useLoad(() => keyfold.approvals(), [useStore(memberEdits)]);
  usePoll(reload, 30_000);
  if (waiting.length === 0) return null;
  return (
    <Notice icon="person">
      {tx("notice.approvals", "<b>Someone waits for your approval.</b> Look among the members of {names}.", {
        names: <Own>{listOf(new Set(waiting.map(({ accountId }) => accountName(accountId))))}</Own>,
      })}
    </Notice>
  );
}

function LostAccounts(): VNode | null {
  const { keyfold } = useHost();
  const { value: lost = [], reload } = useLoad(() => keyfold.lostAccounts());
  usePoll(reload, lost.length > 0 ? 15_000 : null);
  if (lost.length === 0) return null;
  const open = lost.filter(({ status }) => status !== "no_approver");
  const waiting = open.every(({ status }) => status === "awaiting_approval");
  const [label, about] =
    open.length === 0
      ? [
          t("notice.changed.button", "Take a look"),
          t("notice.lost.nobody", "Nobody there can let you back in."),
        ]
      : waiting
        ? [t("notice.lost.see", "See your request"), t("notice.lost.asked", "You have asked to come back.")]
        : [t("notice.lost.button", "Get back in"), t("notice.lost.about", "The others can let you back in.")];
  return (
    <Notice tone="good" icon="person" action={link("return", label)}>
      <strong>
        {t(
          "notice.lost",
          {
            one: "You were in {count} shared {account} before you started over.",
            other: "You were in {count} shared {accounts} before you started over.",
          },
          { count: lost.length },
        )}
      </strong>{" "}
      {about}
    </Notice>
  );
}

function link(view: View, label: string): VNode {
  return (
    <Go class="button small" to={view}>
      {label}
    </Go>
  );
}
