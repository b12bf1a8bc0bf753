import type { ComponentChildren, VNode } from "preact";
import { type Action, useAction } from "./async.ts";
import { ErrorNotice } from "./notice.tsx";

/** The text of the named field; empty if there is none, or for an unticked box. */
export type Fields = (name: string) => string;

interface FormProps {
  /** The button's label. */
  submit: string;
  tone?: "primary" | "danger";
  onSubmit: (fields: Fields) => unknown;
  /** Drawn beside the button. */
  secondary?: ComponentChildren;
  children?: ComponentChildren;
}

/** Runs `onSubmit` once at a time and shows what it throws. What was typed stays. */
export function Form({ submit, tone = "primary", onSubmit, secondary, children }: FormProps): VNode {
  const action = useAction();
  return (
    <form
      class="stack"
      method="post"
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        if (!isComplete(event.currentTarget)) return;
        const data = new FormData(event.currentTarget);
        action.run(() => onSubmit((name) => String(data.get(name) ?? "")));
      }}
    >
      {children}
      <ErrorNotice error={action.error} />
      <div class="form-buttons">
        {secondary}
        <button type="submit" class={`button ${tone}`} aria-disabled={action.busy}>
          {action.busy && <span class="spinner" />}
          {submit}
        </button>
      </div>
    </form>
  );
}

interface ActionButtonProps {
  /** Shared with whoever shows its error. */
  action: Action;
  onClick: () => unknown;
  class?: string;
  children: ComponentChildren;
}

export function ActionButton({ action, onClick, class: look = "", children }: ActionButtonProps): VNode {
  return (
    <button
      type="button"
      class={`button ${look}`}
      aria-disabled={action.busy}
      onClick={() => action.run(onClick)}
    >
      {children}
    </button>
  );
}

/** The browser's own checks, but for its idea of an address, which shuts out those in other scripts. */
function isComplete(form: HTMLFormElement): boolean {
  const fields = form.querySelectorAll<HTMLInputElement>("input, textarea, select");
  const wrong = [...fields].find(({ validity }) => !validity.valid && !validity.typeMismatch);
  wrong?.closest("details")?.setAttribute("open", "");
  wrong?.reportValidity();
  return !wrong;
}
