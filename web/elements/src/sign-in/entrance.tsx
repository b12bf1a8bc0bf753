import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useStore } from "../../../ui/async.ts";
import { Credentials, EmailField, NameField, PasswordField, secretOf } from "../../../ui/credentials.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { lazy } from "../../../ui/lazy.tsx";
import { FormPage, Outcome } from "../../../ui/page.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { Go, linkTo, useHost } from "../host.tsx";
import { invitationLink } from "../link-secrets.ts";
import { useAskingFirst } from "./asking-first.tsx";
import { OtherWays } from "./other-ways.tsx";
import type { Question } from "./question.ts";
import { Forgot } from "./secret-fields.tsx";

export const SignedOut = lazy(async () => (await import("./signed-out.tsx")).SignedOut);
export const AppEntrance = lazy(async () => (await import("./app-entrance.tsx")).AppEntrance);

export function SignInPage(): VNode {
  const { keyfold, serverInfo } = useHost();
  const info = useStore(serverInfo);
  if (keyfold.appLogin) return <AppEntrance appLogin={keyfold.appLogin} />;
  return (
    <FormPage title={t("signIn.title", "Sign in")}>
      <SignInForm submit={t("signIn", "Sign in")} />
      <OtherWays passkey />
      {info?.passwordSignUp !== false && (
        <p class="aside">
          {info?.openSignUp === false
            ? tx("signIn.orJoin", "New here? <a>Join with a code</a>", { a: linkTo("join") })
            : tx("signIn.orUp", "New here? <a>Sign up</a>", { a: linkTo("sign-up") })}
        </p>
      )}
      <SignedOut />
    </FormPage>
  );
}

export function SignUpPage(): VNode {
  const { keyfold, serverInfo, keepingKey } = useHost();
  const info = useStore(serverInfo);
  const [isFirstUser, setIsFirstUser] = useState(false);
  if (keyfold.appLogin || info?.passwordSignUp === false) return <SignInPage />;
  if (info?.openSignUp === false && !isFirstUser) {
    return (
      <Outcome icon="mail" title={t("signUp.closed", "Sign-up is by invitation")}>
        <p>
          {t(
            "signUp.closed.about",
            "Ask someone who uses {product} to invite you, then open their link or enter their code.",
          )}
        </p>
        <Go class="button primary" to={invitationLink.value ? "invitation" : "join"}>
          {t("signUp.invited", "I have an invitation")}
        </Go>
        <button type="button" class="text-button" onClick={() => setIsFirstUser(true)}>
          {t("signUp.first", "I’m this server’s first user")}
        </button>
      </Outcome>
    );
  }
  const signUp = (fields: Fields): Promise<unknown> => keepingKey(keyfold.signUp(newcomer(fields)));
  return (
    <FormPage title={t("signUp.title", "Sign up")}>
      <Form submit={t("signUp", "Sign up")} onSubmit={signUp}>
        <SignUpFields />
      </Form>
      <OtherWays />
      <p class="aside">
        {tx("signUp.orIn", "Already have a login? <a>Sign in</a>", { a: linkTo("sign-in") })}
      </p>
    </FormPage>
  );
}

export function SignInForm({ submit, around }: { submit: string; around?: Question["around"] }): VNode {
  const [{ keyfold }, { enter, question }] = [useHost(), useAskingFirst(around)];
  const signIn = (fields: Fields): Promise<void> => {
    const { email, password } = credentials(fields);
    return enter({ password }, (asking) => keyfold.signIn({ email, password, ...asking }), email);
  };
  return (
    <>
      <Form submit={submit} onSubmit={signIn}>
        <Credentials>
          <EmailField />
          <PasswordField label={t("field.password", "Password")} />
        </Credentials>
        <Forgot secret={secretOf(null)} />
      </Form>
      {question}
    </>
  );
}

export function SignUpFields({ emailHint }: { emailHint?: string | undefined }): VNode {
  return (
    <Credentials>
      <NameField />
      <EmailField hint={emailHint} />
      <PasswordField label={t("field.choosePassword", "Choose a password")} isNew />
    </Credentials>
  );
}

function credentials(fields: Fields): { email: string; password: string } {
  return { email: fields("email"), password: fields("password") };
}

export function newcomer(fields: Fields): { email: string; password: string; name: string } {
  return { ...credentials(fields), name: fields("name").trim() };
}
