import type { Account } from "keyfold";
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { Dialog, FormDialog } from "../../../ui/dialog.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import { Input } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { formatCalendarDay, locale } from "../../../ui/locale.ts";
import { own, withOwn } from "../../../ui/texts.tsx";
import { RowHistory } from "../history/row-history.tsx";
import { toast } from "../ui/frame.tsx";
import { useAmountField } from "./amount-field.tsx";
import { describeTransaction } from "./describe.ts";
import {
  fieldsOf,
  isCounted,
  type Ledger,
  newTransactionId,
  type Transaction,
  today,
  toTransaction,
} from "./ledger.ts";
import { amountFormat, isSameMoney } from "./money.ts";
import { readTypedDate } from "./typed-date.ts";

interface Shared {
  account: Account;
  ledger: Ledger;
  names: Map<string, string>;
  onClose: () => void;
}

export function TransactionDialog(props: Shared & { existing: Transaction | null }): VNode {
  const { account, existing, ledger, names, onClose } = props;
  const { money } = ledger;
  // One id for every try, so that saving again adds no second row.
  const [id] = useState(() => existing?.id ?? newTransactionId());
  const seenVersion = useRef(account.versionOf(id));
  const seenMoney = useRef(money);
  const [original] = useState(() =>
    existing && !isCounted(existing, ledger) ? describeTransaction(existing, ledger) : null,
  );
  const [deleting, setDeleting] = useState(false);
  const amount = useAmountField(money, existing?.cents, original !== null);

  /** Overwrites another person's change only after saying what it was. */
  const unlessChanged = async (
    write: (options: { ifVersion?: number }) => Promise<unknown>,
  ): Promise<void> => {
    try {
      await write(existing ? { ifVersion: seenVersion.current } : {});
    } catch (error) {
      if (!hasCode(error, "version_conflict")) throw error;
      seenVersion.current = account.versionOf(id);
      throw new InputError(describeChange(account, id, props));
    }
  };
  const questioned = useRef(existing?.date);
  const readDate = (typed: string): string => {
    if (typed === existing?.date) return typed;
    const { day, isLikely } = readTypedDate(typed, Number(today().slice(0, 4)));
    if (isLikely || questioned.current === day) return day;
    questioned.current = day;
    throw new InputError(
      `Is the year really ${Number(day.slice(0, 4))}? Correct the date, or press Save again to keep it.`,
    );
  };
  const save = async (fields: Fields): Promise<void> => {
    const payee = fields("payee").trim();
    if (!payee) throw new InputError("Say who was paid, or who paid.");
    if (!isSameMoney(seenMoney.current, money)) {
      seenMoney.current = money;
      throw new InputError(
        `While you had this open, the currency was changed${money.currency ? ` to ${money.currency}` : ""}. Check the amount, and press Save again.`,
      );
    }
    // Fields that another app has added stay.
    const value = {
      ...fieldsOf(account.get(id)),
      payee,
      cents: amount.read(),
      money,
      date: readDate(fields("date")) || undefined,
      note: fields("note").trim() || undefined,
    };
    const stored = Object.fromEntries(Object.entries(value).filter(([, field]) => field !== undefined));
    await unlessChanged((options) => account.put(id, stored, options));
    onClose();
    toast(existing ? "Transaction saved." : "Transaction added.");
  };
  const remove = async (): Promise<void> => {
    const value = account.get(id);
    if (value !== undefined) await unlessChanged((options) => account.delete(id, options));
    // A plain write, which works offline too. If someone else has brought it back, theirs stays.
    const undo = async (): Promise<void> => {
      if (account.get(id) === undefined) await account.put(id, value, { ifVersion: 0 });
      toast("Transaction restored.");
    };
    onClose();
    toast("Transaction deleted.", value === undefined ? undefined : undo);
  };

  const deleteButton = existing && (
    <button type="button" class="button risky" onClick={() => setDeleting(true)}>
      Delete
    </button>
  );
  return (
    <Dialog title={existing ? "Edit transaction" : "Add a transaction"} onClose={onClose}>
      <Form submit="Save" onSubmit={save} secondary={deleteButton}>
        {original && <p>It was written in another currency: {withOwn(original)}</p>}
        <Input
          label="Payee"
          name="payee"
          dir="auto"
          autocomplete="off"
          defaultValue={existing?.payee}
          required
        />
        {amount.field}
        <Input
          label="Date"
          name="date"
          type="date"
          max="9999-12-31"
          defaultValue={existing?.date ?? today()}
        />
        <Input
          label="Note (optional)"
          name="note"
          dir="auto"
          autocomplete="off"
          defaultValue={existing?.note}
        />
        {existing && <Author of={existing} names={names} />}
      </Form>
      {existing && <RowHistory account={account} id={id} ledger={ledger} names={names} onUndone={onClose} />}
      {deleting && (
        <FormDialog
          title="Delete this transaction?"
          submit="Delete"
          tone="danger"
          onSubmit={remove}
          onClose={() => setDeleting(false)}
        >
          <p>
            <bdi translate={false} class="strong">
              {existing?.payee}
            </bdi>{" "}
            is deleted for everyone in this account.
          </p>
        </FormDialog>
      )}
    </Dialog>
  );
}

/** The whole of a transaction, for someone who cannot edit it. */
export function TransactionDetails({
  account,
  transaction,
  ledger,
  names,
  onClose,
}: Shared & { transaction: Transaction }): VNode {
  const { payee, cents, date, note } = transaction;
  return (
    <Dialog title={<bdi translate={false}>{payee || "Transaction"}</bdi>} onClose={onClose}>
      <p class="figure" translate={false}>
        {amountFormat(ledger.money, locale, "exceptZero")(cents)}
      </p>
      {date && <p>{formatCalendarDay(date)}</p>}
      {note && (
        <blockquote dir="auto" translate={false}>
          {note}
        </blockquote>
      )}
      <Author of={transaction} names={names} />
      <RowHistory account={account} id={transaction.id} ledger={ledger} names={names} onUndone={onClose} />
    </Dialog>
  );
}

function Author({
  of: { author, restoredBy },
  names,
}: {
  of: Transaction;
  names: Shared["names"];
}): VNode | null {
  const name = names.get(author);
  if (!name && !restoredBy) return null;
  const restored = restoredBy
    ? `, and put back by ${own(names.get(restoredBy) ?? "a member")} after a backup was restored`
    : "";
  return <p class="hint">{withOwn(`Written by ${own(name ?? "a former member")}${restored}`)}</p>;
}

function describeChange(account: Account, id: string, { ledger, names }: Shared): string {
  const record = account.snapshot().records.find((record) => record.id === id);
  if (!record) return "Someone deleted this transaction while you had it open. Save again to bring it back.";
  const now = toTransaction(record);
  const to = now ? ` to: ${describeTransaction(now, ledger)}` : "";
  const who = own(names.get(record.author) ?? "Someone");
  return `While you had this open, ${who} changed it${to}. Press the button again to overrule that.`;
}
