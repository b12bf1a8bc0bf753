// The server's API: JSON in and out, safe retries, and lists in pages.

import { type Bytes, toUtf8 } from "../bytes.ts";
import { hasCode, isPassing, type KeyfoldError, type KeyfoldErrorCode, tampered } from "../errors.ts";
import { API_VERSION } from "../generated/wire.ts";
import type { Lifetime } from "../lifetime.ts";
import type { Page } from "./answers.ts";
import { readPieces, readWhole } from "./body.ts";
import { explainUnreachable, isSomethingElse, notKeyfold, type Probed } from "./diagnosis.ts";
import { exchange, type Read } from "./exchange.ts";
import { parse, type Shape } from "./shapes.ts";

const ATTEMPTS = 5;

export interface Server extends Probed {
  timeout: number;
  /** Whether `fetch` gives bodies as streams, once an answer has shown that. */
  streams?: boolean;
}

export interface SignInState {
  readonly token: string;
  /** The server has refused `token`. Says whether the sign-in goes on, so that the request is worth repeating. */
  resume?(token: string): Promise<boolean>;
  onEnded?(error: KeyfoldError): void;
}

export interface Call {
  /** Bytes go as they are, anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
  onHeaders?: (headers: Headers) => void;
  signal?: AbortSignal | undefined;
  /** For a request that must not be repeated unasked. */
  once?: boolean;
  /** Hears that an attempt failed in a way that leaves open whether the server acted on it. */
  onDoubt?: () => void;
  /** The refusal that, after such an attempt, shows that the server did. */
  doneIf?: KeyfoldErrorCode;
}

export type Route = `${"GET" | "POST" | "PUT" | "PATCH" | "DELETE"} /${string}`;

export class Api {
  readonly #server: Server;
  readonly #signIn: SignInState | undefined;
  readonly lifetime: Lifetime;

  constructor(server: Server, lifetime: Lifetime, signIn?: SignInState) {
    this.#server = server;
    this.#signIn = signIn;
    this.lifetime = lifetime;
  }

  /** Gives the answer's bytes. */
  async send(route: Route, call: Call = {}): Promise<Bytes> {
    try {
      return await this.#sendWithRetries(route, call);
    } catch (error) {
      if (!hasCode(error, "network") || error.status !== undefined) throw error;
      throw await this.lifetime.race(explainUnreachable(this.#server, error), call.signal);
    }
  }

  async #sendWithRetries(route: Route, call: Call): Promise<Bytes> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.#exchange(route, call, this.#server.timeout, readWhole);
      } catch (error) {
        if (attempt > 0 && call.doneIf && hasCode(error, call.doneIf)) return new Uint8Array();
        if (!isPassing(error) || call.once || (error.status ?? 500) < 500) throw error;
        call.onDoubt?.();
        // Each time-out is a long wait already.
        if (attempt >= (error.code === "timeout" ? 1 : ATTEMPTS - 1)) throw error;
        await this.lifetime.backOff(attempt, 200, 2_000, call.signal);
      }
    }
  }

  async ask<T>(route: Route, shape: Shape<T>, call?: Call): Promise<T> {
    return this.read(await this.send(route, call), shape);
  }

  /** An answer of the wrong shape is `tampered`, unless no Keyfold server is at this address at all. */
  async read<T>(answer: Bytes, shape: Shape<T>): Promise<T> {
    try {
      const value = parse(answer, shape);
      this.#server.answered = true;
      return value;
    } catch (error) {
      throw (await this.lifetime.race(isSomethingElse(this.#server))) ? notKeyfold(200) : error;
    }
  }

  /** Follows a list's pages. Gives the first page, with the rows of all. With a `body`, each is a POST. */
  async list<P extends Page<unknown>>(
    path: `/${string}`,
    shape: Shape<P>,
    signal?: AbortSignal,
    body?: unknown,
  ): Promise<P> {
    const route: Route = `${body ? "POST" : "GET"} ${path}`;
    const whole = await this.ask(route, shape, { signal, body });
    const seen = new Set<string>();
    for (let { next } = whole; next !== null; ) {
      if (seen.has(next)) throw tampered("a list repeats one of its pages");
      seen.add(next);
      const query = `${path.includes("?") ? "&" : "?"}after=${encodeURIComponent(next)}`;
      const page: P = await this.ask(`${route}${query}`, shape, { signal, body });
      for (const item of page.items) whole.items.push(item);
      next = page.next;
    }
    return whole;
  }

  /** Hands over the data of each server-sent event, until the stream ends or is silent for `silence` ms. */
  listen(
    path: `/${string}`,
    silence: number,
    signal: AbortSignal,
    receive: (data: string) => void,
  ): Promise<void> {
    const decoder = new TextDecoder();
    let unfinished = "";
    const take = (piece: Uint8Array): void => {
      const lines = (unfinished + decoder.decode(piece, { stream: true })).split("\n");
      unfinished = lines.pop() ?? "";
      for (const line of lines) if (line.startsWith("data:")) receive(line.slice(5));
    };
    return this.#exchange(`GET ${path}`, { signal }, silence, (answer, step) =>
      readPieces(answer, step, take),
    );
  }

  async #exchange<T>(route: Route, call: Call, timeout: number, read: Read<T>): Promise<T> {
    const [method = "", path] = route.split(" ");
    const headers: Record<string, string> = { ...call.headers, "keyfold-version": String(API_VERSION) };
    let body: Bytes | undefined;
    if (call.body !== undefined) {
      const binary = call.body instanceof Uint8Array;
      headers["content-type"] = binary ? "application/octet-stream" : "application/json";
      body = binary ? (call.body as Bytes) : toUtf8(JSON.stringify(call.body));
    }
    const { fetch, url } = this.#server;
    const { lifetime } = this;
    const { signal, onHeaders } = call;
    const signIn = this.#signIn;
    const onBody = (streams: boolean): unknown => Object.assign(this.#server, { streams });
    for (let resumed = false; ; resumed = true) {
      const token = signIn?.token;
      if (token) headers.authorization = `Bearer ${token}`;
      try {
        const request = {
          fetch,
          method,
          headers: { ...headers },
          body,
          timeout,
          lifetime,
          signal,
          onHeaders,
        };
        return await exchange({ ...request, onBody, url: `${url}/api/v1${path}` }, read);
      } catch (error) {
        if (!token || !hasCode(error, "unauthenticated")) throw error;
        if (!resumed && (await signIn?.resume?.(token))) continue;
        signIn?.onEnded?.(error);
        throw error;
      }
    }
  }
}
