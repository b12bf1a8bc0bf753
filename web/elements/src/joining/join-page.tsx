import { parseInvite, type User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { InputError, isKeyfolds } from "../../../ui/explain.ts";
import { Input, VERBATIM } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { FormPage } from "../../../ui/page.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { buttonFor, useHost } from "../host.tsx";
import { invitationLink } from "../link-secrets.ts";
import { SignUpFields } from "../sign-in/entrance.tsx";
import { askToJoin, signUpAndJoin } from "./arrive.ts";

/** Joining by code: one form for a newcomer. Anyone else goes on to the invitation page, which shows this when it is `linkless`. */
export function JoinPage({ user, linkless }: { user: User | null; linkless?: boolean }): VNode {
  const host = useHost();
  const [codeOnly, setCodeOnly] = useState(user !== null || linkless === true);

  /** A slip is found here, where it can be mended. Any other refusal is for the invitation's page to explain. */
  const read = async (fields: Fields): Promise<string> => {
    const invite = parseInvite(fields("code"));
    await host.keyfold.previewInvite(invite).catch((error: unknown) => {
      if (!isKeyfolds(error) || error.code !== "invite_not_found" || error.reason === "share") return;
      throw new InputError(
        t(
          "join.unknown",
          "We can’t find this invitation. Check each character of the code, or ask for a new one.",
        ),
      );
    });
    return invite;
  };
  const open = async (fields: Fields): Promise<void> => {
    invitationLink.set(await read(fields));
    host.go("invitation");
  };
  const join = async (fields: Fields): Promise<void> => {
    const invite = await read(fields);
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
      {linkless && (
        <p>
          {t(
            "join.linkless",
            "Enter the code that you were given. If you came by a link, this link is incomplete: its end is missing. Open it again from the message that you got, or paste the whole of it here.",
          )}
        </p>
      )}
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
