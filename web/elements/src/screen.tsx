// Draws inside an element: waits for its client, and chooses the view.

import type { Keyfold } from "keyfold";
import { render, type VNode } from "preact";
import { useEffect, useErrorBoundary, useLayoutEffect, useMemo } from "preact/hooks";
import { useLoad, useStore } from "../../ui/async.ts";
import { Failure, Loading } from "../../ui/page.tsx";
import type { Store } from "../../ui/store.ts";
import { Around, type Surroundings } from "../../ui/surroundings.ts";
import { guardTaps } from "../../ui/taps.ts";
import { t } from "../../ui/texts.tsx";
import { Toast } from "../../ui/toast.tsx";
import { allowTranslation } from "../../ui/translated.ts";
import { wording } from "../../ui/wording.ts";
import { Go, hostOf, InHost, Reporter } from "./host.tsx";
import type { Inputs } from "./inputs.ts";
import { invitationLink, providerReturn, resetLink, verificationLink } from "./link-secrets.ts";
import { Session } from "./session.ts";
import { addStyles } from "./styles/sheets.ts";
import type { View } from "./types.ts";
import { IS_PIECE, ONLY_SIGNED_OUT, viewOf } from "./views.tsx";

/** A provider's listener may come a moment after the element. */
const PATIENCE_MS = 3_000;

export function show(inputs: Store<Inputs>, signal: AbortSignal): void {
  const { element } = inputs.value;
  const [root, reporter] = [element.shadowRoot as ShadowRoot, new Reporter(element)];
  const around: Surroundings = {
    element,
    onTitle(title, heading) {
      reporter.emit("keyfold-title", { title });
      // The focus is not taken from another part of the app, nor before the person has come here.
      const isFree = document.activeElement === document.body || element.matches(":focus-within");
      if (element.hasAttribute("autofocus") || (reporter.used && isFree))
        heading.focus({ preventScroll: true });
    },
  };
  for (const type of ["click", "keydown", "submit"]) {
    element.addEventListener(type, () => (reporter.used = true), { capture: true, signal });
  }
  guardTaps(element, signal);
  addStyles(element);
  allowTranslation(root);
  allowTranslation(element);
  render(
    <Around.Provider value={around}>
      <Screen inputs={inputs} reporter={reporter} />
    </Around.Provider>,
    root,
  );
  signal.addEventListener("abort", () => render(null, root));
}

function Screen({ inputs, reporter }: { inputs: Store<Inputs>; reporter: Reporter }): VNode {
  const [given, { language }] = [useStore(inputs), useStore(wording)];
  const { client, element } = given;
  const [fault] = useErrorBoundary();
  const { value: ready, error } = useLoad(
    async () => client instanceof Promise && { client, keyfold: await client },
    [client],
  );
  const keyfold =
    client instanceof Promise ? (ready && ready.client === client ? ready.keyfold : undefined) : client;
  useEffect(() => {
    if (client) return;
    const advice = `<${element.localName}> needs a url attribute, a client property, or a KeyfoldProvider around it.`;
    const timer = setTimeout(() => console.warn(advice), PATIENCE_MS);
    return () => clearTimeout(timer);
  }, [client]);

  const failure = fault ?? error;
  return (
    <div class="screen" lang={language ?? "en"}>
      {failure ? (
        <Failure error={failure} retry={() => location.reload()} />
      ) : keyfold ? (
        <Connected key={keyfold} inputs={given} keyfold={keyfold} reporter={reporter} />
      ) : (
        !IS_PIECE.has(ownView(given)) && <Loading />
      )}
      <Toast of={reporter.toasts} />
    </div>
  );
}

function Connected({
  inputs,
  keyfold,
  reporter,
}: {
  inputs: Inputs;
  keyfold: Keyfold;
  reporter: Reporter;
}): VNode | null {
  const { element, firstView } = inputs;
  const host = useMemo(() => hostOf(reporter, Session.of(keyfold)), []);
  const [user, moved] = [useStore(host.currentUser), useStore(reporter.place)];
  const [answer, verification, reset, invitation] = [
    providerReturn,
    verificationLink,
    resetLink,
    invitationLink,
  ].map(useStore);
  const own = ownView(inputs);
  const ownAccount =
    (typeof element.account === "object" ? element.account?.id : element.account) ??
    element.getAttribute("account-id") ??
    undefined;

  // An app that names the view also follows the links itself.
  const follows = !element.hasAttribute("view") && !IS_PIECE.has(own);
  const isEntrance = follows && firstView === "sign-in";
  const linked =
    follows && answer
      ? "provider"
      : isEntrance && verification
        ? "verify"
        : isEntrance && reset
          ? "reset"
          : null;
  // So one element is enough for a small app.
  const isInvited = isEntrance && invitation !== null && !document.querySelector("keyfold-invitation");
  useLayoutEffect(() => () => reporter.place.set(null), [own, ownAccount]);
  useLayoutEffect(() => void (linked && reporter.place.set({ view: linked })), [linked]);
  useLayoutEffect(() => {
    let before = host.currentUser.value;
    addEventListener("online", host.refresh);
    const stop = host.currentUser.subscribe(() => {
      const [was, now] = [before, host.currentUser.value];
      before = now;
      if (!was === !now) return;
      if (!now || ONLY_SIGNED_OUT.has(reporter.place.value?.view as View)) reporter.place.set(null);
      if (reporter.used && now) reporter.emit("keyfold-signed-in", { user: now });
      if (reporter.used && !now) reporter.emit("keyfold-signed-out", null);
    });
    return () => {
      stop();
      removeEventListener("online", host.refresh);
    };
  }, []);

  const { view, accountId = ownAccount } = moved ?? { view: linked ?? (isInvited ? "invitation" : own) };
  return (
    <InHost.Provider value={host}>
      {/* Every other view has a way out of its own. */}
      {moved?.view === "settings" && own !== "settings" && (
        <Go class="button small">{t("back", "Go back")}</Go>
      )}
      {viewOf(view, user, accountId)}
    </InHost.Provider>
  );
}

function ownView({ element, firstView }: Inputs): View {
  return (element.getAttribute("view") as View | null) ?? firstView;
}
