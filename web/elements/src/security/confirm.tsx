// Asking for the password before a change, so that the change is final at once.

import type { Confirmation, Settling } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad, useStore } from "../../../ui/async.ts";
import {
  Credentials,
  KnownUser,
  PasswordField,
  RecoveryKeyField,
  secretOf,
} from "../../../ui/credentials.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import { Checkbox } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { t } from "../../../ui/texts.tsx";
import { wrongPassword } from "../../../ui/wrong-password.ts";
import { type Host, useHost } from "../host.tsx";

type Way = "password" | "key" | "passkey";

/** Goes into a form whose handler begins with `confirm`. Nothing for someone who has just proved who they are. */
export function ConfirmFields(): VNode | null {
  const { keyfold, currentUser, standing, refreshStanding } = useHost();
  const [user, security] = [useStore(currentUser), useStore(standing)];
  const [way, setWay] = useState<Way>(user?.hasPassword === false ? "passkey" : "password");
  useLoad(refreshStanding);
  const { value: passkeys = [] } = useLoad(async () =>
    "PublicKeyCredential" in window ? keyfold.passkeys() : [],
  );
  if (!user || !security || security.fresh) return null;

  const offer = (other: Way, label: string): VNode | false =>
    way !== other && (
      <button type="button" class="text-button" onClick={() => setWay(other)}>
        {label}
      </button>
    );
  return (
    <div class="confirm stack tight">
      <input type="hidden" name="way" value={way} />
      <p class="muted">{t("confirm.about", "To go on, show that it’s you.")}</p>
      {way === "password" && (
        <Credentials>
          <KnownUser email={user.email} />
          <PasswordField label={t("field.yourSecret", "Your {secret}", { secret: secretOf(user) })} />
        </Credentials>
      )}
      {way === "key" && <RecoveryKeyField />}
      {way === "passkey" && (
        <p>{t("confirm.passkey", "Your device will ask for a passkey that you already have.")}</p>
      )}
      <div class="other-ways">
        {user.hasPassword &&
          offer("password", t("confirm.useSecret", "Use my {secret}", { secret: secretOf(user) }))}
        {passkeys.length > 0 && offer("passkey", t("passkey.use", "Use a passkey"))}
        {offer("key", t("confirm.useKey", "Use my recovery key"))}
      </div>
    </div>
  );
}

/** Keeps a form from being sent until the person has agreed that its step is final. */
export function UnderstoodField(): VNode {
  return (
    <Checkbox label={t("understood", "I understand that this can’t be undone")} name="understood" required />
  );
}

/** Proves what was typed into `ConfirmFields`. With a `settlesAt`, that is itself too new to make anything final. */
export async function confirm({ keyfold, refreshStanding }: Host, fields: Fields): Promise<Settling> {
  const [way, secret] = [fields("way") as Way | "", secretOf(keyfold.user)];
  if (!way) {
    // The last proof may have grown old while the form was open. Looking again then brings up the fields.
    if ((await fields.cancellably(refreshStanding)).fresh) return { settlesAt: null };
    throw new InputError(t("confirm.needed", "Enter your {secret} to go on.", { secret }));
  }
  const proofs: Record<Way, [Confirmation, string]> = {
    password: [
      { password: fields("password") },
      t("password.wrong", "That isn’t your current {secret}.", { secret }),
    ],
    key: [{ recoveryKey: fields("key") }, t("confirm.wrongKey", "That isn’t your current recovery key.")],
    passkey: [{ passkey: true }, t("confirm.wrongPasskey", "That isn’t one of your current passkeys.")],
  };
  const [proof, wrong] = proofs[way];
  try {
    return await fields.cancellably((signal) => keyfold.confirmIdentity({ ...proof, signal }));
  } catch (error) {
    throw hasCode(error, "invalid_credentials") ? wrongPassword(error, wrong) : error;
  }
}
