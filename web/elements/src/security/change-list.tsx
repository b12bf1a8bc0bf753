import type { ChangeKind, PendingChange } from "keyfold";
import type { VNode } from "preact";
import { formatMoment } from "../../../ui/locale.ts";
import { Own, t } from "../../../ui/texts.tsx";

const CHANGES: Record<ChangeKind, () => string> = {
  recovery_key_replaced: () => t("change.recovery_key_replaced", "Your recovery key was replaced"),
  passkey_added: () => t("change.passkey_added", "A passkey was added"),
  passkey_removed: () => t("change.passkey_removed", "A passkey was removed"),
  recovered: () => t("change.recovered", "A recovery key was used to set a new password"),
  revived: () => t("change.revived", "An earlier password, passkey or recovery key was used"),
  reset: () => t("change.reset", "Your login was started over by email"),
  email_changed: () => t("change.email_changed", "Your email address was changed"),
  account_deleted: () => t("change.account_deleted", "{AnAccount} of yours was deleted"),
  user_deleted: () => t("change.user_deleted", "Your login was deleted"),
};

/** Whether the present password came with this change, so that it makes nothing final yet. */
export function isOfPassword({ kind }: PendingChange): boolean {
  return kind === "reset" || kind === "recovered";
}

/** Changes to a login, newest first. */
export function ChangeList({ changes, undone }: { changes: PendingChange[]; undone?: boolean }): VNode {
  return (
    <ul class="rows">
      {[...changes].reverse().map(({ kind, at, settlesAt, device }, index) => (
        <li key={changes.length - index} class="row">
          <span class="lines">
            <span class="strong">{CHANGES[kind]?.() ?? t("change.other", "Your login was changed")}</span>
            <span class="muted">
              {formatMoment(at)} · <Own>{device}</Own>
            </span>
            {!undone && (
              <span class="muted">
                {t("change.until", "Can be undone until {time}", { time: formatMoment(settlesAt) })}
              </span>
            )}
          </span>
          {undone && <span class="badge good">{t("change.undone", "Undone")}</span>}
        </li>
      ))}
    </ul>
  );
}
