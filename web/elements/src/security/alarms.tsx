import type { VNode } from "preact";
import { useLoad, usePoll, useStore } from "../../../ui/async.ts";
import { listOf } from "../../../ui/locale.ts";
import { Notice } from "../../../ui/notice.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { Go, useHost } from "../host.tsx";
import { useAccountNames } from "./account-names.ts";
import { RestoreButton } from "./restore-button.tsx";
import { Unfinished } from "./unfinished.tsx";

/** What must be seen wherever the user is: a place that someone has taken, and a lost device that still gets in. */
export function Alarms(): VNode {
  const { standing, refreshStanding } = useHost();
  const security = useStore(standing);
  useLoad(refreshStanding);
  usePoll(refreshStanding, security?.unsecuredAccounts.length ? 5000 : 60_000);
  const unseated = security?.unseatedAccounts ?? [];
  return (
    <>
      {unseated.length > 0 && <Unseated accounts={unseated} />}
      {security?.mustSecureAgain && <SecureAgain />}
      <Unfinished />
    </>
  );
}

function SecureAgain(): VNode {
  const next = (
    <Go class="button small" to="lost-device">
      {t("secureAgain.button", "Report it again")}
    </Go>
  );
  return (
    <div role="alert">
      <Notice tone="bad" icon="warning" action={next}>
        {tx(
          "secureAgain",
          "<b>Your lost device can get in again.</b> The server has forgotten your report, as happens when it is restored from a backup.",
        )}
      </Notice>
    </div>
  );
}

function Unseated({ accounts }: { accounts: string[] }): VNode {
  const accountName = useAccountNames();
  const next = (
    <div class="actions">
      <Go class="button small" to="return">
        {t("unseated.button", "Get your place back")}
      </Go>
      <RestoreButton from="reset" class="small" label={t("unseated.own", "That was me")} />
    </div>
  );
  return (
    <div role="alert">
      <Notice tone="bad" icon="warning" action={next}>
        {tx(
          "unseated",
          "<b>Someone has taken your place in {names}.</b> They started over with your email address, and a member let them in as you. If that wasn’t you, tell the other members now, in person or on a call, and change the password of your mailbox.",
          { names: <Own>{listOf(new Set(accounts.map(accountName)))}</Own> },
        )}
      </Notice>
    </div>
  );
}
