import type { VNode } from "preact";
import { ExportButtons } from "../ledger/export-buttons.tsx";
import { keyfold } from "../session.ts";
import { useLoad } from "../ui/async.ts";
import { AskFirst } from "../ui/dialog.tsx";
import { explain, hasCode } from "../ui/explain.ts";
import { Checkbox } from "../ui/fields.tsx";
import type { Fields } from "../ui/form.tsx";
import { countOf } from "../ui/locale.ts";
import { ErrorNotice, Notice } from "../ui/notice.tsx";
import { Failure, HomeLink, Loading, Outcome } from "../ui/page.tsx";
import { PersonName, ROLES } from "../ui/person.tsx";

interface FailureProps {
  id: string;
  error: unknown;
  reopen: () => void;
}

/** Why an account does not open, or has closed. */
export function AccountFailure({ id, error, reopen }: FailureProps): VNode {
  if (hasCode(error, "forbidden", "not_found", "invalid_request")) {
    return (
      <Outcome icon="lock" title="You’re not in this account">
        <p>
          You may have left or been removed, or the account was deleted. Its owner or an admin can invite you.
        </p>
        <LocalExport id={id} />
        <HomeLink />
      </Outcome>
    );
  }
  if (hasCode(error, "history_rewritten")) {
    return (
      <Outcome icon="warning" title="This account’s history has changed">
        <p>
          The server no longer has everything that this device has seen. That happens when it is restored from
          a backup. Ask whoever runs it before you go on.
        </p>
        <LocalExport id={id} />
        <Rewrite id={id} reopen={reopen} />
        <HomeLink />
      </Outcome>
    );
  }
  if (hasCode(error, "tampered", "unsupported_version")) {
    const title = hasCode(error, "tampered")
      ? "This account failed a safety check"
      : "This account needs a newer app";
    return (
      <Outcome icon="warning" tone="bad" title={title}>
        <p>{explain(error)}</p>
        <p>Reload the page. If this stays, tell whoever runs the server.</p>
        <LocalExport id={id} />
        <HomeLink />
      </Outcome>
    );
  }
  return <Failure error={error} retry={reopen} />;
}

function LocalExport({ id }: { id: string }): VNode | null {
  const { value: copy } = useLoad(() => keyfold.localCopy(id));
  if (!copy) return null;
  return (
    <>
      <p>
        This device’s copy of <bdi class="strong">{copy.name}</bdi> is untouched, and you can save it.
      </p>
      <div class="actions even">
        <ExportButtons name={copy.name} records={() => copy.records} />
      </div>
    </>
  );
}

function Rewrite({ id, reopen }: Omit<FailureProps, "error">): VNode {
  const { value: review, error, reload } = useLoad(() => keyfold.reviewRewrite(id));
  if (!review) return error ? <ErrorNotice error={error} retry={reload} /> : <Loading>Comparing…</Loading>;

  const { undoneRemovals, undoneDemotions, reopenedInvitations, differingRecords } = review;
  const undone = undoneRemovals.length + undoneDemotions.length + reopenedInvitations.length > 0;
  const accept = async (fields: Fields): Promise<void> => {
    await keyfold.acceptRewrite(id, {
      redoRemovals: fields("redo") !== "",
      restoreRecords: fields("restore") !== "",
    });
    reopen();
  };
  return (
    <AskFirst
      label="Review and go on"
      class="primary"
      title="Go on with the server’s history?"
      submit="Go on"
      tone="danger"
      onSubmit={accept}
    >
      <p>This device’s copy is replaced with what the server has now.</p>
      {undone ? (
        <>
          <Notice tone="bad" icon="warning">
            <strong>Access that was taken away is back.</strong>
            <ul class="bullets">
              {undoneRemovals.map((person) => (
                <li key={person.id}>
                  <PersonName person={person} /> is a member again.
                </li>
              ))}
              {undoneDemotions.map((person) => (
                <li key={person.id}>
                  <PersonName person={person} /> has the role {ROLES[person.role].name} again.
                </li>
              ))}
              {reopenedInvitations.length > 0 && (
                <li>{countOf(reopenedInvitations.length, "closed invitation")} can be used again.</li>
              )}
            </ul>
          </Notice>
          <Checkbox
            label="Take that access away again"
            hint="As far as your role allows. Tell the owner about the rest."
            name="redo"
            defaultChecked
          />
        </>
      ) : (
        <p>This device knows of no removal that was undone.</p>
      )}
      {differingRecords.length > 0 && (
        <Checkbox
          label={`Write back ${countOf(differingRecords.length, "record")} from this device`}
          hint="The server lacks them, or has them with other values."
          name="restore"
        />
      )}
    </AskFirst>
  );
}
