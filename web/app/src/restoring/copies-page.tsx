import type { LocalCopy } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { PasswordField, RecoveryKeyField } from "../../../ui/credentials.tsx";
import { AskFirst } from "../../../ui/dialog.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { FormPage, Outcome } from "../../../ui/page.tsx";
import { namesOf } from "../ledger/describe.ts";
import { ExportButtons } from "../ledger/export-buttons.tsx";
import { keepOrDropApp } from "../offline/keeping.ts";
import { navigate } from "../router.ts";
import { keyfold } from "../session.ts";
import { HomeLink, toast } from "../ui/frame.tsx";

type Opener = { password: string } | { recoveryKey: string };

/** Saves what this device still has of a login that the server may no longer know. */
export function CopiesPage(): VNode {
  const [byKey, setByKey] = useState(false);
  const [opened, setOpened] = useState<{ by: Opener; copies: LocalCopy[] } | null>(null);
  const open = async (fields: Fields): Promise<void> => {
    const by = byKey ? { recoveryKey: fields("key") } : { password: fields("password") };
    setOpened({ by, copies: await keyfold.strandedCopies(by) });
  };

  if (opened?.copies.length === 0) {
    return (
      <Outcome icon="search" title="There is no copy here">
        <p>This device has no accounts from an earlier sign-in.</p>
        <HomeLink />
      </Outcome>
    );
  }
  if (opened) {
    return (
      <FormPage title="Save your accounts">
        <p>This is what this device last saw. Whoever has a saved file can read it.</p>
        <ul class="stack">
          {opened.copies.map(({ id, name, records, authors }, index) => (
            <li key={`${id} ${index}`} class="place stack tight">
              <bdi translate={false} class="strong">
                {name}
              </bdi>
              <div class="actions even">
                <ExportButtons name={name} records={records} names={namesOf(authors)} />
              </div>
            </li>
          ))}
        </ul>
        {keyfold.user ? <Adopt by={opened.by} /> : <Erase />}
        <HomeLink />
      </FormPage>
    );
  }
  return (
    <FormPage title="Open this device’s copy">
      <p>
        A server that was restored from a backup may have forgotten your login. This device still has your
        accounts, locked with the password that you last used here.
      </p>
      <Form submit="Open the copy" onSubmit={open}>
        {byKey ? <RecoveryKeyField /> : <PasswordField label="Password" />}
      </Form>
      <p class="aside">
        <button type="button" class="text-button" onClick={() => setByKey(!byKey)}>
          {byKey ? "Use my password" : "Use my recovery key"}
        </button>
      </p>
    </FormPage>
  );
}

function Adopt({ by }: { by: Opener }): VNode {
  const adopt = async (): Promise<void> => {
    await keyfold.adoptStrandedCopies(by);
    navigate("", { replace: true });
    toast("The copies now belong to this login.");
  };
  return (
    <Form submit="Move them to this login" onSubmit={adopt}>
      <p>
        If they are yours, move them to the login that you have now. When you are invited to one again, what
        you wrote goes back into it.
      </p>
    </Form>
  );
}

function Erase(): VNode {
  const erase = async (): Promise<void> => {
    // While nobody is signed in, this is about whoever's copies were opened last.
    await keyfold.signOut({ discardUnsent: true });
    await keepOrDropApp(keyfold);
    navigate("", { replace: true });
    toast("The copies are erased from this device.");
  };
  return (
    <>
      <p>
        To go on with them, sign in on this device. If the server has forgotten you, sign up again with the
        same address and password.
      </p>
      <AskFirst
        label="Erase from this device"
        class="risky"
        title="Erase these copies?"
        submit="Erase"
        tone="danger"
        onSubmit={erase}
      >
        <p>
          They may be the only ones. Your keys on this device, and any changes that were not sent, go with
          them.
        </p>
      </AskFirst>
    </>
  );
}
