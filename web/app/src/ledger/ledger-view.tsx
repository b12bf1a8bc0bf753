import type { Account } from "keyfold";
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { Icon } from "../../../ui/icon.tsx";
import { locale } from "../../../ui/locale.ts";
import { Empty } from "../../../ui/page.tsx";
import { countOf } from "../ui/count.ts";
import type { Ledger, Transaction } from "./ledger.ts";
import { amountFormat } from "./money.ts";
import { search } from "./search.ts";
import { Summary } from "./summary.tsx";
import { sum } from "./totals.ts";
import { TransactionDetails, TransactionDialog } from "./transaction-dialog.tsx";
import { TransactionList } from "./transaction-list.tsx";
import { Uncounted } from "./uncounted.tsx";

const LONGEST_QUERY = 200;

interface LedgerProps {
  ledger: Ledger;
  names: Map<string, string>;
  unsent: Set<string>;
  account: Account;
  offline: boolean;
}

export function LedgerView({ ledger, names, unsent, account, offline }: LedgerProps): VNode {
  const writable = account.role !== "viewer";
  const { money, transactions, foreign } = ledger;
  const [query, setQuery] = useState("");
  // A form stays, with what was typed, also if the right to write goes meanwhile.
  const [open, setOpen] = useState<{ row: Transaction | null; isForm: boolean } | null>(null);
  const show = (row: Transaction | null): void => setOpen({ row, isForm: writable });
  const rows = useMemo(() => search(ledger, query, names), [ledger, query, names]);
  const found = useMemo(
    () =>
      rows !== transactions &&
      `${rows.length.toLocaleString(locale)} found, together ${amountFormat(money, locale)(sum(rows))}`,
    [rows, transactions, money],
  );
  const shared = { account, ledger, names, onClose: () => setOpen(null) };

  return (
    <>
      <Uncounted ledger={ledger} onOpen={writable ? show : null} />
      <div class="ledger">
        <Summary ledger={ledger} />
        <section class="card flush" aria-label="Ledger">
          <div class="toolbar">
            <div class="search">
              <Icon name="search" />
              <input
                type="search"
                aria-label="Search transactions"
                placeholder="Search"
                dir="auto"
                spellcheck={false}
                maxLength={LONGEST_QUERY}
                value={query}
                onInput={(event) => setQuery(event.currentTarget.value)}
              />
            </div>
            {writable && (
              <button
                type="button"
                class="button primary"
                aria-haspopup="dialog"
                aria-label="Add transaction"
                onClick={() => show(null)}
              >
                <Icon name="plus" />
                Add
              </button>
            )}
          </div>
          <p class="list-note" role="status">
            {found}
          </p>
          {foreign > 0 && (
            <p class="list-note">
              Not shown: {countOf(foreign, "record")} from another app. The JSON export has everything.
            </p>
          )}
          {rows.length > 0 ? (
            <TransactionList rows={rows} money={money} names={names} unsent={unsent} onOpen={show} />
          ) : transactions.length > 0 ? (
            <Empty icon="search" title="Nothing matches">
              Try a payee, a note, an amount or a person’s name.
            </Empty>
          ) : (
            <Empty icon="book" title="No transactions yet">
              {writable
                ? "Add the first one. Everyone in this account can see it."
                : "They appear here as they are added."}
            </Empty>
          )}
        </section>
        {open?.isForm && <TransactionDialog existing={open.row} offline={offline} {...shared} />}
        {open?.row && !open.isForm && <TransactionDetails transaction={open.row} {...shared} />}
      </div>
    </>
  );
}
