import type { User } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { Avatar } from "./person.tsx";
import { Toast } from "./toast.tsx";

export function Frame({ user, children }: { user?: User | null; children: ComponentChildren }): VNode {
  return (
    <>
      <header class="top-bar">
        <a class="brand" href="./">
          <img src="icon.svg" alt="" width="28" height="28" />
          Keyfold
        </a>
        {user && (
          <a class="me" href="settings">
            <span class="unseen">Your settings: </span>
            <bdi class="clip">{user.name}</bdi>
            <Avatar name={user.name} />
          </a>
        )}
      </header>
      <main>
        {children}
        <Toast />
      </main>
    </>
  );
}
