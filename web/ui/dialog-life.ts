// How a dialog may end. Work that cannot be called back holds it open, and what was typed never goes without a word.

import type { RefObject } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { guardBack } from "./going-back.ts";
import type { Cancellably, DialogLife } from "./surroundings.ts";
import { t } from "./texts.tsx";

export type Typed = { label: string; text: string }[];

/** Passwords, keys and codes are left out. */
const WORTH_KEEPING =
  ":is(textarea, input:not([type]), [type=text], [type=number], [type=date]):not(.code, [autocomplete$=password])";

/** `onLost` hears of typed text that has gone with the dialog, although the person neither saved nor closed it. */
export function useDialogLife(
  element: RefObject<HTMLDialogElement | null>,
  onClose: () => void,
  onLost: (typed: Typed, root: Node) => void,
): DialogLife {
  const [held, setHeld] = useState(false);
  const latest = useRef(onClose);
  latest.current = onClose;
  const [life] = useState(() => new Life(setHeld, () => latest.current()));
  useLayoutEffect(() => life.begin(element.current as HTMLDialogElement, onLost), []);
  return { attend: life.attend, close: life.close, held };
}

class Life {
  readonly #showHeld: (held: boolean) => void;
  readonly #onClose: () => void;
  readonly #ended = new AbortController();
  /** Each field that was typed into, with its label. */
  readonly #fields = new Map<HTMLInputElement, string>();
  #holds = 0;
  #work: Promise<unknown> | undefined;
  /** One of its buttons is being pressed, which may well lead to another dialog. */
  #isPressed = false;

  constructor(showHeld: (held: boolean) => void, onClose: () => void) {
    this.#showHeld = showHeld;
    this.#onClose = onClose;
  }

  readonly close = (): void => {
    if (this.#holds > 0) return;
    this.#fields.clear();
    this.#ended.abort();
    this.#onClose();
  };

  readonly attend: DialogLife["attend"] = (work, saves) => {
    const run = async (): Promise<void> => {
      await work(this.#cancellably);
      if (saves) this.#fields.clear();
    };
    this.#isPressed = false;
    this.#hold(1);
    this.#work = run().finally(() => this.#hold(-1));
    return this.#work;
  };

  readonly #cancellably: Cancellably = async (step) => {
    const { signal } = this.#ended;
    this.#hold(-1);
    const result = await step(signal).finally(() => this.#hold(1));
    signal.throwIfAborted();
    return result;
  };

  /** Gives what to call when the dialog is no longer drawn. */
  begin(dialog: HTMLDialogElement, onLost: (typed: Typed, root: Node) => void): () => void {
    const [root, state, address] = [dialog.getRootNode(), history.state, location.href];
    const listen = (target: EventTarget, type: string, listener: (event: Event) => void): void =>
      target.addEventListener(type, listener, { capture: true, signal: this.#ended.signal });
    const isOwn = ({ target }: Event): boolean => (target as Element).closest("dialog") === dialog;

    listen(dialog, "input", (event) => {
      const field = event.target as HTMLInputElement;
      if (isOwn(event) && field.matches(WORTH_KEEPING))
        this.#fields.set(field, field.labels?.[0]?.textContent ?? "");
    });
    listen(dialog, "click", ({ target }) => {
      this.#isPressed = (target as Element).closest("button") !== null;
      setTimeout(() => (this.#isPressed = false));
    });
    // Escape and a phone's Back close it before any script is asked, so a held one opens again.
    listen(dialog, "close", (event) => {
      if (!isOwn(event) || !dialog.isConnected) return;
      if (this.#holds > 0) dialog.showModal();
      else this.close();
    });
    listen(window, "beforeunload", (event) => this.#typed().length > 0 && event.preventDefault());
    // The router never learns of a step that is taken back.
    const onBack = (event: Event): void => {
      const asks = (): boolean => confirm(t("dialog.leave", "Leave, and lose what you have typed?"));
      if (this.#holds === 0 && (this.#typed().length === 0 || asks())) return void this.close();
      event.stopImmediatePropagation();
      history.pushState(state, "", address);
    };
    guardBack(onBack, this.#ended.signal);

    return () => {
      this.#ended.abort();
      if (this.#isPressed) return;
      Promise.allSettled([this.#work]).then(() => this.#typed().length > 0 && onLost(this.#typed(), root));
    };
  }

  #hold(step: 1 | -1): void {
    this.#holds += step;
    this.#showHeld(this.#holds > 0);
  }

  #typed(): Typed {
    return [...this.#fields].flatMap(([{ value }, label]) => (value.trim() ? { label, text: value } : []));
  }
}
