import type { Account, Approvals, KeyfoldError, OwnRequest, Role, UnsentWrites } from "keyfold";
import { hasInvitation } from "keyfold/elements";
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { useLoad, usePoll } from "../../../ui/async.ts";
import { DialogButton, FormDialog } from "../../../ui/dialog.tsx";
import { InputError, isUnreachable } from "../../../ui/explain.ts";
import { Input, MAX_NAME } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { Icon } from "../../../ui/icon.tsx";
import { lazy } from "../../../ui/lazy.tsx";
import { ErrorNotice, Notice } from "../../../ui/notice.tsx";
import { Empty, Loading, Title } from "../../../ui/page.tsx";
import { Avatar, RoleBadge } from "../../../ui/person.tsx";
import { SETTINGS } from "../ledger/ledger.ts";
import { moneyOf } from "../ledger/money.ts";
import { navigate } from "../router.ts";
import { keyfold } from "../session.ts";
import { CurrencyField } from "./currency-field.tsx";

const ImportDialog = lazy(async () => (await import("./import-dialog.tsx")).ImportDialog);

interface Overview {
  accounts: { id: string; name: string; role?: Role | null; error?: KeyfoldError | undefined }[];
  requests: OwnRequest[];
  approvals: Approvals[];
  /** Copies of accounts that the server no longer lists, as after a removal. */
  leftBehind: { id: string; name: string }[];
  offline: boolean;
}

export function AccountList(): VNode {
  const { value: listed, error, reload } = useLoad(loadOverview);
  // Finding out that the server cannot be reached takes a while, and the copies can be opened meanwhile.
  const { value: copies = [] } = useLoad(() => keyfold.localAccounts());
  const value = listed ?? (copies.length > 0 && !error ? overviewOf(copies, !navigator.onLine) : undefined);
  const { value: unsent = [] } = useLoad(() => keyfold.unsentWrites(), [listed]);
  usePoll(reload, value?.offline || value?.requests.length || unsent.length ? 5000 : 60_000);
  // A notice above this list can bring the accounts of another login here.
  useEffect(() => {
    document.addEventListener("keyfold-done", reload);
    return () => document.removeEventListener("keyfold-done", reload);
  }, []);
  const link = (href: string, label: string): VNode => (
    <a class="button small" href={href}>
      {label}
    </a>
  );
  return (
    <div class="page medium">
      <div class="page-head">
        <Title title="Your accounts" />
        <DialogButton
          class="primary"
          label={
            <>
              <Icon name="plus" />
              New account
            </>
          }
        >
          {(close) => <NewAccount onClose={close} />}
        </DialogButton>
      </div>
      {hasInvitation() && (
        <Notice tone="good" icon="link" action={link("invite", "Open it")}>
          You opened an invitation in this tab.
        </Notice>
      )}
      <keyfold-sign-in class="passing" view="recovery-reminder" />
      {value?.offline && (
        <Notice icon="offline">You’re offline. These are the accounts that this device has a copy of.</Notice>
      )}
      <ErrorNotice error={error} retry={reload} />
      {value ? <Accounts {...value} unsent={unsent} /> : !error && <Loading />}
      {value && value.leftBehind.length > 0 && (
        <details
          class="options"
          open={value.leftBehind.some(({ id }) => unsent.some(({ accountId }) => accountId === id))}
        >
          <summary>Accounts that you’re no longer in</summary>
          <ul class="rows">
            {value.leftBehind.map(({ id, name }) => (
              <Row key={id} href={`accounts/${id}`} name={name}>
                <Unsent id={id} unsent={unsent} />
                <span class="badge">Kept here</span>
              </Row>
            ))}
          </ul>
        </details>
      )}
      <p class="aside">
        Were you given a code? <a href="join">Join with a code</a>
      </p>
      <div class="aside">
        Have a backup?{" "}
        <DialogButton label="Import JSON" class="small">
          {(close) => <ImportDialog onClose={close} />}
        </DialogButton>
      </div>
    </div>
  );
}

function Accounts({ accounts, requests, approvals, unsent }: Overview & { unsent: UnsentWrites[] }): VNode {
  if (accounts.length + requests.length === 0) {
    return (
      <div class="card">
        <Empty icon="book" title="No accounts yet">
          An account is a ledger that you can share. Make one for your household, a club or a trip.
        </Empty>
      </div>
    );
  }
  const waiting = new Map(approvals.map(({ accountId, count }) => [accountId, count]));
  return (
    <ul class="card flush rows">
      {accounts.map(({ id, name, role, error }) => (
        <Row key={id} href={`accounts/${id}`} name={name || "An account"}>
          {waiting.has(id) && <span class="badge warn">{waiting.get(id)} to approve</span>}
          <Unsent id={id} unsent={unsent} />
          {error ? <span class="badge bad">{stateOf(error)}</span> : role && <RoleBadge role={role} />}
        </Row>
      ))}
      {requests.map(({ accountId, accountName, status, revoked }) => (
        <Row key={`${accountId} ${status}`} href={`requests/${accountId}`} name={accountName}>
          <span class="badge warn">
            {revoked ? "Invitation withdrawn" : status === "declined" ? "Declined" : "Waiting for approval"}
          </span>
        </Row>
      ))}
    </ul>
  );
}

function stateOf({ code, reason }: KeyfoldError): string {
  if (code !== "history_rewritten") return "Needs attention";
  return reason === "missing" ? "Only on this device" : "Needs merging";
}

function Unsent({ id, unsent }: { id: string; unsent: UnsentWrites[] }): VNode | null {
  const counts = unsent.find(({ accountId }) => accountId === id);
  if (!counts) return null;
  return (
    <span class={counts.rejected ? "badge bad" : "badge warn"}>
      {counts.pending + counts.rejected} not sent
    </span>
  );
}

function Row({ href, name, children }: { href: string; name: string; children: ComponentChildren }): VNode {
  return (
    <li>
      <a class="row" href={href}>
        <Avatar name={name} />
        <span class="name-and-state">
          <bdi translate={false} class="strong">
            {name}
          </bdi>
          <span class="states">{children}</span>
        </span>
        <Icon name="next" />
      </a>
    </li>
  );
}

function NewAccount({ onClose }: { onClose: () => void }): VNode {
  // If the currency fails to save, the next try must not make a second account.
  const made = useRef<Account | null>(null);
  const create = async (fields: Fields): Promise<void> => {
    const name = fields("name").trim();
    if (!name) throw new InputError("Give the account a name.");
    made.current ??= await keyfold.createAccount({ name });
    await made.current.put(SETTINGS, moneyOf(fields("currency")));
    navigate(`accounts/${made.current.id}`);
  };
  return (
    <FormDialog title="New account" submit="Create account" onSubmit={create} onClose={onClose}>
      <Input
        label="Name"
        name="name"
        placeholder="Household"
        dir="auto"
        autocomplete="off"
        maxLength={MAX_NAME}
        required
      />
      <CurrencyField />
    </FormDialog>
  );
}

async function loadOverview(): Promise<Overview> {
  try {
    const [accounts, requests, approvals, copies] = await Promise.all([
      keyfold.listAccounts(),
      keyfold.requests(),
      keyfold.approvals(),
      keyfold.localAccounts(),
    ]);
    const listed = new Set(accounts.map(({ id }) => id));
    const joined = new Set(accounts.filter(({ error }) => error?.reason !== "missing").map(({ id }) => id));
    return {
      accounts,
      requests: requests.filter(({ accountId }) => !joined.has(accountId)),
      approvals,
      leftBehind: copies.filter(({ id }) => !listed.has(id)),
      offline: false,
    };
  } catch (error) {
    const accounts = isUnreachable(error) ? await keyfold.localAccounts() : [];
    if (accounts.length === 0) throw error;
    return overviewOf(accounts, true);
  }
}

function overviewOf(copies: Overview["accounts"], offline: boolean): Overview {
  return { accounts: copies, requests: [], approvals: [], leftBehind: [], offline };
}
