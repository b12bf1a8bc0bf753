import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useState } from "preact/hooks";
import { useUniqueId } from "./async.ts";
import { t } from "./texts.tsx";

/** The longest name that the SDK takes, for a person or an account. */
export const MAX_NAME = 200;

/** A browser takes seconds to lay out megabytes of text, so no field takes more than this at once. */
const LONGEST_PASTE = 100_000;

interface Labelled {
  label: ComponentChildren;
  hint?: ComponentChildren;
}

export type Wiring = { id: string; "aria-describedby": string | undefined };

export function Field({ label, hint, control }: Labelled & { control: (wiring: Wiring) => VNode }): VNode {
  const id = useUniqueId();
  const [refused, setRefused] = useState(false);
  const check = (event: Event, text: string | null | undefined): void => {
    const isTooLong = (text?.length ?? 0) > LONGEST_PASTE;
    if (isTooLong) event.preventDefault();
    setRefused(isTooLong);
  };
  return (
    <div
      class="field"
      onPaste={(event) => check(event, event.clipboardData?.getData("text/plain"))}
      onBeforeInput={(event) => check(event, event.data)}
    >
      <label for={id}>{label}</label>
      {control({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {refused && (
        <div class="hint refused" role="alert">
          {t("field.tooLong", "That is too long to paste here. The limit is {limit} characters.", {
            limit: LONGEST_PASTE,
          })}
        </div>
      )}
      {hint && (
        <div class="hint" id={`${id}-hint`}>
          {hint}
        </div>
      )}
    </div>
  );
}

export function Input({ label, hint, ...input }: Labelled & ComponentProps<"input">): VNode {
  return <Field label={label} hint={hint} control={(wiring) => <input {...wiring} {...input} />} />;
}

export function TextArea({ label, hint, ...area }: Labelled & ComponentProps<"textarea">): VNode {
  return <Field label={label} hint={hint} control={(wiring) => <textarea {...wiring} {...area} />} />;
}

export function Select({ label, hint, ...select }: Labelled & ComponentProps<"select">): VNode {
  return <Field label={label} hint={hint} control={(wiring) => <select {...wiring} {...select} />} />;
}

export function Checkbox({ label, hint, ...input }: Labelled & ComponentProps<"input">): VNode {
  return (
    <div class="checkbox">
      <Field
        label={label}
        hint={hint}
        control={(wiring) => <input {...wiring} {...(input as object)} type="checkbox" />}
      />
    </div>
  );
}

/**
 * For text that a keyboard must not "correct", or send to a spelling service. With its capital, `autoCorrect` is set
 * as the attribute; the property of that name would take "off" for true.
 */
export const VERBATIM = { autocapitalize: "none", autoCorrect: "off", spellcheck: false } as const;

/** Not `type="email"`, with which a browser refuses addresses in other scripts, or turns straße.example into another domain. */
export const ADDRESS = { ...VERBATIM, inputMode: "email" } as const;
