import type { User } from "keyfold";
import type { VNode } from "preact";
import { useAction, usePoll, useStore } from "../../../ui/async.ts";
import { DialogButton } from "../../../ui/dialog.tsx";
import { ActionButton } from "../../../ui/form.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { Setting } from "../../../ui/page.tsx";
import { Own, t } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { CodeDialog } from "../sign-in/code-dialog.tsx";
import { AddressDialog } from "./address-dialog.tsx";

export function Address({ user }: { user: User }): VNode {
  const { serverInfo, standing } = useHost();
  const checks = useStore(serverInfo)?.verifiesEmail !== false;
  const next = useStore(standing)?.pendingEmail;
  const unconfirmed = checks && !user.emailVerified;
  const state = !checks
    ? t("address.unchecked", "unchecked on this server")
    : unconfirmed
      ? t("address.unconfirmed", "not confirmed yet")
      : t("address.confirmed", "confirmed");
  return (
    <>
      <Setting
        title={t("field.email", "Email address")}
        about={
          <>
            <Own>{user.email}</Own> · {state}
          </>
        }
      >
        {unconfirmed && (
          <Go class="button" to="verify">
            {t("address.confirm", "Confirm it")}
          </Go>
        )}
        <DialogButton
          label={
            unconfirmed ? t("address.correct", "Correct the address") : t("address.change", "Change address")
          }
        >
          {(close) => <AddressDialog user={user} onClose={close} />}
        </DialogButton>
      </Setting>
      {next && <NextAddress user={user} next={next} />}
    </>
  );
}

function NextAddress({ user, next }: { user: User; next: string }): VNode {
  const [{ keyfold, refreshStanding, toast }, cancelling] = [useHost(), useAction()];
  // The link in the mail may be opened on another device.
  usePoll(async () => (await refreshStanding()).pendingEmail ?? keyfold.refreshUser(), 3000);
  const cancel = async (): Promise<void> => {
    // The move may have just been finished elsewhere, and naming the old address would then start a move back.
    const { email } = (await keyfold.refreshUser()) ?? user;
    await keyfold.changeEmail({ email });
    await refreshStanding();
    toast(
      email === user.email
        ? t("address.kept", "Your address stays as it is.")
        : t("address.tooLate", "The new address was confirmed already."),
    );
  };
  return (
    <>
      <Setting
        title={t("address.new", "New address")}
        about={
          <>
            <Own>{next}</Own> · {t("address.waiting", "waiting for the code that we sent there")}
          </>
        }
      >
        <DialogButton label={t("code.enter", "Enter the code")} class="primary">
          {(close) => <CodeDialog user={user} onClose={close} />}
        </DialogButton>
        <ActionButton action={cancelling} onClick={cancel}>
          {t("address.cancel", "Keep the old one")}
        </ActionButton>
      </Setting>
      <ErrorNotice error={cancelling.error} />
    </>
  );
}
