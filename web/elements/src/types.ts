// What an app sees of the elements.

import type { Account, AccountRecord, GetJwt, Keyfold, OpenedShare, User } from "keyfold";

/** Any element can show any view. Each has one that it begins with. */
export type View =
  | "sign-in"
  | "sign-up"
  | "provider"
  | "verify"
  | "recover"
  | "reset"
  | "notices"
  | "recovery-reminder"
  | "invitation"
  | "join"
  | "waiting"
  | "joined"
  | "settings"
  | "lost-device"
  | "recent-activity"
  | "return"
  | "members"
  | "member-list"
  | "member-advice"
  | "invite-button"
  | "manage";

/** Each bubbles. One that is fired after its element has left the page is fired on the document too. */
export interface KeyfoldEventMap {
  /** Someone has signed in or up, in this element. */
  "keyfold-signed-in": CustomEvent<{ user: User }>;
  "keyfold-signed-out": CustomEvent<null>;
  /** The user is in this account, and wants to see it. Unless this is cancelled, `keyfold-invitation` says so. */
  "keyfold-joined": CustomEvent<{ accountId: string }>;
  /** Someone has opened a share. Unless this is cancelled, the element shows its value as text. */
  "keyfold-share": CustomEvent<{ share: OpenedShare }>;
  /** The user has left or deleted the account. */
  "keyfold-left": CustomEvent<{ accountId: string }>;
  /** The user has finished here. Unless this is cancelled, the element goes back to its first view. */
  "keyfold-done": CustomEvent<null>;
  /** Unless this is cancelled, the element shows that view. `replaces` says that there is no way back to the last. */
  "keyfold-navigate": CustomEvent<{ view: View; accountId: string | undefined; replaces: boolean }>;
  /** A heading for the tab. It holds nothing private. */
  "keyfold-title": CustomEvent<{ title: string }>;
  /** Unless this is cancelled, the element shows the text for a few seconds. */
  "keyfold-message": CustomEvent<{ text: string }>;
  /** An element that has neither `client` nor `url` asks its ancestors for a client. */
  "keyfold-client": CustomEvent<{ provide(client: Keyfold | Promise<Keyfold>): void }>;
}

export interface KeyfoldProperties {
  /** Takes the place of `url`. Once the element has connected by `url`, that client can be read here. */
  client: Keyfold | Promise<Keyfold> | null | undefined;
  /** With `url`: makes the app's own login the only one, for every element that shares the client. */
  getJwt: GetJwt | null | undefined;
  /** Takes the place of `account-id`. */
  account: Account | string | null | undefined;
  /** A link, token or code, in place of the one in the address bar. It is no attribute, since it is a secret. */
  invite: string | null | undefined;
  /** Says what a record is, for the list of what was written in the user's name. */
  describeRecord: ((record: AccountRecord) => string | null | undefined) | undefined;
}

export interface KeyfoldAttributes {
  /** The Keyfold server. Elements with the same `url` and `invite-url` share a client. */
  url: string;
  /** The page that invitation links lead to. */
  "invite-url": string;
  /** The page where an invitation's code is typed in. */
  "join-url": string;
  "account-id": string;
  view: View;
  /** By default the system's. */
  theme: "light" | "dark";
}

export interface KeyfoldElement extends HTMLElement, KeyfoldProperties {}

type Tag = "keyfold-sign-in" | "keyfold-invitation" | "keyfold-members" | "keyfold-settings";
type Handlers = { [Name in keyof KeyfoldEventMap as `on${Name}`]: (event: KeyfoldEventMap[Name]) => void };

/** For the `IntrinsicElements` of a JSX library. */
export type KeyfoldTags<Common> = Record<
  Tag,
  Common & Partial<KeyfoldProperties & KeyfoldAttributes & Handlers>
>;

declare global {
  interface HTMLElementTagNameMap extends Record<Tag, KeyfoldElement> {}
  interface GlobalEventHandlersEventMap extends KeyfoldEventMap {}
}

/** By id. `keyfold/elements/texts.json` lists them all. One with a `{count}` may have a text for each plural form. */
export type Texts = Record<
  string,
  string | ({ other: string } & Partial<Record<Intl.LDMLPluralRule, string>>)
>;

export type LinkKind = "invitation" | "verify" | "reset" | "provider";

export interface Functions {
  /** Replaces texts in every element of the page, and drops earlier replacements. `language` is a tag such as "de". */
  setTexts(texts: Texts, language?: string): void;
  /**
   * Moves a link's secret out of the address bar, and says which view it is for. Each element does so when it is put on
   * the page; call it sooner if other scripts read the address before that. With `otherwise`, a fragment on any page
   * counts as that kind.
   */
  takeLinkSecret(otherwise?: LinkKind): LinkKind | undefined;
  /** Whether this tab has opened an invitation that has been neither accepted nor put aside. */
  hasInvitation(): boolean;
}
