// Whom an invitation goes to without a link, and which other accounts it is for.

import type { Account, KnownPerson } from "keyfold";
import type { VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { Checkbox, Select } from "../../../ui/fields.tsx";
import { manages } from "../../../ui/person.tsx";
import { Own, t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";

interface KnownProps {
  account: Account;
  /** With other accounts chosen, a member of this one can be invited too. */
  reachesFurther: boolean;
  value: KnownPerson | undefined;
  onChange: (person: KnownPerson | undefined) => void;
}

/** The dialog works without this list and the next, so a failure to load one is not shown. */
export function KnownPeople({ account, reachesFurther, value, onChange }: KnownProps): VNode | null {
  const { keyfold } = useHost();
  const { value: [known, members] = [[], []] } = useLoad(() =>
    Promise.all([keyfold.knownPeople(), account.members()]),
  );
  const here = new Set(members.map(({ id }) => id));
  const people = known.filter(({ id }) => reachesFurther || id === value?.id || !here.has(id));
  if (people.length === 0) return null;
  return (
    <Select
      label={t("invite.known", "Someone you know")}
      hint={value && t("invite.known.hint", "No link is needed. They find the invitation when they sign in.")}
      value={value?.id ?? ""}
      onChange={(event) => onChange(people.find(({ id }) => id === event.currentTarget.value))}
    >
      <option value="">{t("invite.known.none", "No, someone new")}</option>
      {people.map(({ id, name, email }) => (
        <option key={id} value={id} translate={false}>
          {[name, email].filter(Boolean).join(", ")}
        </option>
      ))}
    </Select>
  );
}

interface OthersProps {
  account: Account;
  value: string[];
  onChange: (ids: string[]) => void;
}

export function OtherAccounts({ account, value, onChange }: OthersProps): VNode | null {
  const { keyfold } = useHost();
  const { value: all = [] } = useLoad(() => keyfold.listAccounts());
  const others = all.filter(({ id, role, error }) => id !== account.id && !error && role && manages(role));
  if (others.length === 0) return null;
  const [ids, hasAll] = [others.map(({ id }) => id), value.length === others.length];
  return (
    <details class="options">
      <summary>
        {t("invite.others", "More {accounts}")}
        <span class="muted">{t("invite.others.count", "{count} chosen", { count: value.length })}</span>
      </summary>
      <div class="stack tight">
        {others.length > 1 && (
          <Checkbox
            label={t("invite.others.all", "All of them")}
            checked={hasAll}
            onChange={() => onChange(hasAll ? [] : ids)}
          />
        )}
        {others.map(({ id, name }) => (
          <Checkbox
            key={id}
            label={<Own>{name}</Own>}
            checked={value.includes(id)}
            onChange={({ currentTarget: { checked } }) =>
              onChange(ids.filter((each) => (each === id ? checked : value.includes(each))))
            }
          />
        ))}
      </div>
    </details>
  );
}
