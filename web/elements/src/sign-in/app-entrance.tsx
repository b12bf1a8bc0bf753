// With `getJwt`, this stands wherever a form to sign in or up would.

import type { AppLogin } from "keyfold";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { explain } from "../../../ui/explain.ts";
import { FormPage, Loading } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { Unlock, UnlockPage, type UnlockProps } from "./unlock.tsx";

/** With `submit` it is part of an invitation's card, and else a page. */
export function AppEntrance({
  appLogin,
  ...inCard
}: { appLogin: AppLogin } & Omit<UnlockProps, "login">): VNode {
  const [turn, setTurn] = useState(0);
  const askAgain = (): void => setTurn((count) => count + 1);
  useEffect(() => appLogin.onChange(askAgain), []);
  // Keyed, so that nothing of one person's form is left over for the next.
  return <Entrance key={turn} appLogin={appLogin} askAgain={askAgain} {...inCard} />;
}

function Entrance({
  appLogin,
  askAgain,
  ...inCard
}: { appLogin: AppLogin; askAgain: () => void } & Omit<UnlockProps, "login">): VNode {
  const { value: login, error } = useLoad(() => appLogin.user());
  if (login) return inCard.submit ? <Unlock login={login} {...inCard} /> : <UnlockPage login={login} />;
  if (login === undefined && !error) return <Loading />;
  const body = (
    <>
      <p>{error ? explain(error) : t("app.signIn", "Sign in to {product} first, then go on here.")}</p>
      <button type="button" class="button" onClick={askAgain}>
        {error ? t("retry", "Try again") : t("app.signedIn", "I have signed in")}
      </button>
    </>
  );
  const title = error
    ? t("provider.failed", "The sign-in didn’t finish")
    : t("app.signedOut", "You’re signed out");
  return inCard.submit ? body : <FormPage title={title}>{body}</FormPage>;
}
