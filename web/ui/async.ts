import { useCallback, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Store } from "./store.ts";
import { guardAgain } from "./taps.ts";

export function useStore<T>(store: Store<T>): T {
  const [, redraw] = useState({});
  const drawn = store.value;
  useLayoutEffect(() => {
    // A child's effect may have changed it since this component was drawn.
    if (store.value !== drawn) redraw({});
    return store.subscribe(() => redraw({}));
  }, [store]);
  return drawn;
}

let ids = 0;

/** Preact's own ids repeat from one element to the next, and login fields of all elements share the document. */
export function useUniqueId(): string {
  return useState(() => `keyfold-${++ids}`)[0];
}

export interface Action {
  busy: boolean;
  error: unknown;
  /** Does nothing while an earlier run is under way, so a double click acts once. */
  run: (work: () => unknown) => Promise<void>;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false, error: null });
  const running = useRef(false);
  const run = useCallback(async (work: () => unknown) => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true, error: null });
    try {
      await work();
      setState({ busy: false, error: null });
    } catch (error) {
      setState({ busy: false, error });
    } finally {
      running.current = false;
      guardAgain();
    }
  }, []);
  return { ...state, run };
}

export interface Loaded<T> {
  /** The last answer, which stays while a newer one is fetched. */
  value: T | undefined;
  error: unknown;
  reload: () => void;
}

/** Loads again when `inputs` change. An answer that a newer request has overtaken is dropped. */
export function useLoad<T>(load: () => Promise<T>, inputs: unknown[] = []): Loaded<T> {
  const [state, setState] = useState<Omit<Loaded<T>, "reload">>({ value: undefined, error: null });
  const [attempt, setAttempt] = useState(0);
  // An ordinary effect would hold each step of a chain of loads back for a frame.
  useLayoutEffect(() => {
    let wanted = true;
    load().then(
      (value) => wanted && setState({ value, error: null }),
      (error: unknown) => wanted && setState(({ value }) => ({ value, error })),
    );
    return () => {
      wanted = false;
    };
  }, [attempt, ...inputs]);
  const reload = useCallback(() => setAttempt((count) => count + 1), []);
  return { ...state, reload };
}

/**
 * Asks again and again, and at once on coming back to the tab or the network. A failure is left for the next
 * round. Null pauses it.
 */
export function usePoll(ask: () => unknown, milliseconds: number | null): void {
  const latest = useRef(ask);
  latest.current = ask;
  useEffect(() => {
    if (milliseconds === null) return;
    let asking = false;
    const poll = async (): Promise<void> => {
      if (asking || document.hidden) return;
      asking = true;
      await Promise.allSettled([latest.current()]);
      asking = false;
    };
    const timer = setInterval(poll, milliseconds);
    document.addEventListener("visibilitychange", poll);
    addEventListener("online", poll);
    return () => {
      clearInterval(timer);
      document.removeEventListener("visibilitychange", poll);
      removeEventListener("online", poll);
    };
  }, [milliseconds]);
}
