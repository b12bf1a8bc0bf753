import type { Account, Invitation, Invite, InviteOptions, KnownPerson } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction, useLoad, usePoll } from "../../../ui/async.ts";
import { Dialog, Dismiss } from "../../../ui/dialog.tsx";
import { ActionButton } from "../../../ui/form.tsx";
import { Icon } from "../../../ui/icon.tsx";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { DeliveryNote, isUnderWay } from "../members/delivery.tsx";
import { SharePanel } from "./share-panel.tsx";

export type Outcome = { email: string | null } & ({ invite: Invite } | { problem: string });

export interface Report {
  outcomes: Outcome[];
  terms: InviteOptions;
  skipped: string[];
  person: KnownPerson | undefined;
  /** How many accounts it is for beside this one. */
  others: number;
}

interface ReportProps {
  account: Account;
  report: Report;
  onClose: () => void;
}

/** What became of each address, and the means to pass each invitation on. */
export function InviteReport({ account, report, onClose }: ReportProps): VNode {
  const { terms, skipped, person, others } = report;
  const accountName =
    others > 0
      ? t("report.andMore", "{name} and {count} more", { name: account.name, count: others })
      : account.name;
  const [outcomes, setOutcomes] = useState(report.outcomes);
  const { value: invitations = [], reload } = useLoad(() => account.invitations(), [outcomes]);
  usePoll(reload, invitations.some(({ delivery }) => isUnderWay(delivery)) ? 2000 : null);
  const renewing = useAction();

  const renew = async (old: Outcome): Promise<void> => {
    const invite = await account.invite({ ...terms, email: old.email, reuse: false });
    setOutcomes((all) => all.map((outcome) => (outcome === old ? { email: old.email, invite } : outcome)));
  };
  const listingOf = (invite: Invite): Invitation | undefined =>
    invitations.find(({ id, bundleId }) => [id, bundleId].includes(invite.id));
  const details = (outcome: Outcome & { invite: Invite }): VNode => {
    const { invite, email } = outcome;
    if (person)
      return (
        <p>
          {tx(
            "report.inbox",
            "It waits for {name}, who can accept or decline it. There is no link to pass on.",
            { name: <Own strong>{person.name}</Own> },
          )}
        </p>
      );
    const listed = listingOf(invite);
    const another = (
      <ActionButton action={renewing} class="small" onClick={() => renew(outcome)}>
        {t("report.another", "Make another")}
      </ActionButton>
    );
    return (
      <div class="stack">
        {invite.reused && (
          <Notice action={another}>
            {t("report.same", "This address already had an open invitation, so this is the same one again.")}
          </Notice>
        )}
        <ErrorNotice error={renewing.error} />
        {others > 0 && (
          <p class="hint">
            {t(
              "report.once",
              "It is for all the {accounts} that you chose. Copy it now: it is not shown again.",
            )}
          </p>
        )}
        {outcomes.length === 1 && <DeliveryNote delivery={listed?.delivery} />}
        <SharePanel
          {...invite}
          accountName={accountName}
          email={email}
          maxUses={listed?.maxUses ?? terms.maxUses ?? 1}
          approval={listed?.approval ?? terms.approval ?? false}
        />
      </div>
    );
  };

  const [first] = outcomes;
  const made = outcomes.filter((outcome) => "invite" in outcome).length;
  const single = outcomes.length === 1 && first && "invite" in first ? first : null;
  return (
    <Dialog
      title={
        single
          ? t("report.one", "Your invitation is ready")
          : t("report.many", "{made} of {count} invited", { made, count: outcomes.length })
      }
      onClose={onClose}
    >
      {single ? (
        details(single)
      ) : (
        <ul class="rows boxed">
          {outcomes.map((outcome) => (
            <li key={outcome.email}>
              {"invite" in outcome ? (
                <details name="invited">
                  <summary class="row">
                    <span class="lines">
                      <Own strong>{outcome.email}</Own>
                      <DeliveryNote delivery={listingOf(outcome.invite)?.delivery} />
                    </span>
                    <span class="badge good">
                      {outcome.invite.reused ? t("report.reused", "Reused") : t("report.ready", "Ready")}
                    </span>
                    <Icon name="next" />
                  </summary>
                  <div class="row-body">{details(outcome)}</div>
                </details>
              ) : (
                <div class="row">
                  <span class="lines">
                    <Own strong>{outcome.email}</Own>
                    <span class="muted">{outcome.problem}</span>
                  </span>
                  <span class="badge bad">{t("report.failed", "Not invited")}</span>
                </div>
              )}
            </li>
          ))}
        </ul>
      )}
      {!single && made > 0 && !terms.sendEmail && (
        <p class="hint">{t("report.unsent", "Nothing was sent. Open each one to pass its link on.")}</p>
      )}
      {skipped.length > 0 && (
        <p class="hint">
          {tx("report.skipped", "Passed over, with no address in it: {text}", {
            text: <Own>{skipped.join(", ")}</Own>,
          })}
        </p>
      )}
      <Dismiss>{t("done", "Done")}</Dismiss>
    </Dialog>
  );
}
