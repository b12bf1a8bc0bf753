import type { User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useStore } from "../../../ui/async.ts";
import { Notice } from "../../../ui/notice.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { RestoreButton } from "./restore-button.tsx";

/** Says that the address was signed up with twice. The other may be a stranger, so this can be put away. */
export function OtherSignUp({ user }: { user: User }): VNode | null {
  const state = useStore(useHost().standing)?.otherSignUp;
  const [item, [, redraw]] = [`keyfold-app.other-sign-up.${state}`, useState({})];
  if (!state || seen.get(item) === user.id || stored((storage) => storage.getItem(item)) === user.id)
    return null;
  const putAway = (label: string): VNode => {
    const onClick = (): void => {
      seen.set(item, user.id);
      stored((storage) => storage.setItem(item, user.id));
      redraw({});
    };
    return (
      <button type="button" class="button small" onClick={onClick}>
        {label}
      </button>
    );
  };
  if (state === "joined") {
    return (
      <Notice tone="good" icon="person" action={putAway(t("otherSignUp.ok", "Got it"))}>
        {tx(
          "otherSignUp.joined",
          "<b>You had signed up with this address before.</b> The {accounts} of both sign-ups are here. Only this login’s recovery key works now, and your other devices must sign in again.",
        )}
      </Notice>
    );
  }
  const actions = (
    <div class="actions">
      <RestoreButton from="sign_up" class="small" label={t("otherSignUp.button", "That was me")} />
      {putAway(t("otherSignUp.notMe", "Not me"))}
    </div>
  );
  return (
    <Notice icon="person" action={actions}>
      {tx(
        "otherSignUp.found",
        "<b>There is another sign-up with your address, which was never confirmed.</b> If it’s yours, you can bring its {accounts} here. If not, it has no way into your login.",
      )}
    </Notice>
  );
}

/** For a browser that blocks storage. */
const seen = new Map<string, string>();

function stored<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}
