import type { User } from "keyfold";
import type { VNode } from "preact";
import { useStore } from "../../../ui/async.ts";
import { secretOf } from "../../../ui/credentials.tsx";
import { AskFirst } from "../../../ui/dialog.tsx";
import { Checkbox } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { Notice } from "../../../ui/notice.tsx";
import { Setting } from "../../../ui/page.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { forgetLinkSecrets } from "../link-secrets.ts";
import { isOfPassword } from "../security/change-list.tsx";
import { ConfirmFields, confirm, UnderstoodField } from "../security/confirm.tsx";

/** After a reset, deleting may leave the earlier login, and may not be final yet. Both are said beforehand. */
export function DeleteUser({ user }: { user: User }): VNode {
  const host = useHost();
  const { keyfold, reportChange, standing, refreshStanding } = host;
  const [security, secret] = [useStore(standing), secretOf(user)];
  const stays = security?.earlierLoginStays ?? user.hasEarlierIdentity;
  const waits = !!security && !security.fresh && security.pendingChanges.some(isOfPassword);

  const remove = async (fields: Fields): Promise<void> => {
    await confirm(host, fields);
    const done = (await fields.cancellably(refreshStanding)).earlierLoginStays
      ? t("deleteUser.doneInPart", "Your login is deleted, but not the one from before you started over.")
      : t("deleteUser.done", "Your login is deleted.");
    reportChange(done, await keyfold.deleteUser());
    forgetLinkSecrets();
    host.done();
  };
  return (
    <Setting
      title={t("deleteUser.setting", "Delete your login")}
      about={
        stays
          ? t("deleteUser.keeps", "Your name and address stay, with your login from before you started over.")
          : t("deleteUser.erases", "Your name and address are erased from this server.")
      }
    >
      <AskFirst
        label={t("deleteUser", "Delete login")}
        class="risky"
        title={t("deleteUser.title", "Delete your login?")}
        submit={t("deleteUser.submit", "Delete my login")}
        tone="danger"
        onSubmit={remove}
      >
        <p>
          {t(
            "deleteUser.about",
            "You leave every shared {account}, where what you wrote stays. {Accounts} that only you are in are deleted, and so is anything that this device has not sent.",
          )}
        </p>
        {stays && (
          <Notice icon="warning">
            {tx(
              "deleteUser.stays",
              "<b>Your login from before you started over is not deleted.</b> Its {secret} and recovery key still sign in, its {accounts} stay, and the people in them still see your name and address. To erase that too, first bring it back with the old key or {secret}, or ask whoever runs this server.",
              { secret },
            )}
          </Notice>
        )}
        {waits ? (
          <>
            <p>
              {t(
                "deleteUser.waits",
                "Your {secret} is new, so the server erases nothing until a waiting period is over. Signing in before then brings your login back, though not its places in shared {accounts}.",
                { secret },
              )}
            </p>
            <Checkbox label={t("deleteUser.understood", "I understand")} name="understood" required />
          </>
        ) : (
          <UnderstoodField />
        )}
        <ConfirmFields />
      </AskFirst>
    </Setting>
  );
}
