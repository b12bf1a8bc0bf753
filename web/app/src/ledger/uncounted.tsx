import type { VNode } from "preact";
import { withOwn } from "../../../ui/texts.tsx";
import { countOf } from "../ui/count.ts";
import { describeTransaction } from "./describe.ts";
import type { Ledger, Transaction } from "./ledger.ts";

const SHOWN = 20;

interface UncountedProps {
  ledger: Ledger;
  /** Null for someone who may only read. */
  onOpen: ((transaction: Transaction) => void) | null;
}

/** The transactions that crossed a change of currency. Only a person can say what they come to in the new one. */
export function Uncounted({ ledger, onOpen }: UncountedProps): VNode | null {
  const { uncounted, money } = ledger;
  if (uncounted.length === 0) return null;
  return (
    <section class="card stack unsettled" aria-label="Transactions in another currency">
      <div role="alert">
        <h2>{countOf(uncounted.length, "transaction")} in another currency</h2>
      </div>
      <p class="muted">
        {money.currency && `This account is in ${money.currency}. `}An amount in another currency is left out
        of the balance until it is entered again.
      </p>
      <ul class="stack">
        {uncounted.slice(0, SHOWN).map((transaction) => (
          <li key={transaction.id}>
            <p class="strong">{withOwn(describeTransaction(transaction, ledger))}</p>
            {onOpen && (
              <div class="actions">
                <button
                  type="button"
                  class="button small"
                  aria-haspopup="dialog"
                  onClick={() => onOpen(transaction)}
                >
                  {money.currency ? `Enter it in ${money.currency}` : "Enter it again"}
                </button>
              </div>
            )}
          </li>
        ))}
        {uncounted.length > SHOWN && <li class="muted">And {countOf(uncounted.length - SHOWN, "other")}.</li>}
      </ul>
    </section>
  );
}
