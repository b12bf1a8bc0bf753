// Whom an invitation goes to without a link, and which other accounts it is for.

import type { Account, AccountSummary, Keyfold, KnownPerson, Member } from "keyfold";
import type { VNode } from "preact";
import { Checkbox, Select } from "../../../ui/fields.tsx";
import { manages } from "../../../ui/person.tsx";
import { readable } from "../../../ui/readable.ts";
import { Own, t } from "../../../ui/texts.tsx";

export interface Reach {
  known: KnownPerson[];
  members: Member[];
  /** The other accounts that the user may invite to. */
  others: AccountSummary[];
}

/** The dialog works without these lists, so a failure to load one is not shown. */
export async function loadReach(keyfold: Keyfold, account: Account): Promise<Reach> {
  const [[known, members], all] = await Promise.all([
    Promise.all([keyfold.knownPeople(), account.members()]).catch((): [[], []] => [[], []]),
    keyfold.listAccounts().catch(() => []),
  ]);
  return { known, members, others: all.filter(({ id, role }) => id !== account.id && role && manages(role)) };
}

interface KnownProps {
  reach: Reach;
  /** With other accounts chosen, a member of this one can be invited too. */
  reachesFurther: boolean;
  value: KnownPerson | undefined;
  onChange: (person: KnownPerson | undefined) => void;
}

export function KnownPeople({
  reach: { known, members },
  reachesFurther,
  value,
  onChange,
}: KnownProps): VNode | null {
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
          {readable([name, email].filter(Boolean).join(", "))}
        </option>
      ))}
    </Select>
  );
}

interface OthersProps {
  reach: Reach;
  value: string[];
  onChange: (ids: string[]) => void;
}

export function OtherAccounts({ reach: { others }, value, onChange }: OthersProps): VNode | null {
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
