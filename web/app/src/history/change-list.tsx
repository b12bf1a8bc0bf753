// Who changed what, each with a way to take it back.

import type { Account, RecordChange } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { useAction, useLoad } from "../../../ui/async.ts";
import { ActionButton } from "../../../ui/form.tsx";
import { formatMoment } from "../../../ui/locale.ts";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { Loading } from "../../../ui/page.tsx";
import { own, withOwn } from "../../../ui/texts.tsx";
import { describeValue } from "../ledger/describe.ts";
import { type Ledger, toTransaction } from "../ledger/ledger.ts";
import { countOf } from "../ui/count.ts";
import { toast } from "../ui/frame.tsx";

const PAGE = 30;

interface Shared {
  account: Account;
  ledger: Ledger;
  names: Map<string, string>;
  /** Hears that something has been taken back. */
  onUndone?: (() => void) | undefined;
}

interface ListProps extends Shared {
  /** Only this record's changes. */
  id?: string;
  /** Shown if there is none. */
  empty: VNode;
}

export function ChangeList({ id, empty, ...shared }: ListProps): VNode {
  const { account, ledger } = shared;
  const [count, setCount] = useState(PAGE);
  const unsent = account.pending.length;
  // One more than is shown says whether there are earlier ones.
  const loaded = useLoad(() => account.history({ id, limit: count + 1 }), [count, ledger, unsent === 0]);
  const { value: changes, error, reload } = loaded;
  const writes = new Map<number, RecordChange[]>();
  for (const change of changes ?? [])
    (writes.get(change.version) ?? writes.set(change.version, []).get(change.version))?.push(change);

  return (
    <>
      {Boolean(error) && (
        <div class="padded">
          <ErrorNotice error={error} retry={reload} />
        </div>
      )}
      {!changes && !error && <Loading />}
      {changes?.length === 0 && empty}
      {changes && changes.length > 0 && (
        <ol class="rows changes" aria-label="Changes">
          {changes.slice(0, count).map((change) => {
            const together = writes.get(change.version) as RecordChange[];
            const place = together.indexOf(change);
            return [
              place === 0 && together.length > 1 && (
                <Write key={change.version} changes={together} {...shared} />
              ),
              <Change key={`${change.version}/${place}`} change={change} {...shared} />,
            ];
          })}
        </ol>
      )}
      {changes && changes.length > count && (
        <button type="button" class="text-button more" onClick={() => setCount(count + 2 * PAGE)}>
          Show earlier changes
        </button>
      )}
    </>
  );
}

/** Several changes that were made in one step. */
function Write({ changes, account, names, onUndone }: Shared & { changes: RecordChange[] }): VNode {
  const action = useAction();
  const [left, setLeft] = useState(0);
  const undo = async (): Promise<void> => {
    const { undone, skipped } = await account.undo(changes);
    setLeft(skipped.length);
    if (undone.length === 0) return;
    onUndone?.();
    toast(`${countOf(undone.length, "change")} undone.`);
  };
  const who = nameOf(changes[0] as RecordChange, names);
  return (
    <li class="together">
      <div class="row">
        <p class="lines strong">
          <span>{withOwn(`${who} made ${countOf(changes.length, "change")} at once`)}</span>
        </p>
        {account.role !== "viewer" && (
          <ActionButton action={action} class="small" onClick={undo}>
            Undo all
          </ActionButton>
        )}
      </div>
      <Aftermath error={action.error}>
        {left > 0 && <Notice>Left alone, because of a later change: {countOf(left, "record")}.</Notice>}
      </Aftermath>
    </li>
  );
}

function Change({ change, account, ledger, names, onUndone }: Shared & { change: RecordChange }): VNode {
  const { id, value, previous, deleted, version, time, via } = change;
  const action = useAction();
  /** What has been done to the record since, once that has kept this change from being undone. */
  const [later, setLater] = useState<RecordChange[] | null>(null);
  const undo = async (): Promise<void> => {
    const { undone } = await account.undo([...(later ?? []), change]);
    if (undone.length === 0) {
      setLater((await account.history({ id })).filter((each) => each.version >= version));
      return;
    }
    setLater(null);
    onUndone?.();
    toast(
      deleted && toTransaction({ id, author: "", value: previous })
        ? "Transaction restored."
        : "Change undone.",
    );
  };
  const deed = deleted ? "deleted" : previous === undefined ? "added" : "changed";
  const how = { snapshot: " while tidying up", restore: " after a backup was restored", none: "" }[
    via ?? "none"
  ];
  const describe = (shown: unknown): ComponentChildren => withOwn(describeValue(id, shown, ledger));
  const [newest] = later ?? [];

  return (
    <li>
      <div class="row">
        <div class="lines">
          <p class="strong">{withOwn(`${nameOf(change, names)} ${deed}${how}`)}</p>
          <p>{describe(deleted ? previous : value)}</p>
          {deed === "changed" && <p class="muted">Before: {describe(previous)}</p>}
          <p class="hint">{time ? formatMoment(time) : "At an unknown time"}</p>
        </div>
        {account.role !== "viewer" && !later && (
          <ActionButton action={action} class="small" onClick={undo}>
            {deleted ? "Restore" : "Undo"}
          </ActionButton>
        )}
      </div>
      <Aftermath error={action.error}>
        {later && !newest && <Notice>This change is no longer kept, so it can’t be undone.</Notice>}
        {newest && (
          <Notice>
            <p>
              {withOwn(`${nameOf(newest, names)} has ${newest.deleted ? "deleted it" : "changed it"} since`)}
              {!newest.deleted && <>, to: {describe(newest.value)}</>}.
            </p>
            <ActionButton action={action} class="small" onClick={undo}>
              Undo that too
            </ActionButton>
          </Notice>
        )}
      </Aftermath>
    </li>
  );
}

function Aftermath({ error, children }: { error: unknown; children: ComponentChildren }): VNode {
  return (
    <div class="aftermath" role="status">
      {children}
      <ErrorNotice error={error} />
    </div>
  );
}

function nameOf({ author }: RecordChange, names: Map<string, string>): string {
  return own(names.get(author) ?? "Someone");
}
