import type { VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { Notice } from "../../../ui/notice.tsx";
import { tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";

/** Says why someone who did not sign out finds themselves signed out. With the app's own login, that is the app's to say. */
export function SignedOut(): VNode | null {
  const { keyfold } = useHost();
  const { value: ended } = useLoad(async () => !keyfold.appLogin && keyfold.wasSignedOut());
  if (!ended) return null;
  return (
    <Notice icon="lock">
      {tx(
        "signedOut",
        "<b>This device was signed out.</b> That happens when it is done from another device, when the password changes, or after a long time unused. Sign in again to go on.",
      )}
    </Notice>
  );
}
