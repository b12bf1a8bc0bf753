import type { InvitePreview } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { askedToJoin } from "../link-secrets.ts";
import { keyfold } from "../session.ts";
import { credentials, SignInFields, SignUpFields } from "../sign-in/entrance.tsx";
import { OtherWays } from "../sign-in/other-ways.tsx";
import { Form } from "../ui/form.tsx";
import { askToJoin, signUpAndJoin } from "./arrive.ts";

interface NewcomerProps {
  link: string;
  preview: InvitePreview;
  onWork: (atWork: boolean) => void;
}

/** For someone signed out. Each way in also asks to join. */
export function NewcomerForms({ link, preview, onWork }: NewcomerProps): VNode {
  const [hasLogin, setHasLogin] = useState(false);
  const join = preview.approval ? "ask to join" : "join";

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

  return (
    <>
      {hasLogin ? (
        <Form
          key="in"
          submit={`Sign in and ${join}`}
          onSubmit={(fields) => asking(() => keyfold.signIn(credentials(fields)))}
        >
          <SignInFields />
        </Form>
      ) : (
        <Form
          key="up"
          submit={`Sign up and ${join}`}
          onSubmit={(fields) => working(() => signUpAndJoin(link, fields))}
        >
          <SignUpFields
            emailHint={preview.bound ? "Use the address that this invitation was made for." : undefined}
          />
        </Form>
      )}
      <OtherWays passkey={hasLogin} around={asking} />
      <p class="aside">
        {hasLogin ? "New to Keyfold?" : "Already have a login?"}{" "}
        <button type="button" class="text-button" onClick={() => setHasLogin(!hasLogin)}>
          {hasLogin ? "Sign up" : "Sign in"}
        </button>
      </p>
    </>
  );
}
