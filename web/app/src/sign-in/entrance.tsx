import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { invitationLink } from "../link-secrets.ts";
import { keyfold, serverInfo, unsavedRecoveryKey } from "../session.ts";
import { useStore } from "../store.ts";
import { EmailField, NameField, PasswordField } from "../ui/fields.tsx";
import { type Fields, Form } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { FormPage, Outcome, Title } from "../ui/page.tsx";
import { OtherWays } from "./other-ways.tsx";

export function WelcomePage(): VNode {
  return (
    <section class="welcome">
      <Title title="Welcome">
        Shared money, <em>kept private</em>
      </Title>
      <p class="lead">One ledger for your household, club or trip. Only the people you invite can read it.</p>
      <div class="actions">
        <a class="button primary" href="sign-up">
          Get started
        </a>
        <a class="button" href="sign-in">
          Sign in
        </a>
      </div>
      <p>
        Were you given a code? <a href="join">Join with a code</a>
      </p>
      <ul class="points">
        <li class="card">
          <Icon name="lock" />
          <h2>Locked on your device</h2>
          <p class="muted">Transactions are encrypted before they leave it. The server can’t read them.</p>
        </li>
        <li class="card">
          <Icon name="link" />
          <h2>Invite with a link</h2>
          <p class="muted">They open it, sign up and see the ledger, even while you’re away.</p>
        </li>
        <li class="card">
          <Icon name="person" />
          <h2>You decide who stays</h2>
          <p class="muted">Remove someone, and they see nothing that is written afterwards.</p>
        </li>
      </ul>
    </section>
  );
}

export function SignInPage(): VNode {
  const info = useStore(serverInfo);
  return (
    <FormPage title="Sign in">
      <Form submit="Sign in" onSubmit={(fields) => keyfold.signIn(credentials(fields))}>
        <SignInFields />
      </Form>
      <OtherWays passkey />
      <p class="aside">
        New here?{" "}
        {info?.openSignUp === false ? <a href="join">Join with a code</a> : <a href="sign-up">Sign up</a>}
      </p>
    </FormPage>
  );
}

export function SignUpPage(): VNode {
  const info = useStore(serverInfo);
  const [isFirstUser, setIsFirstUser] = useState(false);
  if (info?.openSignUp === false && !isFirstUser) {
    return (
      <Outcome icon="mail" title="Sign-up is by invitation">
        <p>Ask someone who uses this server to invite you, then open their link or enter their code.</p>
        <a class="button primary" href={invitationLink.value ? "invite" : "join"}>
          I have an invitation
        </a>
        <button type="button" class="text-button" onClick={() => setIsFirstUser(true)}>
          I’m this server’s first user
        </button>
      </Outcome>
    );
  }
  const signUp = async (fields: Fields): Promise<void> => {
    const { recoveryKey } = await keyfold.signUp(newcomer(fields));
    unsavedRecoveryKey.set(recoveryKey);
  };
  return (
    <FormPage title="Sign up">
      <Form submit="Sign up" onSubmit={signUp}>
        <SignUpFields />
      </Form>
      <OtherWays />
      <p class="aside">
        Already have a login? <a href="sign-in">Sign in</a>
      </p>
    </FormPage>
  );
}

export function SignInFields(): VNode {
  return (
    <>
      <EmailField />
      <PasswordField label="Password" />
      <a class="forgot" href="recover">
        Forgot your password?
      </a>
    </>
  );
}

export function SignUpFields({ emailHint }: { emailHint?: string | undefined }): VNode {
  return (
    <>
      <NameField />
      <EmailField hint={emailHint} />
      <PasswordField label="Choose a password" isNew />
    </>
  );
}

export function credentials(fields: Fields): { email: string; password: string } {
  return { email: fields("email"), password: fields("password") };
}

export function newcomer(fields: Fields): { email: string; password: string; name: string } {
  return { ...credentials(fields), name: fields("name").trim() };
}
