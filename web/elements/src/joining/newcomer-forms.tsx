import type { InvitePreview } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useStore } from "../../../ui/async.ts";
import { Form } from "../../../ui/form.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { buttonFor, useHost } from "../host.tsx";
import { askedToJoin } from "../link-secrets.ts";
import { AppEntrance, SignInForm, SignUpFields } from "../sign-in/entrance.tsx";
import { OtherWays } from "../sign-in/other-ways.tsx";
import { askToJoin, signUpAndJoin } from "./arrive.ts";

interface NewcomerProps {
  link: string;
  preview: InvitePreview;
  onWork: (atWork: boolean) => void;
}

/** For someone signed out. Each way in also asks to join. */
export function NewcomerForms({ link, preview, onWork }: NewcomerProps): VNode {
  const [saysHasLogin, setHasLogin] = useState(false);
  const host = useHost();
  const canSignUp = useStore(host.serverInfo)?.passwordSignUp !== false;
  const hasLogin = saysHasLogin || !canSignUp;
  const { keyfold } = host;
  const a = buttonFor(() => setHasLogin(!hasLogin));

  const asking = async (attempt: () => Promise<unknown>): Promise<void> => {
    askToJoin(link);
    try {
      await attempt();
    } catch (error) {
      if (!keyfold.user) askedToJoin.set(null);
      throw error;
    }
  };
  const working = async (attempt: () => Promise<unknown>): Promise<void> => {
    onWork(true);
    await asking(attempt).finally(() => onWork(false));
  };

  if (keyfold.appLogin) {
    const submit = preview.approval ? t("invitation.ask", "Ask to join") : t("invitation.join", "Join");
    return <AppEntrance appLogin={keyfold.appLogin} submit={submit} around={working} />;
  }
  return (
    <>
      {hasLogin ? (
        <SignInForm
          submit={
            preview.approval
              ? t("invitation.signInAndAsk", "Sign in and ask to join")
              : t("invitation.signIn", "Sign in and join")
          }
          around={asking}
        />
      ) : (
        <Form
          submit={
            preview.approval
              ? t("invitation.signUpAndAsk", "Sign up and ask to join")
              : t("invitation.signUp", "Sign up and join")
          }
          onSubmit={(fields) => working(() => signUpAndJoin(host, link, fields))}
        >
          <SignUpFields
            emailHint={
              preview.bound
                ? t("invitation.bound", "Use the address that this invitation was made for.")
                : undefined
            }
          />
        </Form>
      )}
      <OtherWays passkey={hasLogin} around={asking} />
      {canSignUp && (
        <p class="aside">
          {hasLogin
            ? tx("invitation.orUp", "New to {product}? <a>Sign up</a>", { a })
            : tx("signUp.orIn", "Already have a login? <a>Sign in</a>", { a })}
        </p>
      )}
    </>
  );
}
