import type { Account, Member } from "keyfold";
import type { VNode } from "preact";
import { AskFirst } from "../../../ui/dialog.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { Notice } from "../../../ui/notice.tsx";
import { PersonName } from "../../../ui/person.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { ConfirmFields, confirm } from "../security/confirm.tsx";

interface TakeOverProps {
  account: Account;
  owner: Member;
  from: Date;
  onChange: () => void;
}

/** For an account whose owner is disabled or erased. */
export function TakeOver({ account, owner, from, onChange }: TakeOverProps): VNode {
  const host = useHost();
  const [isDue, name] = [
    from.getTime() <= host.keyfold.now(),
    <PersonName key="name" person={owner} plain />,
  ];
  const takeOver = async (fields: Fields): Promise<void> => {
    await confirm(host, fields);
    await account.takeOver();
    onChange();
    host.toast(t("takeOver.done", "You’re the owner now."));
  };
  const action = isDue && account.role === "admin" && (
    <AskFirst
      label={t("takeOver", "Take over")}
      class="small"
      title={t("takeOver.title", "Become the owner?")}
      submit={t("takeOver", "Take over")}
      tone="danger"
      onSubmit={takeOver}
    >
      <p>
        {tx(
          "takeOver.about",
          "{name} is removed, and open invitation links stop working. Every member sees that you did this.",
          { name },
        )}
      </p>
      <ConfirmFields />
    </AskFirst>
  );
  return (
    <Notice icon="person" action={action || undefined}>
      <strong>{t("takeOver.gone", "The owner can no longer sign in.")}</strong>{" "}
      {isDue
        ? t("takeOver.now", "An admin can take over.")
        : t("takeOver.later", "Unless they come back, an admin can take over after {time}.", {
            time: formatMoment(from),
          })}
    </Notice>
  );
}
