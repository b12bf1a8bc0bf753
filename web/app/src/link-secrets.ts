// The secrets that arrive in links. They leave the address bar before anything else runs, so that they reach
// no bookmark, screenshot or shared tab, and wait in sessionStorage, which outlives a redirect but not the tab.

import { Store } from "./store.ts";

/** A text that this tab keeps across reloads, or in memory alone where storage is blocked. */
class TabText extends Store<string | null> {
  readonly #key: string;

  constructor(name: string) {
    const key = `keyfold-app.${name}`;
    super(withStorage((storage) => storage.getItem(key)) ?? null);
    this.#key = key;
  }

  override set(text: string | null): void {
    withStorage((storage) =>
      text === null ? storage.removeItem(this.#key) : storage.setItem(this.#key, text),
    );
    super.set(text);
  }
}

export const invitationLink = new TabText("invitation");
export const verificationLink = new TabText("verification");
export const resetLink = new TabText("reset");
/** The address that an identity provider sent the browser back to. */
export const providerReturn = new TabText("provider");
/** The invitation that the person has asked to accept. Holding a link is not asking. */
export const askedToJoin = new TabText("asked");

const SECRET_OF_PAGE = new Map([
  ["invite", invitationLink],
  ["verify", verificationLink],
  ["reset", resetLink],
  ["provider", providerReturn],
]);

export function takeSecretFromAddressBar(): void {
  // Some mail and chat apps turn the # into %23, which moves the secret into the path or the query.
  const match = /^([a-z]+)\/?(?:\?.*?)?(?:#|%23)(.*)$/s.exec(location.href.slice(document.baseURI.length));
  const [, page = "", secret = ""] = match ?? [];
  const holder = SECRET_OF_PAGE.get(page);
  if (!holder) return;
  const address = new URL(page, document.baseURI).href;
  history.replaceState(null, "", address);
  holder.set(`${address}#${secret}`);
}

export function forgetInvitation(): void {
  askedToJoin.set(null);
  invitationLink.set(null);
}

export function forgetLinkSecrets(): void {
  askedToJoin.set(null);
  for (const holder of SECRET_OF_PAGE.values()) holder.set(null);
}

function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
