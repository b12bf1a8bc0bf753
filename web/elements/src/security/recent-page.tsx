import type { Account, AccountRecord, Person, RecentActivity, RecordChange, Secured } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction, useLoad } from "../../../ui/async.ts";
import { ActionButton } from "../../../ui/form.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { Loading, Section, Title } from "../../../ui/page.tsx";
import { Avatar, nameOf, PersonName, roleWords } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { Timeline, useFirstFew } from "../members/activity.tsx";
import { RemovalDialog } from "../members/removing.tsx";
import { ChangeList } from "./change-list.tsx";
import { UndoSince } from "./undo-since.tsx";
import { Unfinished } from "./unfinished.tsx";

/** What was done in the user's name lately, which may have been done with a lost device. */
export function RecentPage({ secured }: { secured: Omit<Secured, "recoveryKey"> | null }): VNode {
  const { keyfold, refreshStanding } = useHost();
  const {
    value: accounts,
    error,
    reload,
  } = useLoad(async () => (await keyfold.recentActivity()).flatMap(lately));
  // Reading the accounts also finishes any that were left over.
  useLoad(async () => (accounts || error) && refreshStanding(), [accounts, error]);
  return (
    <div class="page medium">
      <Title title={t("recent.title", "Was all of this you?")} />
      <p class="muted">
        {t(
          "recent.about",
          "This was done in your name in the last 30 days. Whoever had your device may have done some of it.",
        )}
      </p>
      <Unfinished failed={secured?.unfinished} onFinish={reload} />
      {secured && secured.undone.length > 0 && (
        <Section title={t("recent.login", "Your login")}>
          <ChangeList changes={secured.undone} undone />
        </Section>
      )}
      <ErrorNotice error={error} retry={reload} />
      {!accounts && !error && <Loading />}
      {accounts?.length === 0 && (
        <p class="card">{t("recent.nothing", "Nothing was done in the {accounts} that open here.")}</p>
      )}
      {accounts?.some(({ changes }) => changes.length > 0) && (
        <UndoSince accounts={accounts} onChange={reload} />
      )}
      {accounts?.map((activity) => (
        <InAccount key={activity.accountId} activity={activity} onChange={reload} />
      ))}
      <div class="form-buttons">
        <Go class="button primary">{t("done", "Done")}</Go>
      </div>
    </div>
  );
}

/** Of the records that were written at any time, only those without one may be recent and not among the changes. */
function lately(activity: RecentActivity): RecentActivity[] {
  const { letIn, events, changes } = activity;
  const records = activity.records.filter(({ time }) => time === null);
  return [letIn, events, changes, records].some(({ length }) => length > 0) ? [{ ...activity, records }] : [];
}

function InAccount({ activity, onChange }: { activity: RecentActivity; onChange: () => void }): VNode {
  const { accountId, accountName, letIn, events, changes, records } = activity;
  const [{ keyfold }, opening] = [useHost(), useAction()];
  const [removing, setRemoving] = useState<{ account: Account; person: Person } | null>(null);
  const ask = async (person: Person): Promise<void> =>
    setRemoving({ account: await keyfold.openAccount(accountId), person });
  return (
    <Section title={<Own>{accountName}</Own>}>
      <ErrorNotice error={opening.error} />
      {removing && <RemovalDialog {...removing} onChange={onChange} onClose={() => setRemoving(null)} />}
      {letIn.length > 0 && (
        <div class="part">
          <h3>{t("recent.letIn", "People who were let in")}</h3>
          <ul class="rows">
            {letIn.map((person) => (
              <li key={person.id} class="row">
                <Avatar name={nameOf(person)} />
                <span class="lines">
                  <PersonName person={person} />
                  <span class="muted">
                    {roleWords(person.role).name}
                    {!person.canRemove &&
                      ` · ${t("recent.tellOwner", "if you don’t know them, tell the owner")}`}
                  </span>
                </span>
                {person.canRemove && (
                  <ActionButton action={opening} class="small risky" onClick={() => ask(person)}>
                    {t("remove", "Remove")}
                  </ActionButton>
                )}
              </li>
            ))}
          </ul>
        </div>
      )}
      {events.length > 0 && (
        <div class="part">
          <h3>{t("recent.events", "What was done")}</h3>
          <Timeline events={events} />
        </div>
      )}
      {changes.length > 0 && (
        <div class="part">
          <h3>{t("recent.changes", "What was written or deleted")}</h3>
          <Changes changes={changes} />
        </div>
      )}
      {records.length > 0 && (
        <div class="part">
          <h3>{t("recent.records", "Last written in your name, at any time")}</h3>
          <div class="row-body">
            <Records records={records} />
          </div>
        </div>
      )}
    </Section>
  );
}

function Changes({ changes }: { changes: RecordChange[] }): VNode {
  const { element } = useHost();
  const [shown, more] = useFirstFew(changes, t("recent.more", "Show earlier changes"));
  const line = ({ id, author, value, previous, deleted }: RecordChange): ComponentChildren => {
    const described = element.describeRecord?.({ id, author, value: deleted ? previous : value });
    const what = described ? <Own>{described}</Own> : t("recent.record", "a record");
    if (deleted) return tx("recent.deleted", "<b>Deleted</b> {what}", { what });
    if (previous === undefined) return tx("recent.added", "<b>Added</b> {what}", { what });
    return tx("recent.changed", "<b>Changed</b> {what}", { what });
  };
  return (
    <>
      <ol class="timeline">
        {shown.map((change, index) => (
          <li key={changes.length - index}>
            <p>{line(change)}</p>
            <p class="hint">{change.time && formatMoment(change.time)}</p>
          </li>
        ))}
      </ol>
      {more}
    </>
  );
}

const RECORDS_SHOWN = 20;

/** Only the app knows what its records are. Those that it does not describe are counted. */
function Records({ records }: { records: AccountRecord[] }): VNode {
  const { element } = useHost();
  const described = records
    .flatMap((record) => element.describeRecord?.(record) || [])
    .slice(0, RECORDS_SHOWN);
  const count = records.length - described.length;
  const rest =
    described.length > 0
      ? t("recent.others", { one: "{count} other record", other: "{count} other records" }, { count })
      : t("recent.count", { one: "{count} record", other: "{count} records" }, { count });
  return (
    <ul class="bullets">
      {described.map((text, index) => (
        <li key={index}>
          <Own>{text}</Own>
        </li>
      ))}
      {count > 0 && <li class="muted">{rest}</li>}
    </ul>
  );
}
