// What needs a signed-in person's attention. Failures are not shown, since these are asked for again.

import type { User } from "keyfold";
import type { VNode } from "preact";
import { useLoad, usePoll, useStore } from "../../../ui/async.ts";
import { Notice } from "../../../ui/notice.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { Inbox } from "../joining/inbox.tsx";
import { CorrectAddress } from "../sign-in/correct-address.tsx";
import { RecoveryReminder } from "../sign-in/recovery-reminder.tsx";
import type { View } from "../types.ts";
import { Alarms } from "./alarms.tsx";
import { OtherSignUp } from "./other-sign-up.tsx";

export function Notices({ user, remind }: { user: User; remind: boolean }): VNode {
  const { standing, serverInfo } = useHost();
  const [security, info] = [useStore(standing), useStore(serverInfo)];
  // Whoever is signed in while a reset can be undone has the password that it set, and needs no warning.
  const changes = security?.pendingChanges.filter(({ kind }) => kind !== "reset") ?? [];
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
          {tx("notice.verify", "<b>Confirm your email address.</b> We sent a code to {email}.", {
            email: <Own>{user.email}</Own>,
          })}{" "}
          <CorrectAddress user={user} />
        </Notice>
      )}
      {remind && <RecoveryReminder user={user} />}
    </div>
  );
}

function LostAccounts(): VNode | null {
  const { keyfold } = useHost();
  const { value: lost = [], reload } = useLoad(() => keyfold.lostAccounts());
  usePoll(reload, lost.length > 0 ? 15_000 : null);
  if (lost.length === 0) return null;
  const waiting = lost.every(({ status }) => status === "awaiting_approval");
  const label = waiting ? t("notice.lost.see", "See your request") : t("notice.lost.button", "Get back in");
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
      {waiting
        ? t("notice.lost.asked", "You have asked to come back.")
        : t("notice.lost.about", "The others can let you back in.")}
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
