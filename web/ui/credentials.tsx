// The fields that a password manager fills and saves.

import type { User } from "keyfold";
import { type ComponentChildren, createPortal, type VNode } from "preact";
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useUniqueId } from "./async.ts";
import { ADDRESS, Field, Input, MAX_NAME, TextArea, VERBATIM, type Wiring } from "./fields.tsx";
import { InForm } from "./form.tsx";
import { readable } from "./readable.ts";
import { useStrength } from "./strength.tsx";
import { Around } from "./surroundings.ts";
import { t } from "./texts.tsx";

/**
 * Several password managers do not look into shadow roots. So inside an element, these fields are a form of their own
 * in the document, which a slot shows in its place.
 */
export function Credentials({ children }: { children: ComponentChildren }): VNode {
  const [{ element }, { submit }, name] = [useContext(Around), useContext(InForm), useUniqueId()];
  const [form] = useState(() =>
    Object.assign(document.createElement("form"), {
      method: "post",
      noValidate: true,
      slot: name,
      className: "keyfold-fields",
    }),
  );
  form.onsubmit = submit;
  useLayoutEffect(() => {
    element?.append(form);
    return () => form.remove();
  }, [element]);
  if (!element) return <>{children}</>;
  // Without a button of its own, the Enter key would not send it.
  const fields = (
    <>
      {children}
      <input type="submit" hidden />
    </>
  );
  return (
    <>
      <slot name={name} />
      {createPortal(fields, form)}
    </>
  );
}

export function NameField({ value = "" }: { value?: string }): VNode {
  return (
    <Input
      label={t("field.name", "Your name")}
      name="name"
      autocomplete="name"
      dir="auto"
      maxLength={MAX_NAME}
      defaultValue={value}
      required
    />
  );
}

export function EmailField({
  hint,
  value,
}: {
  hint?: string | undefined;
  value?: string | undefined;
}): VNode {
  return (
    <Input
      label={t("field.email", "Email address")}
      hint={hint}
      name="email"
      autocomplete="username"
      defaultValue={value && readable(value)}
      {...ADDRESS}
      required
    />
  );
}

/** Tells a password manager whose password a form without an address field is about. */
export function KnownUser({ email }: { email: string }): VNode {
  return <input name="username" autocomplete="username" value={readable(email)} readOnly hidden />;
}

/** Someone who signs in through a provider has a password there, so the one here goes by another name. */
export function secretOf(user: Partial<Pick<User, "provider" | "externalId">> | null): string {
  return user?.provider || user?.externalId ? t("passphrase", "passphrase") : t("password", "password");
}

interface PasswordProps {
  label: string;
  name?: string;
  /** One that is being chosen, not recalled. */
  isNew?: boolean;
}

export function PasswordField({ label, name = "password", isNew = false }: PasswordProps): VNode {
  const [shown, setShown] = useState(false);
  const input = useRef<HTMLInputElement>(null);
  const strength = useStrength(input, isNew);
  const control = (wiring: Wiring): VNode => (
    <div class="with-button">
      <input
        {...wiring}
        {...VERBATIM}
        ref={input}
        name={name}
        type={(shown ? "text" : "password") as "password"}
        autocomplete={isNew ? "new-password" : "current-password"}
        minLength={isNew ? 8 : 1}
        required
      />
      <button type="button" class="text-button" onClick={() => setShown(!shown)}>
        {shown ? t("field.hide", "Hide") : t("field.show", "Show")}
      </button>
    </div>
  );
  return <Field label={label} hint={strength} control={control} />;
}

export function RecoveryKeyField({ name = "key" }: { name?: string }): VNode {
  return (
    <TextArea
      label={t("field.recoveryKey", "Recovery key")}
      name={name}
      class="code"
      rows={2}
      autocomplete="off"
      {...VERBATIM}
      required
    />
  );
}
