import type { AccountRecord, RecentActivity, Secured } from "keyfold";
import type { VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { AskFirst } from "../../../ui/dialog.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { Loading, Section, Title } from "../../../ui/page.tsx";
import { Avatar, nameOf, PersonName, roleWords } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { Timeline } from "../members/activity.tsx";
import { ChangeList } from "./change-list.tsx";
import { Unfinished } from "./unfinished.tsx";

/** What was done in the user's name lately, which may have been done with a lost device. */
export function RecentPage({ secured }: { secured: Omit<Secured, "recoveryKey"> | null }): VNode {
  const { keyfold, refreshStanding } = useHost();
  const { value: accounts, error, reload } = useLoad(() => keyfold.recentActivity());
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
      {accounts?.map((activity) => (
        <InAccount key={activity.accountId} activity={activity} onChange={reload} />
      ))}
      <div class="form-buttons">
        <Go class="button primary">{t("done", "Done")}</Go>
      </div>
    </div>
  );
}

function InAccount({ activity, onChange }: { activity: RecentActivity; onChange: () => void }): VNode {
  const { accountId, accountName, letIn, events, records } = activity;
  const { keyfold, toast } = useHost();
  const remove = async (id: string): Promise<void> => {
    await (await keyfold.openAccount(accountId)).removeMember(id);
    onChange();
    toast(t("member.removed", "Removed."));
  };
  return (
    <Section title={<Own>{accountName}</Own>}>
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
                  <AskFirst
                    label={t("remove", "Remove")}
                    class="small risky"
                    title={tx("member.remove.title", "Remove {name}?", {
                      name: <PersonName person={person} />,
                    })}
                    submit={t("remove", "Remove")}
                    tone="danger"
                    onSubmit={() => remove(person.id)}
                  >
                    <p>
                      {tx(
                        "recent.remove.about",
                        "They can’t read anything that is written in {name} from now on. If that turns out to be a mistake, invite them again.",
                        { name: <Own strong>{accountName}</Own> },
                      )}
                    </p>
                  </AskFirst>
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
