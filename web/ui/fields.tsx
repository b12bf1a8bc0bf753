import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useUniqueId } from "./async.ts";

/** The longest name that the SDK takes, for a person or an account. */
export const MAX_NAME = 200;

interface Labelled {
  label: ComponentChildren;
  hint?: ComponentChildren;
}

export type Wiring = { id: string; "aria-describedby": string | undefined };

export function Field({ label, hint, control }: Labelled & { control: (wiring: Wiring) => VNode }): VNode {
  const id = useUniqueId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {control({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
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
