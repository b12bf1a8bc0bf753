import type { Account } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { KnownUser, PasswordField, secretOf } from "../../../ui/credentials.tsx";
import { AskFirst } from "../../../ui/dialog.tsx";
import { hasCode, InputError } from "../../../ui/explain.ts";
import { Checkbox } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { Section, Setting } from "../../../ui/page.tsx";
import { manages } from "../../../ui/person.tsx";
import { wrongPassword } from "../../../ui/wrong-password.ts";
import { ExportButtons } from "../ledger/export-buttons.tsx";
import { type Ledger, SETTINGS, settingsFor } from "../ledger/ledger.ts";
import { moneyOf } from "../ledger/money.ts";
import { announce, outcomeOf } from "../offline/outcome.ts";
import { keyfold } from "../session.ts";
import { toast } from "../ui/frame.tsx";
import { CurrencyField } from "./currency-field.tsx";

interface SettingsProps {
  account: Account;
  ledger: Ledger;
  names: Map<string, string>;
  offline: boolean;
}

export function AccountSettings({ account, ledger, names, offline }: SettingsProps): VNode {
  const { money, transactions } = ledger;
  const setCurrency = async (fields: Fields): Promise<void> => {
    const chosen = moneyOf(fields("currency"));
    if (chosen.currency === money.currency) return;
    if (transactions.length > 0 && chosen.digits > money.digits) {
      throw new InputError(
        `${chosen.currency} has more decimal places than this account’s amounts. Make a new account for it.`,
      );
    }
    const write = (): Promise<void> => account.put(SETTINGS, settingsFor(ledger, chosen));
    announce(await outcomeOf({ account, offline }, SETTINGS, write), "Currency changed");
  };
  return (
    <>
      <Section title="Ledger">
        <Setting
          title="Currency"
          about={money.currency ? `Amounts are in ${money.currency}.` : "None is chosen yet."}
        >
          {account.role !== "viewer" && (
            <AskFirst
              label="Change currency"
              title="Change the currency"
              submit="Change"
              onSubmit={setCurrency}
            >
              <CurrencyField initial={money.currency} />
              <p>Amounts keep their figures. Nothing is converted.</p>
            </AskFirst>
          )}
        </Setting>
        <Setting
          title="Export"
          about="A file for a spreadsheet or a backup. Whoever has the file can read it."
        >
          <ExportButtons {...account.snapshot()} names={names} />
        </Setting>
        {manages(account.role) && <EraseHistory account={account} />}
      </Section>
      <keyfold-members view="manage" account={account} />
    </>
  );
}

function EraseHistory({ account }: { account: Account }): VNode {
  const [unreadable, setUnreadable] = useState(false);
  const [refusals, setRefusals] = useState(0);
  const compact = async (fields: Fields): Promise<void> => {
    try {
      if (fields("password")) await keyfold.confirmIdentity({ password: fields("password") });
      await account.compact({ dropUnreadable: fields("drop") !== "" });
    } catch (error) {
      if (hasCode(error, "unreadable_records")) setUnreadable(true);
      if (hasCode(error, "confirmation_required")) setRefusals(refusals + 1);
      throw hasCode(error, "invalid_credentials")
        ? wrongPassword(error, `That isn’t your current ${secretOf(keyfold.user)}.`)
        : error;
    }
    toast("Deleted transactions are erased from the server.");
  };
  return (
    <Setting
      title="Deleted transactions"
      about="The server keeps deleted transactions and earlier versions, locked, so that they can be restored."
    >
      <AskFirst
        label="Erase history"
        title="Erase deleted transactions?"
        submit="Erase"
        tone="danger"
        onSubmit={compact}
      >
        <p>
          The server keeps only what the ledger shows now. Nobody can restore a deleted transaction
          afterwards.
        </p>
        {unreadable && <Checkbox label="Also erase the changes that this device can’t read" name="drop" />}
        <PasswordUnlessFresh key={refusals} />
      </AskFirst>
    </Setting>
  );
}

function PasswordUnlessFresh(): VNode | null {
  const { value: security } = useLoad(() => keyfold.security());
  if (!keyfold.user || security?.fresh !== false) return null;
  return (
    <>
      <KnownUser email={keyfold.user.email} />
      <PasswordField label={`Your ${secretOf(keyfold.user)}`} />
    </>
  );
}
