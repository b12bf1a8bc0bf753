// Telling an app that is set up wrongly from a bad connection or a lying server. Only until the server has answered.

import { KeyfoldError } from "../errors.ts";

const PROBE_MS = 3_000;

export interface Probed {
  /** With no trailing slash. */
  url: string;
  fetch: typeof fetch;
  /** It has answered as a Keyfold server does, so its address and the origins that it allows are right. */
  answered?: boolean;
  /** The developer has been told of `--allow-origin`. */
  warned?: boolean;
}

export function notKeyfold(status: number): KeyfoldError {
  return new KeyfoldError(
    "network",
    `What answered (HTTP ${status}) is not a Keyfold server. If this network has a login page, log in there; otherwise the server's address in this app is wrong.`,
    { status },
  );
}

/** After an answer of the wrong shape: whether anything but a Keyfold server is at this address. */
export async function isSomethingElse(server: Probed): Promise<boolean> {
  const response = server.answered ? undefined : await probe(server, "cors");
  return response !== undefined && !(await response.json().catch(() => null))?.formatVersion;
}

/** A browser fails a refused origin just as it does a dead connection. A request whose answer is not read tells. */
export async function explainUnreachable(server: Probed, error: KeyfoldError): Promise<KeyfoldError> {
  const [own, { origin }] = [globalThis.location?.origin, new URL(server.url)];
  if (server.answered || !own || own === origin || globalThis.navigator?.onLine === false) return error;
  if ((await probe(server, "no-cors"))?.type !== "opaque" || (await probe(server, "cors"))) return error;
  if (!server.warned) {
    console.error(
      `Keyfold: ${origin} answers, but not to this page. Start the server with \`--allow-origin ${own}\`. If it has that, check \`url\`, and any proxy in front of it.`,
    );
  }
  server.warned = true;
  const message = `The server at ${origin} does not accept requests from this app. Tell whoever runs the app.`;
  return new KeyfoldError("network", message, { cause: error.cause, obstacle: "origin" });
}

async function probe({ url, fetch }: Probed, mode: RequestMode): Promise<Response | undefined> {
  try {
    return await fetch(`${url}/api/v1/config`, { mode, signal: AbortSignal.timeout(PROBE_MS) });
  } catch {
    return undefined;
  }
}
