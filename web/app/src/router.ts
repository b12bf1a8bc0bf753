import { takeSecretFromAddressBar } from "./link-secrets.ts";
import { Store } from "./store.ts";

/** The page's path below the app's own, with no slash at either end. */
export const route = new Store("");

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
}

function readAddressBar(): void {
  takeSecretFromAddressBar();
  route.set(location.pathname.slice(new URL(document.baseURI).pathname.length).replace(/\/+$/, ""));
}

function followLink(event: MouseEvent): void {
  if (event.defaultPrevented || event.button !== 0) return;
  if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
  const link = event.target instanceof Element ? event.target.closest("a") : null;
  if (!link?.href.startsWith(document.baseURI)) return;
  event.preventDefault();
  navigate(link.href);
}
