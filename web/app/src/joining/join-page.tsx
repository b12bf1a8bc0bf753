import { parseInvite, type User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { invitationLink } from "../link-secrets.ts";
import { navigate } from "../router.ts";
import { SignUpFields } from "../sign-in/entrance.tsx";
import { Input, VERBATIM } from "../ui/fields.tsx";
import { type Fields, Form } from "../ui/form.tsx";
import { FormPage } from "../ui/page.tsx";
import { signUpAndJoin } from "./arrive.ts";

/** Joining by code: one form for a newcomer. Anyone else goes on to the invitation page. */
export function JoinPage({ user }: { user: User | null }): VNode {
  const [codeOnly, setCodeOnly] = useState(user !== null);

  const open = (fields: Fields): void => {
    invitationLink.set(parseInvite(fields("code")));
    navigate("invite");
  };
  const join = async (fields: Fields): Promise<void> => {
    const status = await signUpAndJoin(parseInvite(fields("code")), fields);
    if (status === "awaiting_verification") navigate("invite", { replace: true });
  };

  return (
    <FormPage title="Join with a code">
      <Form submit={codeOnly ? "Continue" : "Sign up and join"} onSubmit={codeOnly || user ? open : join}>
        <Input
          label="Invitation code"
          hint="Capital and small letters differ. A whole link works too."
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
          Already have a login, or use single sign-on?{" "}
          <button type="button" class="text-button" onClick={() => setCodeOnly(true)}>
            Enter just the code
          </button>
        </p>
      )}
    </FormPage>
  );
}
