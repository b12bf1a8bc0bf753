import type { User } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useAction, useLoad, usePoll, useStore } from "../../../ui/async.ts";
import { Input } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { FormPage } from "../../../ui/page.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { buttonFor, type Host, useHost } from "../host.tsx";
import { CorrectAddress } from "./correct-address.tsx";

interface CodeFormProps {
  user: User;
  submit: string;
  children?: ComponentChildren;
}

/** Asks for the mailed code. Success shows as a change of the user, whichever way it came. */
export function CodeForm({ user, submit, children }: CodeFormProps): VNode {
  const host = useHost();
  return (
    <FormPage title={t("code.title", "Check your email")}>
      <Form submit={submit} onSubmit={(fields) => enterCode(host, fields)}>
        <CodeFields user={user} />
      </Form>
      {!user.emailVerified && (
        <div class="aside">
          {t("code.mistyped", "Mistyped it?")} <CorrectAddress user={user} />
        </div>
      )}
      {children}
    </FormPage>
  );
}

export async function enterCode({ keyfold, refreshStanding }: Host, fields: Fields): Promise<void> {
  await keyfold.verifyEmail(fields("code"));
  await refreshStanding().catch(() => {});
}

/** For the address that the user is moving to, or else their own. If no code is out, it has one sent. */
export function CodeFields({ user }: { user: User }): VNode {
  const [{ keyfold, standing, refreshStanding, toast }, sending] = [useHost(), useAction()];
  const security = useStore(standing);
  const send = async (): Promise<void> => {
    await keyfold.resendVerification();
    await refreshStanding();
  };
  const resend = (): Promise<void> => send().then(() => toast(t("code.resent", "A new code is on its way.")));
  const { value: looked, error } = useLoad(
    async () => (await refreshStanding()).hasCode || send().then(() => true),
    [user.email],
  );
  // The link in the mail may be opened on another device.
  usePoll(() => Promise.all([keyfold.refreshUser(), refreshStanding()]), 2000);
  const email = <Own strong>{security?.pendingEmail ?? user.email}</Own>;
  return (
    <>
      <p>
        {security?.hasCode
          ? tx(
              "code.sent",
              "We sent a 6-digit code to {email}. Enter it here, or open the link in that email on any device.",
              { email },
            )
          : looked || error
            ? tx(
                "code.none",
                "No code for {email} works at the moment. Have a new one sent, then enter it here.",
                { email },
              )
            : tx(
                "code.coming",
                "To confirm {email}, you need a 6-digit code. One moment, and it is in your email.",
                { email },
              )}
      </p>
      <Input
        label={t("code.label", "6-digit code")}
        hint={tx("code.resend", "Nothing there, not even in spam? <a>Send a new code</a>", {
          a: buttonFor(() => sending.run(resend)),
        })}
        name="code"
        class="code large"
        inputMode="numeric"
        autocomplete="one-time-code"
        required
      />
      <ErrorNotice error={sending.error ?? (security?.hasCode ? null : error)} />
    </>
  );
}
