import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { FormDialog } from "../../../ui/dialog.tsx";
import { InputError } from "../../../ui/explain.ts";
import { Checkbox, Input, MAX_NAME, Select } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { Notice } from "../../../ui/notice.tsx";
import { withOwn } from "../../../ui/texts.tsx";
import { type Backup, readBackup, textOf } from "../importing/backup.ts";
import { importBackup } from "../importing/new-account.ts";
import { type Answers, CONVENTIONS } from "../importing/reading.ts";
import { navigate } from "../router.ts";
import { countOf } from "../ui/count.ts";
import { toast } from "../ui/frame.tsx";

const SHOWN = 20;
const QUESTIONS = {
  dates: "What comes first in this file’s dates?",
  amounts: "What comes before the cents?",
};

/** Makes a new account from an export. Whatever could not be read is shown first, and has to be accepted. */
export function ImportDialog({ onClose }: { onClose: () => void }): VNode {
  const [{ file, answers }, setChosen] = useState<{ file?: File | undefined; answers: Answers }>({
    answers: {},
  });
  const read = useMemo(
    async () => file && readBackup(await textOf(file), file.name, answers),
    [file, answers],
  );
  const { value, error } = useLoad(() => read, [read]);
  const shown = error ? undefined : value;
  /** The reading whose doubts the person has accepted. */
  const [accepted, setAccepted] = useState<Backup>();

  const create = async (fields: Fields): Promise<void> => {
    const backup = await read;
    if (!backup) return;
    if ([...backup.questions.keys()].some((topic) => !answers[topic]))
      throw new InputError("This file can be read in two ways. Answer the question above.");
    if (backup.doubts.length > 0 && accepted !== backup)
      throw new InputError("Correct the file and choose it again, or tick “Import it all the same”.");
    navigate(`accounts/${await importBackup(fields("name").trim() || backup.name, backup.records)}`);
    const { transactions, foreign } = backup.counts;
    const others = foreign > 0 ? `, and ${countOf(foreign, "record")} that the ledger can’t show` : "";
    toast(`Imported ${countOf(transactions, "transaction")}${others}.`);
  };
  return (
    <FormDialog title="Import a backup" submit="Import" onSubmit={create} onClose={onClose}>
      <Input
        label="File"
        hint="One that “Export JSON” or “Export CSV” made. It may have been edited."
        type="file"
        accept=".json,.csv,.tsv,.txt,application/json,text/csv"
        // Choosing the same file again, once it is corrected, would otherwise be no change.
        onClick={(event) => {
          event.currentTarget.value = "";
          setChosen({ answers: {} });
        }}
        onChange={(event) => setChosen({ file: event.currentTarget.files?.[0], answers: {} })}
        required
      />
      {[...(shown?.questions ?? [])].map(([topic, example]) => (
        <Select
          key={topic}
          label={QUESTIONS[topic]}
          hint={withOwn(example)}
          value={answers[topic] ?? ""}
          onChange={(event) =>
            setChosen({ file, answers: { ...answers, [topic]: event.currentTarget.value } })
          }
        >
          <option value="">Choose…</option>
          {Object.entries(CONVENTIONS[topic]).map(([convention, words]) => (
            <option key={convention} value={convention}>
              {words}
            </option>
          ))}
        </Select>
      ))}
      {shown && shown.doubts.length > 0 && (
        <>
          <Doubts backup={shown} />
          <Checkbox
            label="Import it all the same"
            checked={accepted === shown}
            onChange={(event) => setAccepted(event.currentTarget.checked ? shown : undefined)}
          />
        </>
      )}
      <Input label="New name (optional)" name="name" dir="auto" autocomplete="off" maxLength={MAX_NAME} />
      <p>It becomes a new account with only you in it. Everything in it counts as written by you.</p>
    </FormDialog>
  );
}

function Doubts({ backup: { doubts, counts } }: { backup: Backup }): VNode {
  const [count, setCount] = useState(SHOWN);
  return (
    <div role="alert">
      <Notice icon="warning">
        <p class="strong">
          This file gives {countOf(counts.transactions, "transaction")}, but not all of it could be read.
        </p>
        <ul class="bullets">
          {doubts.slice(0, count).map((doubt) => (
            <li key={doubt}>{withOwn(doubt)}</li>
          ))}
        </ul>
        {doubts.length > count && (
          <button type="button" class="text-button" onClick={() => setCount(5 * count)}>
            Show more of the {countOf(doubts.length - count, "other")}
          </button>
        )}
      </Notice>
    </div>
  );
}
