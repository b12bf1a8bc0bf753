import { takeLinkSecret, type View } from "keyfold/elements";
import { Store } from "../../ui/store.ts";

/** The page's path below the app's own, with no slash at either end. */
export const route = new Store("");

/** The pages that are one of Keyfold's views. */
export const VIEWS = new Map<string, View>([
  ["sign-in", "sign-in"],
  ["sign-up", "sign-up"],
  ["provider", "provider"],
  ["recover", "recover"],
  ["reset", "reset"],
  ["verify", "verify"],
  ["invite", "invitation"],
  ["join", "join"],
  ["requests", "waiting"],
  ["settings", "settings"],
  ["lost-device", "lost-device"],
  ["lost-device/review", "recent-activity"],
  ["return", "return"],
]);

/** That page has the connection to itself: whatever can wait is fetched later. */
export function showsInvitation(): boolean {
  return route.value === "invite";
}

export function navigate(path: string, { replace = false } = {}): void {
  history[replace ? "replaceState" : "pushState"](null, "", new URL(path, document.baseURI));
  readAddressBar();
  scrollTo(0, 0);
}

export function startRouter(): void {
  readAddressBar();
  addEventListener("popstate", readAddressBar);
  addEventListener("hashchange", readAddressBar);
  addEventListener("click", followLink);
  followElements();
}

function readAddressBar(): void {
  // A provider sends the browser back to whichever page it left from.
  if (takeLinkSecret() === "provider") history.replaceState(null, "", new URL("provider", document.baseURI));
  route.set(location.pathname.slice(new URL(document.baseURI).pathname.length).replace(/\/+$/, ""));
}

/** Gives each place that an element leads to an address, so that reloading and going back work. */
function followElements(): void {
  const goTo = (event: Event, path: string, replace: boolean): void => {
    event.preventDefault();
    navigate(path, { replace });
  };
  document.addEventListener("keyfold-navigate", (event) => {
    const { view, accountId, replaces } = event.detail;
    const [page] = [...VIEWS].find(([, shown]) => shown === view) ?? [];
    if (page) goTo(event, accountId ? `${page}/${accountId}` : page, replaces);
  });
  document.addEventListener("keyfold-joined", (event) =>
    goTo(event, `accounts/${event.detail.accountId}`, true),
  );
  document.addEventListener("keyfold-left", (event) => goTo(event, "", true));
  document.addEventListener("keyfold-done", (event) => goTo(event, "", false));
}

function followLink(event: MouseEvent): void {
  if (event.defaultPrevented || event.button !== 0) return;
  if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
  const link = event.target instanceof Element ? event.target.closest("a") : null;
  if (!link?.href.startsWith(document.baseURI)) return;
  event.preventDefault();
  navigate(link.href);
}
