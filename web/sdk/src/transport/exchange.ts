// One HTTP request, which ends when it stops making progress.

import type { Bytes } from "../bytes.ts";
import { KeyfoldError } from "../errors.ts";
import type { Lifetime } from "../lifetime.ts";
import { isStreamed, readWhole, type Step } from "./body.ts";
import { notKeyfold } from "./diagnosis.ts";
import { refusal } from "./refusal.ts";

export interface Exchange {
  fetch: typeof fetch;
  url: string;
  method: string;
  headers: Record<string, string>;
  body: Bytes | undefined;
  /** Milliseconds without a byte. */
  timeout: number;
  lifetime: Lifetime;
  signal: AbortSignal | undefined;
  /** Hears whether this `fetch` gives a body as a stream. */
  onBody(streams: boolean): void;
  onHeaders: ((headers: Headers) => void) | undefined;
}

/** `fetch` reports nothing while it uploads, so a body gets one more time-out for each of these. */
const UPLOAD_BYTES = 512 << 10;

/** Reads the body of a successful answer. */
export type Read<T> = (response: Response, step: Step) => Promise<T>;

export async function exchange<T>(request: Exchange, read: Read<T>): Promise<T> {
  const { fetch, url, method, headers, body, timeout } = request;
  const controller = new AbortController();
  let stop = (_: KeyfoldError): void => {};
  // A race rather than the signal alone, which a caller's own `fetch` may ignore.
  const unwatch = request.lifetime.watch((reason) => stop(reason), request.signal);
  const step = async <R>(start: () => Promise<R>, milliseconds = timeout): Promise<R> => {
    request.lifetime.check(request.signal);
    const timer = setTimeout(() => stop(timedOut()), Math.min(milliseconds, 2 ** 31 - 1));
    try {
      return await new Promise<R>((resolve, reject) => {
        stop = reject;
        start().then(resolve, (cause: unknown) => reject(unreachable(url, cause)));
      });
    } finally {
      clearTimeout(timer);
    }
  };

  try {
    // A redirect would hand the body, with any credential in it, to another host.
    // The server forbids caching. Saying so here as well would make Chromium repeat every preflight.
    const init = { method, headers, body, redirect: "manual" } as const;
    const allowance = timeout * (1 + Math.floor((body?.length ?? 0) / UPLOAD_BYTES));
    const response = await step(async () => fetch(url, { ...init, signal: controller.signal }), allowance);
    // As an app's own site does for any path, and a network's login page.
    if (response.status === 200 && /^text\/html/i.test(response.headers.get("content-type") ?? ""))
      throw notKeyfold(response.status);
    if (response.ok) request.onHeaders?.(response.headers);
    if (response.status === 200) request.onBody(isStreamed(response));
    if (!response.ok) throw refusal(response, await readWhole(response, step));
    return await read(response, step);
  } catch (error) {
    controller.abort();
    throw error;
  } finally {
    unwatch();
  }
}

function timedOut(): KeyfoldError {
  return new KeyfoldError(
    "timeout",
    "The server took too long to answer. Check the connection and try again.",
  );
}

function unreachable(url: string, cause: unknown): KeyfoldError {
  const { origin } = new URL(url);
  const message = `The server at ${origin} cannot be reached. Check the connection and try again.`;
  return new KeyfoldError("network", message, { cause });
}
