// What can be done to an account as a whole.

import type { Account } from "keyfold";
import type { VNode } from "preact";
import { AskFirst } from "../../../ui/dialog.tsx";
import { Input, MAX_NAME } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { Section, Setting } from "../../../ui/page.tsx";
import { manages } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { ConfirmFields, confirm, UnderstoodField } from "../security/confirm.tsx";
import { Falling } from "./closing.tsx";

export function Manage({ account }: { account: Account }): VNode {
  const owns = account.role === "owner";
  return (
    <div class="page">
      {manages(account.role) && (
        <Section title={t("manage.title", "{Account}")}>
          <Rename account={account} />
          <Rotate account={account} />
        </Section>
      )}
      <Section title={owns ? t("manage.closing", "Closing") : t("manage.leaving", "Leaving")}>
        {owns ? <Destroy account={account} /> : <Leave account={account} />}
      </Section>
    </div>
  );
}

function Rename({ account }: { account: Account }): VNode {
  const { toast } = useHost();
  const rename = async (fields: Fields): Promise<void> => {
    await account.rename(fields("name"));
    toast(t("name.done", "Name changed."));
  };
  return (
    <Setting title={t("name", "Name")} about={<Own>{account.name}</Own>}>
      <AskFirst
        label={t("rename", "Rename")}
        title={t("rename.title", "Rename this {account}")}
        submit={t("save", "Save")}
        onSubmit={rename}
      >
        <Input
          label={t("name", "Name")}
          hint={t("rename.hint", "Invitations that are already made go on showing the earlier name.")}
          name="name"
          dir="auto"
          autocomplete="off"
          maxLength={MAX_NAME}
          defaultValue={account.name}
          required
        />
      </AskFirst>
    </Setting>
  );
}

function Rotate({ account }: { account: Account }): VNode {
  const { toast } = useHost();
  const rotate = async (): Promise<void> => {
    await account.rotateKey();
    toast(t("rotate.done", "The {account} has a new key."));
  };
  return (
    <Setting
      title={t("rotate.setting", "{Account} key")}
      about={t(
        "rotate.when",
        "It is replaced whenever someone goes or a link stops working. You can also replace it at any time.",
      )}
    >
      <AskFirst
        label={t("rotate", "Replace the key")}
        title={t("rotate.title", "Replace the {account}’s key?")}
        submit={t("rotate.submit", "Replace")}
        onSubmit={rotate}
      >
        <p>
          {t(
            "rotate.about",
            "What is written from now on is locked with a new key. Members and open invitations keep working.",
          )}
        </p>
      </AskFirst>
    </Setting>
  );
}

function Leave({ account }: { account: Account }): VNode {
  const { emit, keyfold, toast } = useHost();
  const leave = async (): Promise<void> => {
    await account.leave();
    emit("keyfold-left", { accountId: account.id });
    toast(t("leave.done", "You left the {account}."));
  };
  return (
    <Setting
      title={t("leave.setting", "Leave this {account}")}
      about={t("leave.stays", "What you wrote stays for the others.")}
    >
      <AskFirst
        label={t("leave", "Leave {account}")}
        class="risky"
        title={t("leave.title", "Leave this {account}?")}
        submit={t("leave.submit", "Leave")}
        tone="danger"
        onSubmit={leave}
      >
        <p>
          {tx("leave.about", "You lose access to {name}, and need a new invitation to come back.", {
            name: <Own strong>{account.name}</Own>,
          })}
        </p>
        <Falling account={account} id={keyfold.user?.id as string} becomes={null} />
      </AskFirst>
    </Setting>
  );
}

function Destroy({ account }: { account: Account }): VNode {
  const host = useHost();
  const destroy = async (fields: Fields): Promise<void> => {
    await confirm(host, fields);
    const settling = await account.destroy();
    host.emit("keyfold-left", { accountId: account.id });
    host.reportChange(t("destroy.done", "The {account} is deleted."), settling);
  };
  return (
    <Setting
      title={t("destroy.setting", "Delete this {account}")}
      about={t(
        "destroy.instead",
        "To leave it to the others instead, make one of them the owner, under Members.",
      )}
    >
      <AskFirst
        label={t("destroy", "Delete {account}")}
        class="risky"
        title={t("destroy.title", "Delete this {account}?")}
        submit={t("destroy.submit", "Delete for everyone")}
        tone="danger"
        onSubmit={destroy}
      >
        <p>
          {tx(
            "destroy.about",
            "{name} is deleted for every member, with everything in it and all its invitations.",
            { name: <Own strong>{account.name}</Own> },
          )}
        </p>
        <UnderstoodField />
        <ConfirmFields />
      </AskFirst>
    </Setting>
  );
}
