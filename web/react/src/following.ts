// Keeping a store up with the server: load, subscribe, load again on news, and try again after a passing fault.

import type { KeyfoldError, SubscribeOptions } from "keyfold";
import { createStore, onAbort, type Store, type Update } from "./store.ts";
import type { Status } from "./types.ts";

const BUSY = ["rate_limited", "internal", "conflict"];

export interface Source<S> {
  load(update: Update<S>): Promise<Partial<S>>;
  /** Called after the first load, and after the first that follows the subscription's end. */
  subscribe(update: Update<S>, reload: () => void, options: SubscribeOptions): () => void;
  /** For what the subscription does not keep fresh by itself: it may have changed before the connection stood. */
  reloadWhenLive?: boolean;
}

export function following<S extends Status>(first: () => S, source: Source<S>): Store<S> {
  let reload = (): void => {};
  const refresh = (): void => reload();
  return createStore(
    () => ({ ...first(), refresh }),
    (update, signal) => {
      const report = update as Update<Status>;
      let unsubscribe: (() => void) | undefined;
      let timer: ReturnType<typeof setTimeout> | undefined;
      let [busy, again, ended, cutOff, failures] = [false, false, false, false, 0];

      const fail = (error: KeyfoldError): void => {
        const offline = error.unreachable;
        // Either the user is about to be null, or they have signed in again and the next try works.
        const isBetweenSignIns = error.code === "unauthenticated";
        if (!isBetweenSignIns) report({ error, offline, loading: false });
        if (signal.aborted || !(offline || isBetweenSignIns || BUSY.includes(error.code))) return;
        clearTimeout(timer);
        timer = setTimeout(load, (error.retryAfter ?? Math.min(2 ** failures++ / 4, 30)) * 1000);
      };
      const options: SubscribeOptions = {
        onStatus(status) {
          cutOff = status === "offline";
          report({ offline: cutOff });
          if (!cutOff && source.reloadWhenLive) load();
        },
        onError(error) {
          // It is not stopped yet, since offline writes are handed back only after a removal has ended it.
          ended = true;
          fail(error);
        },
      };

      const load = async (): Promise<void> => {
        again = busy;
        if (busy || signal.aborted) return;
        busy = true;
        clearTimeout(timer);
        try {
          const loaded = await source.load(update);
          if (signal.aborted) return;
          if (!unsubscribe || ended) {
            unsubscribe?.();
            ended = cutOff = false;
            unsubscribe = source.subscribe(update, load, options);
          }
          failures = 0;
          update({ ...loaded, loading: false, error: undefined, offline: cutOff });
        } catch (error) {
          fail(error as KeyfoldError);
        }
        busy = false;
        if (again) load();
      };

      reload = load;
      globalThis.addEventListener?.("online", () => failures > 0 && load(), { signal });
      onAbort(signal, () => {
        clearTimeout(timer);
        unsubscribe?.();
      });
      load();
    },
  );
}
