import type { Keyfold, LostAccount } from "keyfold";
import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { useLoad, usePoll } from "../../../ui/async.ts";
import { Form } from "../../../ui/form.tsx";
import { formatDay, formatMoment, listOf } from "../../../ui/locale.ts";
import { Failure, FormPage, Loading, Outcome } from "../../../ui/page.tsx";
import { roleWords, SafetyNumber } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, Home, useHost } from "../host.tsx";

interface Overview {
  lost: LostAccount[];
  /** Those that were lost when the page opened, and are the user's again. */
  regained: { id: string; name: string }[];
}

/** After starting over: asking the others for one's place in each shared account, and waiting for them. */
export function ReturnPage(): VNode {
  const { keyfold, arriveIn } = useHost();
  const seen = useRef(new Set<string>());
  const { value, error, reload } = useLoad(() => look(keyfold, seen.current));
  usePoll(reload, value?.lost.some(({ status }) => status === "awaiting_approval") ? 3000 : null);
  if (!value) return error ? <Failure error={error} retry={reload} /> : <Loading />;

  const { lost, regained } = value;
  const entrances = regained.map(({ id, name }) => (
    <button key={id} type="button" class="button primary" onClick={() => arriveIn(id)}>
      <span>{tx("return.open", "Open {name}", { name: <Own>{name}</Own> })}</span>
    </button>
  ));
  if (lost.length === 0) {
    return regained.length > 0 ? (
      <Outcome icon="check" tone="good" title={t("return.done", "You’re back in")}>
        <p>{t("return.done.about", "You have your place again, and can read everything that is there.")}</p>
        {entrances}
      </Outcome>
    ) : (
      <Outcome icon="search" title={t("return.nothing", "There is nothing to ask for")}>
        <p>
          {t(
            "return.nothing.about",
            "No shared {account} has a place that others can give back to you. You can still be invited again.",
          )}
        </p>
        <Home />
      </Outcome>
    );
  }

  const ask = async (): Promise<void> => {
    await keyfold.askToReturn();
    reload();
  };
  const open = lost.filter(({ status }) => status !== "no_approver");
  const asked = open.some(({ status }) => status !== "not_asked");
  return (
    <FormPage title={t("return.title", "Get back into your shared {accounts}")}>
      {entrances}
      {asked ? (
        <p>
          {tx(
            "return.asked",
            "Call or meet someone from the {account}, and ask them to open <b>Members</b>. Read them the safety number, so they know that it’s you.",
          )}
        </p>
      ) : (
        <p>
          {t(
            "return.count",
            { one: "You were in {count} shared {account}.", other: "You were in {count} shared {accounts}." },
            { count: lost.length },
          )}{" "}
          {open.length > 0 &&
            t(
              "return.about",
              "Someone there can let you back in with the role that you had, once you have read them a safety number. Names stay locked until then.",
            )}
        </p>
      )}
      <ul class="stack">
        {lost.map((account) => (
          <Place key={account.accountId} account={account} />
        ))}
      </ul>
      {asked && open.length > 1 && (
        <p class="hint">
          {t(
            "return.halves",
            "The numbers begin alike, since the first half stands for you. Read out all of it.",
          )}
        </p>
      )}
      {open.some(({ status }) => status !== "awaiting_approval") && (
        <Form
          submit={asked ? t("return.again", "Ask again") : t("return.ask", "Ask to come back")}
          onSubmit={ask}
        />
      )}
      <Go class="aside text-button">{t("return.back", "Back to your {accounts}")}</Go>
    </FormPage>
  );
}

function Place({ account }: { account: LostAccount }): VNode {
  const { role, status, since, approvers, readyAt, safetyNumber } = account;
  return (
    <li class="place stack tight">
      <div class="above-title">
        <span class="lines">
          <span class="strong">
            {approvers.length > 0
              ? tx("return.with", "{Account} with {names}", { names: <Own>{listOf(approvers)}</Own> })
              : t("return.place", "Shared {account}")}
          </span>
          <span class="muted">{t("return.role", "Your role: {name}", roleWords(role))}</span>
          <span class="muted">
            {t("return.since", "You were in it from {day}", { day: formatDay(since) })}
          </span>
        </span>
        {status === "awaiting_approval" && <span class="badge warn">{t("return.waiting", "Waiting")}</span>}
        {status === "declined" && <span class="badge bad">{t("return.declined", "Declined")}</span>}
      </div>
      {status === "awaiting_approval" && <SafetyNumber value={safetyNumber} />}
      {status === "declined" && (
        <p class="muted">{t("return.declined.about", "Talk to the others before you ask again.")}</p>
      )}
      {status === "no_approver" && (
        <p class="muted">
          {t(
            "return.nobody",
            "Nobody there can let you back in: viewers can’t, nor anyone who has lost their own access. Your old password, recovery key or device brings it back, under your settings. Or ask the others to save a copy for you.",
          )}
        </p>
      )}
      {role === "owner" && (status === "not_asked" || status === "awaiting_approval") && (
        <p class="muted">
          {readyAt
            ? t("return.readyAt", "As the owner, you can be let back in from {time}.", {
                time: formatMoment(readyAt),
              })
            : t("return.wait", "An owner has to wait for a while after asking.")}{" "}
          {t("return.wait.why", "The wait protects you, in case someone else asks in your name.")}
        </p>
      )}
    </li>
  );
}

async function look(keyfold: Keyfold, seen: Set<string>): Promise<Overview> {
  const lost = await keyfold.lostAccounts();
  const ids = new Set(lost.map(({ accountId }) => accountId));
  for (const id of ids) seen.add(id);
  const accounts = seen.size > ids.size ? await keyfold.listAccounts() : [];
  return {
    lost,
    regained: accounts.filter(({ id, error }) => seen.has(id) && !ids.has(id) && error?.reason !== "missing"),
  };
}
