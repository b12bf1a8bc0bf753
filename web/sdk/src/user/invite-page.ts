// The page that invitation links open, for an app that names none. Whoever serves it can read their tokens.

/**
 * On the origin of the page or worker that runs this, if that is on the web. The server has no say in it: even on
 * the app's origin, it could name a path that redirects.
 */
export function ownInvitePage(serverUrl: string): string | undefined {
  // A frame without an address of its own has its parent's origin.
  const here = [globalThis.location?.href?.replace(/^blob:/, ""), globalThis.origin].find(isOnWeb);
  if (here === undefined) return undefined;
  const { origin, pathname } = new URL(here);
  // The server's own app may be under a path.
  return `${`${origin}${pathname}/`.startsWith(`${serverUrl}/`) ? serverUrl : origin}/invite`;
}

export function shareOrigin(first: string, second: string): boolean {
  return new URL(first).origin === new URL(second).origin;
}

function isOnWeb(address: string | undefined): boolean {
  return /^https?:\/\/[^/]/.test(address ?? "");
}
