import type { Keyfold } from "keyfold";
import type { VNode } from "preact";
import { useAction, useStore } from "../../../ui/async.ts";
import { ActionButton } from "../../../ui/form.tsx";
import { Icon } from "../../../ui/icon.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { t } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { atProvider } from "../link-secrets.ts";
import { useAskingFirst } from "./asking-first.tsx";

interface OtherWaysProps {
  passkey?: boolean;
  providers?: boolean;
  /** They must come before the form above, and are no alternative to it. */
  first?: boolean;
  /** Wraps the attempt, for a page that has something to do before or after it. */
  around?: (attempt: () => Promise<unknown>) => Promise<unknown>;
}

/** The ways to sign in besides a password. */
export function OtherWays(props: OtherWaysProps): VNode | null {
  const { passkey = false, providers = true, first, around = (attempt) => attempt() } = props;
  const { keyfold, serverInfo } = useHost();
  const info = useStore(serverInfo);
  const [action, { enter, question }] = [useAction(), useAskingFirst(around)];
  const offered = (providers && info?.providers) || [];
  const offersPasskey = passkey && "PublicKeyCredential" in window;
  if (offered.length === 0 && !offersPasskey) return null;
  return (
    <div class="stack tight">
      <p class="divider">{first ? t("otherWays.first", "first") : t("otherWays.or", "or")}</p>
      {offered.map(({ id, label }) => (
        <ActionButton key={id} action={action} onClick={() => around(() => goToProvider(keyfold, id))}>
          <span translate={false}>{label}</span>
        </ActionButton>
      ))}
      {offersPasskey && (
        <ActionButton
          action={action}
          onClick={() => enter({ passkey: true }, (asking) => keyfold.signInWithPasskey(asking))}
        >
          <Icon name="key" />
          {t("passkey.use", "Use a passkey")}
        </ActionButton>
      )}
      <ErrorNotice error={action.error} />
      {question}
    </div>
  );
}

/** The browser comes back to this very page, since no other is known to have an element on it. */
async function goToProvider(keyfold: Keyfold, provider: string): Promise<void> {
  const address = await keyfold.startProviderSignIn({ provider, returnTo: location.href });
  atProvider.set(provider);
  location.assign(address);
}
