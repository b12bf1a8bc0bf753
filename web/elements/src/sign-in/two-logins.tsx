import type { VNode } from "preact";
import { useAction, useStore } from "../../../ui/async.ts";
import { Credentials, EmailField, KnownUser, PasswordField, secretOf } from "../../../ui/credentials.tsx";
import { Dialog } from "../../../ui/dialog.tsx";
import { hasCode, InputError, isKeyfolds } from "../../../ui/explain.ts";
import { ActionButton, type Fields, Form } from "../../../ui/form.tsx";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import type { Question } from "./question.ts";

/** Someone has proved a credential of another login than the one in use. If both are theirs, they become one. */
export function TwoLoginsDialog(props: Question & { onClose: () => void }): VNode {
  const { reason, earlier, attempt, around, onClose } = props;
  const { keyfold, providerLogin, toast } = useHost();
  const [login, goingOn] = [useStore(providerLogin), useAction()];
  const [secret, email] = [secretOf(login && { provider: "any" }), props.email ?? login?.email];
  const isReset = reason === "reset";

  const keepBoth = async (fields: Fields): Promise<void> => {
    const [password, options] = [fields("newer"), { askFirst: true, restore: earlier }];
    try {
      await around(() =>
        login
          ? keyfold.unlock({ passphrase: password, ...options })
          : keyfold.signIn({ email: email ?? fields("email"), password, ...options }),
      );
    } catch (error) {
      if (!hasCode(error, "confirmation_required") || !isKeyfolds(error) || !error.reason) throw error;
      throw new InputError(
        t("twoLogins.same", "That is the earlier {secret}. Enter the newer one.", { secret }),
      );
    }
    toast(
      t("twoLogins.done", "You have all your {accounts}. From now on, use the newer {secret}.", { secret }),
    );
  };

  return (
    <Dialog
      title={
        isReset
          ? t("twoLogins.reset", "Did you start over?")
          : t("twoLogins.signUp", "Did you sign up twice?")
      }
      onClose={onClose}
    >
      <p>
        {isReset
          ? t(
              "twoLogins.reset.about",
              "Your login was started over by email, and has another {secret} now. If that was you, enter it to keep your {accounts} from both before and since.",
              { secret },
            )
          : t(
              "twoLogins.signUp.about",
              "This sign-up never confirmed its address, and another has done so since. If that one is yours too, enter its {secret} to keep the {accounts} of both.",
              { secret },
            )}
      </p>
      <Notice icon="warning">
        {tx(
          "twoLogins.warning",
          "<b>Only enter a {secret} that you chose yourself.</b> If someone sent you one, it would give them your {accounts}.",
          { secret },
        )}
      </Notice>
      <Form submit={t("twoLogins.submit", "Keep both")} onSubmit={keepBoth}>
        <Credentials>
          {email ? <KnownUser email={email} /> : <EmailField />}
          <PasswordField label={t("twoLogins.newer", "Newer {secret}", { secret })} name="newer" />
        </Credentials>
      </Form>
      {!isReset && "password" in earlier ? (
        <p class="muted">
          {t(
            "twoLogins.signUp.byKey",
            "If it isn’t yours, this sign-up opens only with its recovery key or a passkey. Then correct its address.",
          )}
        </p>
      ) : (
        <>
          <p class="divider">{t("otherWays.or", "or")}</p>
          <p class="muted">
            {isReset
              ? t(
                  "twoLogins.reset.otherwise",
                  "If it wasn’t you, or you no longer have that {secret}, go back to how it was. The {accounts} from since are then locked, and other devices are signed out.",
                  { secret },
                )
              : t(
                  "twoLogins.signUp.otherwise",
                  "You can go on with this sign-up and its {accounts}. The address stays with the other one.",
                )}
          </p>
          <ActionButton action={goingOn} onClick={() => around(() => attempt({ askFirst: false }))}>
            {isReset
              ? t("twoLogins.undo", "Go back to my earlier login")
              : t("twoLogins.goOn", "Go on with this one")}
          </ActionButton>
          <ErrorNotice error={goingOn.error} />
        </>
      )}
    </Dialog>
  );
}
