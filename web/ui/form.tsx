import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext, useRef, useState } from "preact/hooks";
import { type Action, useAction } from "./async.ts";
import { ErrorNotice } from "./notice.tsx";
import { type Cancellably, InDialog } from "./surroundings.ts";

/** The text of the named field; empty if there is none, or for an unticked box. */
export type Fields = ((name: string) => string) & { cancellably: Cancellably };

type Check = () => Promise<void>;

/** What a form offers the fields inside it. Each of `checks` may throw, before anything is sent. */
export const InForm = createContext({ submit(_: Event): void {}, checks: new Set<Check>() });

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
  const [action, { attend }] = [useAction(), useContext(InDialog)];
  const form = useRef<HTMLFormElement>(null);
  // The last error's place stays during the next try, so that the button does not move from under the finger.
  const room = useRef(0);
  const [checks] = useState(() => new Set<Check>());
  const send = (event: Event): void => {
    event.preventDefault();
    const own = form.current as HTMLFormElement;
    const slotted = slottedIn(own);
    // A password manager offers to save when it sees its own form being sent.
    if (event.target === own && slotted[0]) return void slotted[0].requestSubmit();
    if (!isComplete(own)) return;
    if (!action.busy) room.current = own.querySelector(":scope > [role=alert]")?.clientHeight ?? 0;
    const data = new Map([own, ...slotted].flatMap((each) => [...new FormData(each)]));
    const work = async (cancellably: Cancellably): Promise<void> => {
      for (const check of [...checks]) await cancellably(check);
      await onSubmit(Object.assign((name: string) => String(data.get(name) ?? ""), { cancellably }));
    };
    action.run(() => attend(work, true));
  };
  return (
    <form ref={form} class="stack" method="post" noValidate onSubmit={send}>
      <InForm.Provider value={{ submit: send, checks }}>{children}</InForm.Provider>
      {action.busy && room.current > 0 && <div style={{ height: room.current }} />}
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
  const { attend } = useContext(InDialog);
  return (
    <button
      type="button"
      class={`button ${look}`}
      aria-disabled={action.busy}
      onClick={() => action.run(() => attend(() => onClick()))}
    >
      {children}
    </button>
  );
}

/** In the order in which they are shown, with those that `Credentials` keeps outside the shadow root. */
export function controlsIn(box: Element): HTMLInputElement[] {
  return [...box.querySelectorAll("input, textarea, select, slot")].flatMap((each) =>
    each instanceof HTMLSlotElement
      ? each.assignedElements().flatMap(controlsIn)
      : (each as HTMLInputElement),
  );
}

function slottedIn(form: HTMLFormElement): HTMLFormElement[] {
  return [...form.querySelectorAll("slot")].flatMap((slot) => slot.assignedElements() as HTMLFormElement[]);
}

/** The browser's own checks, also of the fields that are folded away or in another form. */
function isComplete(form: HTMLFormElement): boolean {
  const wrong = controlsIn(form).find(({ validity }) => !validity.valid);
  wrong?.closest("details")?.setAttribute("open", "");
  wrong?.reportValidity();
  return !wrong;
}
