import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { InputError } from "../../../ui/explain.ts";
import { Input } from "../../../ui/fields.tsx";
import { locale } from "../../../ui/locale.ts";
import { amountFormat, decimalText, type Money, marksOf } from "./money.ts";
import { parseAmount } from "./parse-amount.ts";

interface AmountField {
  field: VNode;
  /** The signed amount. Throws where the person has to be asked. */
  read: () => number;
}

/**
 * The direction is a switch of its own, since a phone's number pad has no minus. Of an `initial` amount in another
 * currency, only the direction is taken. Each follows `initial` until the person touches it.
 */
export function useAmountField(money: Money, initial: number | undefined, isForeign: boolean): AmountField {
  const typed = (cents: number): string =>
    decimalText(Math.abs(cents), money.digits, marksOf(locale).decimal);
  const [ownText, setText] = useState<string>();
  const [ownSign, setSign] = useState<number>();
  const text = ownText ?? (initial === undefined || isForeign ? "" : typed(initial));
  const sign = ownSign ?? (initial !== undefined && initial > 0 ? 1 : -1);
  const [choices, setChoices] = useState<number[]>([]);

  const change = (next: string): void => {
    setText(next);
    setChoices([]);
    const amount = parseAmount(next, money, locale);
    if (amount.kind !== "wrong" && amount.sign !== 0) setSign(amount.sign);
  };
  const read = (): number => {
    const amount = parseAmount(text, money, locale);
    if (amount.kind === "wrong") throw new InputError(amount.problem);
    if (amount.kind === "ambiguous") {
      setChoices(amount.choices);
      throw new InputError(
        `“${text.trim()}” can be read in two ways. Pick what you meant, or type it again.`,
      );
    }
    if (amount.sign === -sign) {
      throw new InputError(
        `The amount’s sign doesn’t fit “${sign < 0 ? "Spent" : "Received"}”. Change one of them.`,
      );
    }
    return sign * amount.cents || 0;
  };

  const field = (
    <>
      <div class="pair">
        <Input
          label={money.currency ? `Amount (${money.currency})` : "Amount"}
          inputMode="decimal"
          autocomplete="off"
          placeholder={typed(0)}
          value={text}
          onInput={(event) => change(event.currentTarget.value)}
          required
        />
        <fieldset class="switch" aria-label="Direction">
          {[-1, 1].map((value) => (
            <label key={value}>
              <input type="radio" name="direction" checked={sign === value} onChange={() => setSign(value)} />
              <span class="face">{value < 0 ? "Spent" : "Received"}</span>
            </label>
          ))}
        </fieldset>
      </div>
      {choices.length > 0 && (
        <div class="actions">
          Did you mean
          {choices.map((cents) => (
            <button
              key={cents}
              type="button"
              class="button small"
              onClick={(event) => {
                const { form } = event.currentTarget;
                change(typed(cents));
                form?.querySelector<HTMLElement>("[type=submit]")?.focus();
              }}
            >
              {amountFormat(money, locale)(cents)}
            </button>
          ))}
        </div>
      )}
    </>
  );
  return { field, read };
}
