import type { Account, Member } from "keyfold";
import type { VNode } from "preact";
import { AskFirst } from "../../../ui/dialog.tsx";
import { Select } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { nameOf, roleWords } from "../../../ui/person.tsx";
import { readable } from "../../../ui/readable.ts";
import { t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";

/** Whom an owner could make an admin. Nobody if there is one already who still has their keys. */
export function adminCandidates(account: Account, members: Member[]): Member[] {
  const others = members.filter(({ kind, role, lost }) => kind === "member" && role !== "owner" && !lost);
  return account.role === "owner" && !others.some(({ role }) => role === "admin") ? others : [];
}

interface AppointProps {
  account: Account;
  candidates: Member[];
  class: string;
  onChange: () => void;
}

export function AppointAdmin({ account, candidates, class: look, onChange }: AppointProps): VNode {
  const { toast } = useHost();
  const appoint = async (fields: Fields): Promise<void> => {
    await account.changeRole(fields("admin"), "admin");
    onChange();
    toast(t("appoint.done", "The {account} has an admin."));
  };
  return (
    <AskFirst
      label={t("appoint.title", "Choose an admin")}
      class={look}
      title={t("appoint.title", "Choose an admin")}
      submit={t("appoint.submit", "Make admin")}
      onSubmit={appoint}
    >
      <p>
        {t(
          "appoint.about",
          "If you are ever locked out or away for good, the others keep their roles, but nobody can invite or remove anyone. An admin can, and can also let you back in.",
        )}
      </p>
      <Select
        label={t("appoint.whom", "Someone you trust")}
        name="admin"
        hint={t("appoint.hint", "They can {can}. You stay the owner.", roleWords("admin"))}
      >
        {candidates.map(({ id, name, email }) => (
          <option key={id} value={id} translate={false}>
            {nameOf({ name })}
            {email && ` (${readable(email)})`}
          </option>
        ))}
      </Select>
    </AskFirst>
  );
}
