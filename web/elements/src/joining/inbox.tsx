// Invitations that people from the user's other accounts have left for them.

import type { ReceivedInvite } from "keyfold";
import type { VNode } from "preact";
import { useAction, useLoad, usePoll } from "../../../ui/async.ts";
import { ActionButton } from "../../../ui/form.tsx";
import { ErrorNotice } from "../../../ui/notice.tsx";
import { PersonName, roleWords } from "../../../ui/person.tsx";
import { t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { AccountList, Destination } from "./account-list.tsx";
import { arrive } from "./arrive.ts";

export function Inbox(): VNode {
  const { keyfold } = useHost();
  const { value: waiting = [], reload } = useLoad(() => keyfold.invitations());
  // Subscribing would also fetch each account that changes, which is for the app to ask.
  usePoll(reload, 30_000);
  return (
    <>
      {waiting.map((invite) => (
        <Received key={invite.token} invite={invite} onChange={reload} />
      ))}
    </>
  );
}

function Received({ invite, onChange }: { invite: ReceivedInvite; onChange: () => void }): VNode {
  const [host, joining, declining] = [useHost(), useAction(), useAction()];
  const { token, from, accounts, message, role, approval } = invite;
  const join = async (): Promise<void> => {
    arrive(host, await host.keyfold.acceptInvite(token));
    onChange();
  };
  return (
    <div class="card stack tight">
      <p class="strong">
        {tx("inbox.from", "{who} invited you to {name}", {
          who: <PersonName person={from} plain />,
          name: <Destination accounts={accounts} />,
        })}
      </p>
      <AccountList accounts={accounts} />
      {message && (
        <blockquote dir="auto" translate={false}>
          {message}
        </blockquote>
      )}
      <p class="muted">{tx("invitation.role", "<b>{name}:</b> you can {can}", roleWords(role))}</p>
      <div class="actions">
        <ActionButton action={joining} class="primary" onClick={join}>
          {approval ? t("invitation.ask", "Ask to join") : t("invitation.join", "Join")}
        </ActionButton>
        <ActionButton action={declining} onClick={() => host.keyfold.declineInvite(token).then(onChange)}>
          {t("inbox.decline", "No, thanks")}
        </ActionButton>
      </div>
      <ErrorNotice error={joining.error ?? declining.error} />
    </div>
  );
}
