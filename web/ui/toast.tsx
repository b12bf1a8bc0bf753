import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { useAction, useStore } from "./async.ts";
import { explain } from "./explain.ts";
import { ActionButton } from "./form.tsx";
import type { Store } from "./store.ts";
import { t, withOwn } from "./texts.tsx";

/** Confirms a finished step. Never for errors, which must stay until they are read. */
export interface Message {
  text: string;
  /** Takes the step back. */
  undo?: (() => unknown) | undefined;
}

export type Toasts = Store<Message | null>;

export function Toast({ of }: { of: Toasts }): VNode {
  const message = useStore(of);
  return (
    <div class="toast" role="status">
      {message && (
        <Shown key={message} message={message} close={() => of.value === message && of.set(null)} />
      )}
    </div>
  );
}

function Shown({ message: { text, undo }, close }: { message: Message; close: () => void }): VNode {
  const action = useAction();
  const [isAttended, setAttended] = useState(false);
  const stays = isAttended || action.busy || Boolean(action.error);
  useEffect(() => {
    if (stays) return;
    const timer = setTimeout(close, Math.max(undo ? 15_000 : 5_000, 120 * text.length));
    return () => clearTimeout(timer);
  }, [stays]);
  return (
    <div onFocusIn={() => setAttended(true)} onFocusOut={() => setAttended(false)}>
      <p>{withOwn(action.error ? explain(action.error) : text)}</p>
      {undo && (
        <ActionButton action={action} class="small" onClick={undo}>
          {action.error ? t("retry", "Try again") : t("takeBack", "Undo")}
        </ActionButton>
      )}
      {Boolean(action.error) && (
        <button type="button" class="button small" onClick={close}>
          {t("close", "Close")}
        </button>
      )}
    </div>
  );
}
