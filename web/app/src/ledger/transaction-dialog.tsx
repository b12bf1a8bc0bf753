import type { Account } from "keyfold";
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Dialog, FormDialog } from "../../../ui/dialog.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import { Input } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { formatCalendarDay, locale } from "../../../ui/locale.ts";
import { Notice } from "../../../ui/notice.tsx";
import { own, withOwn } from "../../../ui/texts.tsx";
import { RowHistory } from "../history/row-history.tsx";
import { announce, type Outcome, outcomeOf } from "../offline/outcome.ts";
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

export function TransactionDialog(props: Shared & { existing: Transaction | null; offline: boolean }): VNode {
  const { account, ledger, names, onClose } = props;
  const { money } = ledger;
  // One id for every try, so that saving again adds no second row.
  const [id] = useState(() => props.existing?.id ?? newTransactionId());
  /** The version that the person has been shown. The fields that they have not touched follow it. */
  const [seen, setSeen] = useState(() => ({
    existing: props.existing,
    version: account.versionOf(id),
    value: account.get(id),
  }));
  const { existing } = seen;
  const seenMoney = useRef(money);
  const original = existing && !isCounted(existing, ledger) ? describeTransaction(existing, ledger) : null;
  const [deleting, setDeleting] = useState(false);
  const amount = useAmountField(money, existing?.cents, original !== null);
  const isOpen = useRef(true);
  useLayoutEffect(
    () => () => {
      isOpen.current = false;
    },
    [],
  );

  /** Overwrites another person's change only after saying what it was, and `next`. */
  const unlessChanged = async (
    write: (options: { ifVersion?: number }) => Promise<void>,
    next: string,
  ): Promise<Outcome> => {
    try {
      const outcome = await outcomeOf(props, id, () => write(existing ? { ifVersion: seen.version } : {}));
      if (typeof outcome === "string" || !hasCode(outcome.error, "version_conflict") || !isOpen.current)
        return outcome;
      // The form still has it.
      await account.dismissRejected(outcome.key);
    } catch (error) {
      if (!hasCode(error, "version_conflict")) throw error;
    }
    const record = account.snapshot().records.find((record) => record.id === id);
    const now = record && toTransaction(record);
    setSeen({
      existing: now ?? existing,
      version: account.versionOf(id),
      value: record?.value ?? seen.value,
    });
    if (!record)
      throw new InputError(
        "This transaction was deleted while you had it open. Save again to bring it back.",
      );
    const who = own(names.get(record.author) ?? "someone");
    const to = now ? ` to: ${describeTransaction(now, ledger)}` : "";
    throw new InputError(`While you had this open, ${who} changed it${to}. ${next}`);
  };
  const questioned = useRef<string>(undefined);
  const readDate = (typed: string): string => {
    const { day, isLikely } = readTypedDate(typed, Number(today().slice(0, 4)));
    if (isLikely || questioned.current === day) return day;
    questioned.current = day;
    throw new InputError(
      `Is the year really ${Number(day.slice(0, 4))}? Correct the date, or press Save again to keep it.`,
    );
  };
  const save = async (fields: Fields): Promise<void> => {
    // A field of one line drops the line breaks of what it is given.
    const isTouched = (name: "payee" | "date" | "note"): boolean =>
      fields(name) !== existing?.[name].replace(/[\r\n]/g, "");
    if (!fields("payee").trim()) throw new InputError("Say who was paid, or who paid.");
    if (!isSameMoney(seenMoney.current, money)) {
      seenMoney.current = money;
      throw new InputError(
        `While you had this open, the currency was changed${money.currency ? ` to ${money.currency}` : ""}. Check the amount, and press Save again.`,
      );
    }
    // What was not touched stays as it is stored, and so do fields that another app has added.
    const value = {
      ...fieldsOf(seen.value),
      ...(isTouched("payee") && { payee: fields("payee").trim() }),
      cents: amount.read(),
      money,
      ...(isTouched("date") && { date: readDate(fields("date")) || undefined }),
      ...(isTouched("note") && { note: fields("note").trim() || undefined }),
    };
    const stored = Object.fromEntries(Object.entries(value).filter(([, field]) => field !== undefined));
    const outcome = await unlessChanged(
      (options) => account.put(id, stored, options),
      "The form now has that, with your own changes on top. Check it, and press Save again.",
    );
    onClose();
    announce(outcome, existing ? "Transaction saved" : "Transaction added");
  };
  const remove = async (): Promise<void> => {
    const value = account.get(id);
    if (value === undefined) {
      onClose();
      return void toast("That transaction was already deleted.");
    }
    const outcome = await unlessChanged(
      (options) => account.delete(id, options),
      "Press Delete again to delete it all the same.",
    );
    // A plain write, which works offline too. If someone else has brought it back, theirs stays.
    const undo = async (): Promise<void> => {
      if (account.get(id) !== undefined) return void toast("That transaction is already back.");
      const write = (): Promise<void> => account.put(id, value, { ifVersion: 0 });
      announce(await outcomeOf(props, id, write), "Transaction restored");
    };
    onClose();
    announce(outcome, "Transaction deleted", undo);
  };

  const deleteButton = existing && (
    <button type="button" class="button risky" onClick={() => setDeleting(true)}>
      Delete
    </button>
  );
  return (
    <Dialog title={existing ? "Edit transaction" : "Add a transaction"} onClose={onClose}>
      <Form submit="Save" onSubmit={save} secondary={deleteButton}>
        {account.role === "viewer" && (
          <div role="alert">
            <Notice>
              You can now only read this account, so this can’t be saved. Ask an admin to let you write again.
            </Notice>
          </div>
        )}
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
  return <p class="hint">{withOwn(`Written by ${own(name ?? "someone else")}${restored}`)}</p>;
}
