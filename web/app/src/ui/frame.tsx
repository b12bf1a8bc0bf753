import type { User } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { Icon } from "../../../ui/icon.tsx";
import { Avatar } from "../../../ui/person.tsx";
import { Store } from "../../../ui/store.ts";
import { Around, type Surroundings } from "../../../ui/surroundings.ts";
import { type Message, Toast, type Toasts } from "../../../ui/toast.tsx";

const toasts: Toasts = new Store<Message | null>(null);

const PAGE: Surroundings = {
  onTitle(title, heading) {
    showTitle(title);
    if (!document.activeElement?.closest("nav")) heading.focus({ preventScroll: true });
  },
};

export function Frame({ user, children }: { user?: User | null; children: ComponentChildren }): VNode {
  return (
    <Around.Provider value={PAGE}>
      <header class="top-bar">
        <a class="brand" href="./" translate={false}>
          <img src="icon.svg" alt="" width="28" height="28" />
          Keyfold
        </a>
        {user && (
          <a class="me" href="settings">
            <span class="unseen">Your settings: </span>
            <bdi translate={false} class="clip">
              {user.name}
            </bdi>
            <Avatar name={user.name} />
          </a>
        )}
      </header>
      <main>
        {children}
        <Toast of={toasts} />
      </main>
    </Around.Provider>
  );
}

/** Returns a function that takes it away early. */
export function toast(text: string, undo?: Message["undo"]): () => void {
  const message = { text, undo };
  toasts.set(message);
  return () => void (toasts.value === message && toasts.set(null));
}

export function showTitle(title: string): void {
  document.title = `${title} · Keyfold`;
}

export function HomeLink(): VNode {
  return (
    <a class="button" href="./">
      Go to the start page
    </a>
  );
}

export function BackLink(): VNode {
  return (
    <a class="back" href="./">
      <Icon name="back" />
      Your accounts
    </a>
  );
}
