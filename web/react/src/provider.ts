import type { ConnectOptions, Keyfold } from "keyfold";
import {
  type Context,
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useEffect,
  useLayoutEffect,
  useMemo,
  useRef,
} from "react";
import { type Connection, connection } from "./connection.ts";
import { offerToElements } from "./elements.ts";
import type { Store } from "./store.ts";

/** The options of `Keyfold.connect`, or a client that the app has connected and will close. */
export type KeyfoldProviderProps = { children?: ReactNode } & (
  | (ConnectOptions & { client?: undefined })
  | { client: Keyfold }
);

export const ConnectionContext: Context<Store<Connection> | null> = createContext<Store<Connection> | null>(
  null,
);

/** React 18 warns of a layout effect on a server. */
const useBeforePaint = typeof document === "undefined" ? useEffect : useLayoutEffect;

/** It renders nothing of its own. Another `url`, `inviteUrl` or `timeout` connects afresh, and another `getJwt` is asked at once. */
export function KeyfoldProvider({ children, client, ...rest }: KeyfoldProviderProps): ReactElement {
  const { getJwt } = rest as ConnectOptions;
  const newest = useRef(getJwt);
  const options: ConnectOptions = {
    ...(rest as ConnectOptions),
    getJwt: getJwt && (() => newest.current?.()),
  };
  // By value, since an object or function that is written inline is new at each render.
  const settings = JSON.stringify([
    options.url,
    options.inviteUrl,
    options.timeout,
    options.storage === "memory",
    !getJwt,
  ]);
  const store = useMemo(() => connection(client, options), [client, settings]);
  // A new function may be about a new person.
  useBeforePaint(() => {
    if (newest.current === getJwt) return;
    newest.current = getJwt;
    store.get().client?.appLogin?.check();
  }, [store, getJwt]);
  // Unlike the next one, this effect lasts while a Suspense boundary above shows its fallback.
  useEffect(() => store.subscribe(() => {}), [store]);
  useBeforePaint(() => offerToElements(store), [store]);
  return createElement(ConnectionContext.Provider, { value: store }, children);
}
