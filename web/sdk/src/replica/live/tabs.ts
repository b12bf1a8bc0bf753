// Messages between the tabs that share one sign-in.

import type { AccountNews } from "../../generated/wire.ts";
import { Listeners } from "../../listeners.ts";
import type { Session } from "../../user/session.ts";

export type Message =
  // From the tab that holds the stream, for all tabs or for the one that has asked.
  | { kind: "news"; news: AccountNews; to?: number }
  | { kind: "offline"; to?: number }
  | { kind: "alive" }
  // To that tab.
  | { kind: "hello" | "ping"; from: number }
  | { kind: "wake" }
  // The account's offline queue has changed.
  | { kind: "queue"; account: string };

export interface Tabs {
  /** The name of the stream's lock. */
  name: string;
  post(message: Message): void;
  heard: Listeners<Message>;
}

const bySession = new WeakMap<Session, Tabs>();

/** Undefined where no other tab can have this sign-in. */
export function tabsOf(session: Session): Tabs | undefined {
  const { tabs: storage } = session.device.keeping;
  if (
    bySession.has(session) ||
    !storage ||
    typeof BroadcastChannel === "undefined" ||
    session.lifetime.reason
  ) {
    return bySession.get(session);
  }
  const [name, heard] = [`${storage}#${session.me.id}#live`, new Listeners<Message>()];
  const channel = new BroadcastChannel(`${storage}#live`);
  // In Node, listening is no reason to keep running.
  Object(channel).unref?.();
  // Another tab may be a moment ahead of this one in changing user.
  channel.onmessage = ({ data: [user, message] }) => user === session.me.id && heard.emit(message);
  session.lifetime.watch(() => channel.close());
  const post = (message: Message): void => {
    if (!session.lifetime.reason) channel.postMessage([session.me.id, message]);
  };
  bySession.set(session, { name, post, heard });
  return bySession.get(session);
}
