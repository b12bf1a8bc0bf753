// What the four elements share: their attributes and properties, finding a client, and coming and going.

import { Keyfold } from "keyfold";
import { listenForBack } from "../../ui/going-back.ts";
import { Store } from "../../ui/store.ts";
import type { Inputs } from "./inputs.ts";
import { invitationLink, takeLinkSecret } from "./link-secrets.ts";
import type { KeyfoldElement, KeyfoldProperties, View } from "./types.ts";

const PROPERTIES = ["client", "account", "invite", "describeRecord", "getJwt"] as const;
type Connection = { client: Promise<Keyfold>; getJwt: KeyfoldProperties["getJwt"] };
const connections = new Map<string, Connection>();

export function defineElement(tag: string, firstView: View): void {
  if (customElements.get(tag)) return;
  listenForBack();
  class Element extends HTMLElement implements KeyfoldProperties {
    static observedAttributes = ["url", "invite-url", "join-url", "account-id", "view"];
    declare account: KeyfoldProperties["account"];
    declare invite: KeyfoldProperties["invite"];
    declare describeRecord: KeyfoldProperties["describeRecord"];
    declare getJwt: KeyfoldProperties["getJwt"];
    declare client: KeyfoldProperties["client"];
    readonly #given: Partial<Record<(typeof PROPERTIES)[number], unknown>> = {};
    readonly #inputs = new Store<Inputs>({ element: this, firstView, client: undefined });
    #found: Inputs["client"];
    #stop: AbortController | undefined;

    static {
      for (const name of PROPERTIES) {
        Object.defineProperty(Element.prototype, name, {
          get(this: Element) {
            return this.#given[name] ?? (name === "client" ? this.#found : undefined);
          },
          set(this: Element, value: unknown) {
            if (this.#given[name] === value) return;
            this.#given[name] = value;
            if (name === "invite" && typeof value === "string") invitationLink.set(value);
            this.#update();
          },
        });
      }
    }

    constructor() {
      super();
      this.attachShadow({ mode: "open" });
      // A framework may have set these before the element was defined, and they would hide the accessors.
      for (const name of PROPERTIES.filter((name) => Object.hasOwn(this, name))) {
        const value = this[name];
        Reflect.deleteProperty(this, name);
        Reflect.set(this, name, value);
      }
    }

    connectedCallback(): void {
      if (!this.#stop) this.#start();
      this.#update();
    }

    disconnectedCallback(): void {
      // An element that is only being moved keeps what has been typed into it.
      queueMicrotask(() => {
        if (this.isConnected) return;
        this.#stop?.abort();
        this.#stop = undefined;
      });
    }

    attributeChangedCallback(): void {
      this.#update();
    }

    #start(): void {
      this.#stop = new AbortController();
      const { signal } = this.#stop;
      const isInvitation = (): boolean =>
        (this.getAttribute("view") ?? firstView) === "invitation" && !this.invite;
      const take = (): unknown => takeLinkSecret(isInvitation() ? "invitation" : undefined);
      take();
      addEventListener("hashchange", take, { signal });
      document.addEventListener("keyfold-provider", () => this.#update(), { signal });
      import("./screen.tsx").then(({ show }) => signal.aborted || show(this.#inputs, signal), reportError);
    }

    #update(): void {
      if (!this.#stop || !this.isConnected) return;
      this.#found = this.#given.client ? undefined : findClient(this);
      this.#inputs.set({ element: this, firstView, client: this.client ?? undefined });
    }
  }
  customElements.define(tag, Element);
}

function findClient(element: KeyfoldElement): Inputs["client"] {
  const [url, inviteUrl] = [element.getAttribute("url"), element.getAttribute("invite-url") ?? undefined];
  if (url !== null) {
    const key = JSON.stringify([url, inviteUrl]);
    const [known, { getJwt }] = [connections.get(key), element];
    if (known && (known.getJwt || !getJwt)) {
      known.getJwt = getJwt ?? known.getJwt;
      return known.client;
    }
    const made: Connection = {
      getJwt,
      client: Keyfold.connect({ url, inviteUrl, getJwt: getJwt ? () => made.getJwt?.() : undefined }),
    };
    connections.set(key, made);
    // The screen says what went wrong.
    made.client.catch(() => {});
    // A property comes after the attributes, and may come to only one of the elements.
    known?.client.then(
      (client) => client.close(),
      () => {},
    );
    if (known) document.dispatchEvent(new Event("keyfold-provider"));
    return made.client;
  }
  const offers: Inputs["client"][] = [];
  const detail = { provide: (client: Inputs["client"]) => offers.push(client) };
  element.dispatchEvent(new CustomEvent("keyfold-client", { bubbles: true, composed: true, detail }));
  // The nearest ancestor answers first.
  return offers[0];
}
