import type { Account } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { lazy } from "../../../ui/lazy.tsx";
import type { Ledger } from "../ledger/ledger.ts";

const ChangeList = lazy(async () => (await import("./change-list.tsx")).ChangeList);

interface RowHistoryProps {
  account: Account;
  id: string;
  ledger: Ledger;
  names: Map<string, string>;
  onUndone: () => void;
}

/** Fetched only when someone asks for it. */
export function RowHistory(props: RowHistoryProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const empty = <p class="row muted">No change to it has been kept since you were invited.</p>;
  return (
    <details class="options row-history" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>History</summary>
      {isOpen && <ChangeList {...props} empty={empty} />}
    </details>
  );
}
