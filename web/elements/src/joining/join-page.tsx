import { parseInvite, type User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Input, VERBATIM } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { FormPage } from "../../../ui/page.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { buttonFor, useHost } from "../host.tsx";
import { invitationLink } from "../link-secrets.ts";
import { SignUpFields } from "../sign-in/entrance.tsx";
import { askToJoin, signUpAndJoin } from "./arrive.ts";

/** Joining by code: one form for a newcomer. Anyone else goes on to the invitation page. */
export function JoinPage({ user }: { user: User | null }): VNode {
  const host = useHost();
  const [codeOnly, setCodeOnly] = useState(user !== null);

  const open = (fields: Fields): void => {
    invitationLink.set(parseInvite(fields("code")));
    host.go("invitation");
  };
  const join = async (fields: Fields): Promise<void> => {
    const invite = parseInvite(fields("code"));
    try {
      if ((await signUpAndJoin(host, invite, fields)) !== "awaiting_verification") return;
    } catch (error) {
      if (!host.keyfold.user) throw error;
      // Only the join has failed. The invitation's page tries it again, and else says why and shows the recovery key.
      askToJoin(invite);
    }
    host.go("invitation", { replaces: true });
  };

  return (
    <FormPage title={t("join.title", "Join with a code")}>
      <Form
        submit={codeOnly ? t("continue", "Continue") : t("invitation.signUp", "Sign up and join")}
        onSubmit={codeOnly || user ? open : join}
      >
        <Input
          label={t("join.code", "Invitation code")}
          hint={t("join.code.hint", "Capital and small letters differ. A whole link works too.")}
          name="code"
          class="code"
          autocomplete="off"
          {...VERBATIM}
          required
        />
        {!codeOnly && <SignUpFields />}
      </Form>
      {!codeOnly && (
        <p class="aside">
          {tx("join.codeOnly", "Already have a login, or use single sign-on? <a>Enter just the code</a>", {
            a: buttonFor(() => setCodeOnly(true)),
          })}
        </p>
      )}
    </FormPage>
  );
}
