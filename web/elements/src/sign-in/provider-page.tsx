import type { VNode } from "preact";
import { useLoad, useStore } from "../../../ui/async.ts";
import { explain } from "../../../ui/explain.ts";
import { Loading, Outcome } from "../../../ui/page.tsx";
import { t } from "../../../ui/texts.tsx";
import { Go, type Host, useHost } from "../host.tsx";
import { invitationLink, providerReturn, resetLink } from "../link-secrets.ts";
import { UnlockPage } from "./unlock.tsx";

/** After an identity provider has sent the browser back. */
export function ProviderPage(): VNode {
  const host = useHost();
  const login = useStore(host.providerLogin);
  const { value: finished, error } = useLoad(() => finish(host));
  if (login) return <UnlockPage login={login} />;
  if (!finished && !error) return <Loading>{t("provider.waiting", "Signing you in…")}</Loading>;
  return (
    <Outcome icon="warning" title={t("provider.failed", "The sign-in didn’t finish")}>
      <p>
        {error
          ? explain(error)
          : t("provider.reloaded", "This page was reloaded or opened by itself. Nothing was changed.")}
      </p>
      <Go class="button primary" to={invitationLink.value ? "invitation" : "sign-in"}>
        {t("provider.again", "Start again")}
      </Go>
    </Outcome>
  );
}

async function finish({ keyfold, providerLogin, go }: Host): Promise<true> {
  const address = providerReturn.value;
  if (!address) return true;
  try {
    providerLogin.set(await keyfold.finishProviderSignIn(address));
  } finally {
    providerReturn.set(null);
  }
  if (resetLink.value) go("reset", { replaces: true });
  return true;
}
