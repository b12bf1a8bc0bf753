import { Keyfold, type User } from "keyfold";
import previewWasm from "keyfold/preview.wasm?url";
import { Store } from "../../ui/store.ts";
import { keepOrDropApp } from "./offline/keeping.ts";
import { route, showsInvitation } from "./router.ts";

/** Set by `connect`, before any screen that uses it is drawn. */
export let keyfold: Keyfold;

/** Undefined until the client has connected. */
export const currentUser = new Store<User | null | undefined>(undefined);

export async function connect(): Promise<void> {
  const connecting = Keyfold.connect({
    url: document.baseURI,
    previewWasm: showsInvitation() ? previewWasm : undefined,
  });
  document.addEventListener("keyfold-client", ({ detail }) => detail.provide(connecting));
  keyfold = await connecting;
  const follow = (): void => {
    currentUser.set(keyfold.user);
    // The files would compete with a newcomer's first records for the connection.
    if (!showsInvitation()) keepOrDropApp(keyfold);
  };
  let invited = showsInvitation();
  route.subscribe(() => {
    if (invited && !showsInvitation()) setTimeout(follow);
    invited = showsInvitation();
  });
  follow();
  keyfold.onUserChange(follow);
  addEventListener("online", follow);
  // By then a sign-out has finished erasing.
  document.addEventListener("keyfold-done", follow);
}
