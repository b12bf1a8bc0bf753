// One connection for all of a browser's tabs: the tab with the Web Lock holds it, and tells the others.

import type { AccountNews } from "../../generated/wire.ts";
import type { Listeners } from "../../listeners.ts";
import { departures, onPage, returns } from "../../runtime/page.ts";
import type { Session } from "../../user/session.ts";
import { type Hearer, stayConnected } from "./connection.ts";
import type { Message, Tabs } from "./tabs.ts";

/** A holder that is silent for this long is asked, and after as long again its lock is taken: it is frozen. */
const PATIENCE_MS = 2_000;

export interface Follower extends Hearer {
  /** What a tab that comes later must be told; undefined before the first connection has shown anything. */
  state(): AccountNews | "offline" | undefined;
}

/** Like `stayConnected`, whichever tab has the connection. */
export function shareConnection(
  session: Session,
  tabs: Tabs,
  follower: Follower,
  wakes: Listeners<void>,
  signal: AbortSignal,
): Promise<void> {
  const me = Math.random();
  let attempt = new AbortController();
  let [leads, silence] = [false, 0];
  const relay: Hearer = {
    onNews(news) {
      follower.onNews(news);
      tabs.post({ kind: "news", news });
    },
    onOffline() {
      follower.onOffline();
      tabs.post({ kind: "offline" });
    },
  };

  const answer = (message: Message): void => {
    if (message.kind === "wake") wakes.emit();
    if (message.kind !== "hello" && message.kind !== "ping") return;
    const state = message.kind === "hello" && follower.state();
    if (!state) tabs.post({ kind: "alive" });
    else if (state === "offline") tabs.post({ kind: state, to: message.from });
    else tabs.post({ kind: "news", news: state, to: message.from });
  };
  const hear = (message: Message): void => {
    if (message.kind !== "news" && message.kind !== "offline" && message.kind !== "alive") return;
    silence = 0;
    if (message.kind === "alive" || (message.to ?? me) !== me) return;
    if (message.kind === "offline") follower.onOffline();
    // News that comes before the answer to a greeting is in that answer too.
    else if (message.news.all || typeof follower.state() === "object") follower.onNews(message.news);
  };

  return new Promise<void>((resolve, reject) => {
    const stepDown = (): void => {
      attempt.abort();
      [attempt, leads, silence] = [new AbortController(), false, 0];
    };
    const contend = (steal: boolean): void => {
      stepDown();
      const own = attempt.signal;
      const lead = async (): Promise<void> => {
        if (own.aborted) return;
        leads = true;
        tabs.post({ kind: "alive" });
        await stayConnected(session, relay, wakes, own).catch(
          (error: unknown) => own.aborted || reject(error),
        );
      };
      onPage(
        async () =>
          own.aborted || navigator.locks.request(tabs.name, steal ? { steal } : { signal: own }, lead),
      ).catch((error: unknown) => {
        if (own.aborted) return;
        // Either another tab has taken the lock, or this page may not use locks and must go alone.
        if (Object(error).name === "AbortError") contend(false);
        else void lead();
      });
      if (!steal) tabs.post({ kind: "hello", from: me });
    };

    const watch = setInterval(
      () => {
        if (leads) return;
        if (++silence > 2) contend(true);
        else if (silence > 1) tabs.post({ kind: follower.state() ? "ping" : "hello", from: me });
      },
      // Uneven, so that the tabs do not all take the lock at once.
      PATIENCE_MS * (1 + Math.random() / 2),
    );
    const stops = [
      tabs.heard.add((message) => (leads ? answer : hear)(message)),
      wakes.add(() => leads || tabs.post({ kind: "wake" })),
      departures.add(stepDown),
      returns.add(() => contend(false)),
    ];
    globalThis.document?.addEventListener("freeze", stepDown, { signal });
    globalThis.document?.addEventListener("resume", () => contend(false), { signal });
    signal.addEventListener("abort", () => {
      stepDown();
      clearInterval(watch);
      for (const stop of stops) stop();
      resolve();
    });
    contend(false);
  });
}
