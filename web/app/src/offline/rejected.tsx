// Changes that were made on this device and can never be saved as they are.

import type { Account, ListedRecord, RejectedWrite } from "keyfold";
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useAction } from "../../../ui/async.ts";
import { AskFirst } from "../../../ui/dialog.tsx";
import { explain, hasCode, InputError } from "../../../ui/explain.ts";
import { ActionButton } from "../../../ui/form.tsx";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { own, withOwn } from "../../../ui/texts.tsx";
import { describeValue } from "../ledger/describe.ts";
import { type Ledger, readLedger, SETTINGS } from "../ledger/ledger.ts";
import { countOf } from "../ui/count.ts";
import { type Choice, choicesIn, isMoot } from "./choices.ts";
import { withdrawAnnouncement } from "./outcome.ts";

const SHOWN = 20;

interface RejectedProps {
  account: Account;
  /** Whether sending one again could work. */
  writable: boolean;
  names: Map<string, string>;
}

/** Each stays until its writer has sent it again or let it go. */
export function Rejected({ account, writable, names }: RejectedProps): VNode | null {
  const { rejected, records } = account.snapshot();
  const all = choicesIn(rejected);
  const moot = all.filter(({ writes }) => writes.every((write) => isMoot(write, account)));
  const choices = all.filter((choice) => !moot.includes(choice));
  useEffect(() => {
    // If that fails they stay hidden, and the next drawing tries again.
    for (const key of moot.flatMap(({ keys }) => keys)) account.dismissRejected(key).catch(() => {});
  }, [rejected, moot.length]);
  if (choices.length === 0) return null;
  const ids = new Set(rejected.map(({ id }) => id));
  const present = new Map(records.filter(({ id }) => ids.has(id)).map((record) => [record.id, record]));
  const shared = { account, writable, names, present, ledger: readLedger(account.list(SETTINGS)) };
  return (
    <section class="card stack unsettled" aria-label="Changes that were not saved">
      <Heading text={`${countOf(choices.length, "change")} could not be saved`} />
      <ul class="stack">
        {choices.slice(0, SHOWN).map((choice) => (
          <Change key={choice.keys[0]} choice={choice} {...shared} />
        ))}
        {choices.length > SHOWN && <li class="muted">And {countOf(choices.length - SHOWN, "other")}.</li>}
      </ul>
    </section>
  );
}

/** A refusal may come at any time, so it is also pinned to the window while its place is scrolled out of sight. */
function Heading({ text }: { text: string }): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  const [isInSight, setInSight] = useState(true);
  useLayoutEffect(() => {
    const observer = new IntersectionObserver((seen) => setInSight(seen.at(-1)?.isIntersecting ?? true));
    observer.observe(heading.current as HTMLElement);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(withdrawAnnouncement, [text]);
  const show = (
    <button type="button" class="button small" onClick={() => heading.current?.focus()}>
      Show
    </button>
  );
  return (
    <div role="alert">
      <h2 ref={heading} tabIndex={-1}>
        {text}
      </h2>
      {!isInSight && (
        <div class="pinned">
          <Notice tone="bad" icon="warning" action={show}>
            {text}.
          </Notice>
        </div>
      )}
    </div>
  );
}

interface ChangeProps extends RejectedProps {
  choice: Choice;
  /** What the account has in place of the rejected writes. */
  present: Map<string, ListedRecord>;
  ledger: Ledger;
}

function Change({ choice, account, writable, names, present, ledger }: ChangeProps): VNode {
  const { keys, writes, error } = choice;
  const other = choice.author && own(names.get(choice.author) ?? "someone else");
  const action = useAction();
  const isConflict = hasCode(error, "version_conflict");

  const dismiss = async (): Promise<void> => {
    for (const key of keys) await account.dismissRejected(key);
  };
  /** It replaces only the version that was on the screen. */
  const sendAgain = async (): Promise<void> => {
    const again = writes.map(({ id, value, deleted }) => ({
      ...(deleted ? { delete: id } : { put: id, value }),
      ifVersion: present.get(id)?.version ?? 0,
    }));
    await account.write(again).catch((failure: unknown) => {
      if (!hasCode(failure, "version_conflict")) throw failure;
      throw new InputError("It has just been changed again. Look at both versions, and choose once more.");
    });
    await dismiss();
  };

  const alone = ({ id, value, deleted }: RejectedWrite): VNode => (
    <p key={id} class="strong">
      {deleted && "Deleting: "}
      {withOwn(describeValue(id, deleted ? present.get(id)?.value : value, ledger))}
    </p>
  );
  const both = ({ id, value, deleted }: RejectedWrite): VNode => {
    const theirs = present.get(id);
    const author = theirs && names.get(theirs.author);
    return (
      <dl key={id} class="versions">
        <div>
          <dt>{withOwn(other ? `Set aside, written by ${other}` : "On this device")}</dt>
          <dd>{deleted ? "Deleted" : withOwn(describeValue(id, value, ledger))}</dd>
        </div>
        <div>
          <dt>{withOwn(author ? `In the account, by ${own(author)}` : "In the account")}</dt>
          <dd>{theirs ? withOwn(describeValue(id, theirs.value, ledger)) : "Deleted"}</dd>
        </div>
      </dl>
    );
  };
  const shown = writes.slice(0, SHOWN);
  const more = writes.length > SHOWN && <p>With {countOf(writes.length - SHOWN, "other record")}.</p>;

  return (
    <li>
      {shown.map(isConflict ? both : alone)}
      {more}
      <p class="muted">{reasonOf(choice, present, writable)}</p>
      <div class="actions">
        {writable && writes.every(({ id }) => id) && (
          <ActionButton action={action} class="small" onClick={sendAgain}>
            {other ? "Use the one set aside" : isConflict ? "Use mine" : "Try again"}
          </ActionButton>
        )}
        {isConflict ? (
          <ActionButton action={action} class="small" onClick={dismiss}>
            {other ? "Keep the account’s" : "Keep theirs"}
          </ActionButton>
        ) : (
          <AskFirst
            label="Discard"
            class="small risky"
            title="Discard this change?"
            submit="Discard"
            tone="danger"
            onSubmit={dismiss}
          >
            {shown.map(alone)}
            {more}
            <p>Only this device has it.</p>
          </AskFirst>
        )}
      </div>
      <ErrorNotice error={action.error} />
    </li>
  );
}

function reasonOf({ error, writes }: Choice, present: Map<string, ListedRecord>, writable: boolean): string {
  if (hasCode(error, "version_conflict")) {
    const what = writes.some(({ id }) => present.has(id))
      ? writes.every(({ deleted }) => deleted)
        ? "It was changed elsewhere before it could be deleted."
        : "It was changed in two places."
      : "It was deleted elsewhere before this change arrived.";
    return `${what} ${writable ? "Choose the version to keep." : "You can no longer change it."}`;
  }
  if (hasCode(error, "forbidden")) return "When it arrived, you could no longer write in this account.";
  return explain(error);
}
