// Whether this code's page is still the one in its tab.
//
// WebKit lets the promises of a page that was left run on, and by then `globalThis` is the next page. A lock or a
// database that they take is that page's, and is never given back. A page in the back-forward cache must hold neither.

import { Listeners } from "../listeners.ts";

/** Tells when the page has come back from the back-forward cache, where it heard nothing from other tabs. */
export const returns = new Listeners<void>();
export const departures = new Listeners<void>();

let own: Document | undefined;
let isAway = false;

/** For the start of `connect`: importing has no side effects, and after any wait the page may be the next one. */
export function watchPage(): void {
  if (own || !globalThis.document) return;
  own = globalThis.document;
  globalThis.addEventListener?.("pagehide", () => {
    isAway = true;
    departures.emit();
  });
  globalThis.addEventListener?.("pageshow", () => {
    if (!isAway) return;
    isAway = false;
    returns.emit();
  });
}

/** Calls `start` at once, or else when the page has come back, which may be never. */
export function onPage<T>(start: () => Promise<T>): Promise<T> {
  // WebKit sends no `pagehide` to a page that was still loading.
  if (!isAway && (!own || own === globalThis.document)) return start();
  return new Promise<void>((resolve) => {
    const stop = returns.add(() => {
      stop();
      resolve();
    });
  }).then(() => onPage(start));
}
