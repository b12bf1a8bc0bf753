import type { VNode } from "preact";
import { keyfold, serverInfo } from "../session.ts";
import { useStore } from "../store.ts";
import { useAction } from "../ui/async.ts";
import { ActionButton } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { ErrorNotice } from "../ui/notice.tsx";

interface OtherWaysProps {
  passkey?: boolean;
  providers?: boolean;
  /** The words on the dividing line. */
  divider?: string;
  /** Wraps the attempt, for a page that has something to do before or after it. */
  around?: (attempt: () => Promise<unknown>) => Promise<unknown>;
}

/** The ways to sign in besides a password. */
export function OtherWays(props: OtherWaysProps): VNode | null {
  const { passkey = false, providers = true, divider = "or", around = (attempt) => attempt() } = props;
  const info = useStore(serverInfo);
  const action = useAction();
  const offered = (providers && info?.providers) || [];
  const offersPasskey = passkey && "PublicKeyCredential" in window;
  if (offered.length === 0 && !offersPasskey) return null;
  return (
    <div class="stack tight">
      <p class="divider">{divider}</p>
      {offered.map(({ id, label }) => (
        <ActionButton key={id} action={action} onClick={() => around(() => goToProvider(id))}>
          {label}
        </ActionButton>
      ))}
      {offersPasskey && (
        <ActionButton action={action} onClick={() => around(() => keyfold.signInWithPasskey())}>
          <Icon name="key" />
          Use a passkey
        </ActionButton>
      )}
      <ErrorNotice error={action.error} />
    </div>
  );
}

async function goToProvider(provider: string): Promise<void> {
  const returnTo = new URL("provider", document.baseURI).href;
  location.assign(await keyfold.startProviderSignIn({ provider, returnTo }));
}
