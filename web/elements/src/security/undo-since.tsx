import type { RecentActivity, RecordChange } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { explain, hasCode, InputError } from "../../../ui/explain.ts";
import { Input } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { Notice } from "../../../ui/notice.tsx";
import { Section } from "../../../ui/page.tsx";
import { own, t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { ConfirmFields, confirm } from "./confirm.tsx";

/** Takes back, in every account, what was done to the records since a time that the person picks. */
export function UndoSince({
  accounts,
  onChange,
}: {
  accounts: RecentActivity[];
  onChange: () => void;
}): VNode {
  const host = useHost();
  const [typed, setTyped] = useState("");
  const [mustConfirm, setMustConfirm] = useState(false);
  const [result, setResult] = useState<{ undone: number; skipped: number } | null>(null);
  const since = new Date(typed).getTime();
  const chosen = ({ changes }: RecentActivity): RecordChange[] =>
    changes.filter(({ time }) => time !== null && time.getTime() >= since);
  const count = accounts.reduce((sum, activity) => sum + chosen(activity).length, 0);

  const undo = async (fields: Fields): Promise<void> => {
    if (count === 0)
      throw new InputError(
        t("recent.undo.nothing", "Nothing was changed in your name since then. Pick an earlier time."),
      );
    if (mustConfirm) await confirm(host, fields);
    const total = { undone: 0, skipped: 0 };
    const failures: string[] = [];
    for (const activity of accounts.filter((each) => chosen(each).length > 0)) {
      try {
        const { undone, skipped } = await (await host.keyfold.openAccount(activity.accountId)).undo(
          chosen(activity),
        );
        [total.undone, total.skipped] = [total.undone + undone.length, total.skipped + skipped.length];
      } catch (error) {
        if (hasCode(error, "confirmation_required")) setMustConfirm(true);
        failures.push(`${own(activity.accountName)}: ${explain(error)}`);
      }
    }
    setResult(total.undone + total.skipped > 0 ? total : null);
    onChange();
    if (failures.length > 0) throw new InputError(failures.join(" "));
    setTyped("");
  };

  return (
    <Section title={t("recent.undo.title", "Undo what wasn’t you")}>
      <div class="padded stack">
        <Form
          submit={
            count > 0
              ? t(
                  "recent.undo.submit",
                  { one: "Undo {count} change", other: "Undo {count} changes" },
                  { count },
                )
              : t("takeBack", "Undo")
          }
          onSubmit={undo}
        >
          <Input
            label={t("recent.undo.since", "When did you last have the device?")}
            hint={t(
              "recent.undo.about",
              "What was written or deleted since then, in your name or by someone who was let in, goes back to how it was. That includes your own changes.",
            )}
            type="datetime-local"
            max="9999-12-31T23:59"
            value={typed}
            onInput={(event) => setTyped(event.currentTarget.value)}
            required
          />
          {mustConfirm && <ConfirmFields />}
        </Form>
        <div role="status">{result && <Result {...result} />}</div>
      </div>
    </Section>
  );
}

function Result({ undone, skipped }: { undone: number; skipped: number }): VNode {
  return (
    <Notice tone={skipped > 0 ? "warn" : "good"} icon={skipped > 0 ? "info" : "check"}>
      {t(
        "recent.undo.done",
        { one: "{count} record is as it was.", other: "{count} records are as they were." },
        { count: undone },
      )}{" "}
      {skipped > 0 &&
        t(
          "recent.undo.skipped",
          {
            one: "{count} was left alone, because someone else has changed it since.",
            other: "{count} were left alone, because someone else has changed them since.",
          },
          { count: skipped },
        )}
    </Notice>
  );
}
