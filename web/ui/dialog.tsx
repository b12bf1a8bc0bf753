import { type ComponentChildren, render, type VNode } from "preact";
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useUniqueId } from "./async.ts";
import { type Typed, useDialogLife } from "./dialog-life.ts";
import { TextArea } from "./fields.tsx";
import { controlsIn, type Fields, Form } from "./form.tsx";
import { Icon } from "./icon.tsx";
import { InDialog } from "./surroundings.ts";
import { t } from "./texts.tsx";

interface DialogProps {
  title: ComponentChildren;
  onClose: () => void;
  children: ComponentChildren;
}

/** Open for as long as it is drawn. The browser traps the focus, and hands it back afterwards. */
export function Dialog({ title, onClose, children }: DialogProps): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const [id, life] = [useUniqueId(), useDialogLife(element, onClose, handBack)];
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    const isAsked = (control: Element): boolean =>
      control.matches("input[required]:not([type=checkbox], dialog details *)");
    if (dialog) controlsIn(dialog).find(isAsked)?.focus();
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} aria-labelledby={id}>
      <div class="dialog-head">
        <h2 id={id}>{title}</h2>
        <button
          type="button"
          class="icon-button"
          aria-label={t("close", "Close")}
          aria-disabled={life.held}
          onClick={life.close}
        >
          <Icon name="close" />
        </button>
      </div>
      <div class="stack">
        <InDialog.Provider value={life}>{children}</InDialog.Provider>
      </div>
    </dialog>
  );
}

/** The button that closes the dialog which it is in. */
export function Dismiss({ children = t("cancel", "Cancel") }: { children?: string }): VNode {
  const { held, close } = useContext(InDialog);
  return (
    <button type="button" class="button" aria-disabled={held} onClick={close}>
      {children}
    </button>
  );
}

/** Drawn beside the app, since whatever held the dialog may have gone with it. */
function handBack(typed: Typed, root: Node): void {
  const holder = document.body.appendChild(document.createElement("div"));
  const place = root instanceof ShadowRoot ? holder.attachShadow({ mode: "open" }) : holder;
  if (place instanceof ShadowRoot) place.adoptedStyleSheets = (root as ShadowRoot).adoptedStyleSheets;
  const close = (): void => {
    render(null, place);
    holder.remove();
  };
  render(
    <div class="screen">
      <Dialog title={t("dialog.lost", "This was not saved")} onClose={close}>
        <p>
          {t(
            "dialog.lost.about",
            "The form had to close, because something changed meanwhile, such as your role or your sign-in. This is what you had typed:",
          )}
        </p>
        {typed.map(({ label, text }) => (
          <TextArea key={label} label={label} value={text} rows={2} dir="auto" readOnly />
        ))}
        <Dismiss>{t("done", "Done")}</Dismiss>
      </Dialog>
    </div>,
    place,
  );
}

interface FormDialogProps extends DialogProps {
  submit: string;
  tone?: "primary" | "danger";
  onSubmit: (fields: Fields) => unknown;
}

/** Asks before a step, and closes once the step has worked. */
export function FormDialog({ title, submit, tone, onSubmit, onClose, children }: FormDialogProps): VNode {
  const run = async (fields: Fields): Promise<void> => {
    await onSubmit(fields);
    onClose();
  };
  return (
    <Dialog title={title} onClose={onClose}>
      <Form submit={submit} tone={tone} onSubmit={run} secondary={<Dismiss />}>
        {children}
      </Form>
    </Dialog>
  );
}

interface DialogButtonProps {
  label: ComponentChildren;
  class?: string;
  /** Draws the dialog. */
  children: (close: () => void) => VNode;
}

export function DialogButton({ label, class: look = "", children }: DialogButtonProps): VNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button type="button" class={`button ${look}`} aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {label}
      </button>
      {open && children(() => setOpen(false))}
    </>
  );
}

/** A button that leads to a `FormDialog`. */
export function AskFirst({
  label,
  class: look,
  ...dialog
}: Omit<DialogButtonProps, "children"> & Omit<FormDialogProps, "onClose">): VNode {
  return (
    <DialogButton label={label} class={look}>
      {(close) => <FormDialog {...dialog} onClose={close} />}
    </DialogButton>
  );
}
