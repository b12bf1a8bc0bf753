import type { Role } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { lazy } from "../../../ui/lazy.tsx";
import { Notice } from "../../../ui/notice.tsx";
import { Loading, Title } from "../../../ui/page.tsx";
import { RoleBadge } from "../../../ui/person.tsx";
import { LedgerView } from "../ledger/ledger-view.tsx";
import { countOf } from "../ui/count.ts";
import { BackLink } from "../ui/frame.tsx";
import { AccountFailure } from "./account-failure.tsx";
import { type OpenAccount, useLiveAccount } from "./live-account.ts";
import { useNames } from "./names.ts";

const Rejected = lazy(async () => (await import("../offline/rejected.tsx")).Rejected);
const HistoryPage = lazy(async () => (await import("../history/history-page.tsx")).HistoryPage);
const AccountSettings = lazy(async () => (await import("./account-settings.tsx")).AccountSettings);

const TABS = [
  { path: "", label: "Ledger" },
  { path: "history", label: "History" },
  { path: "members", label: "Members" },
  { path: "settings", label: "Settings" },
] as const;

export function AccountPage({ id, tab }: { id: string; tab: string }): VNode {
  const [current, reopen] = useLiveAccount(id);
  switch (current.state) {
    case "opening":
      return <Loading>Opening the account…{current.percent !== null && ` ${current.percent}%`}</Loading>;
    case "failed":
      return <AccountFailure id={id} error={current.error} account={current.account} reopen={reopen} />;
    case "open":
      return <Opened open={current} tab={tab} />;
  }
}

function Opened({ open, tab }: { open: OpenAccount; tab: string }): VNode {
  const { account, ledger, offline, unsent, membership } = open;
  const shown = TABS.find(({ path }) => path === tab) ?? TABS[0];
  const names = useNames(open);
  const { value: members = [] } = useLoad(() => account.members(), [membership, offline]);
  const requests = members.filter(({ canApprove }) => canApprove).length;

  return (
    <div class="page">
      <Heading title={shown.label} name={account.name} role={account.role}>
        <keyfold-members view="invite-button" account={account} join-url="join" />
      </Heading>
      <nav class="tabs" aria-label="Account">
        {TABS.map(({ path, label }) => (
          <a
            key={path}
            href={`accounts/${account.id}${path && `/${path}`}`}
            aria-current={path === shown.path ? "page" : undefined}
          >
            {label}
            {path === "members" && requests > 0 && <span class="badge warn">{requests} waiting</span>}
          </a>
        ))}
      </nav>
      {offline && <OfflineNotice unsent={unsent.size} />}
      {account.rejected.length > 0 && (
        <Rejected account={account} writable={account.role !== "viewer"} names={names} />
      )}
      <keyfold-sign-in class="passing" view="recovery-reminder" />
      {account.problems.length > 0 && (
        <Notice icon="warning">
          {countOf(account.problems.length, "change")} could not be read, from{" "}
          <bdi translate={false}>
            {[...new Set(account.problems.map(({ author }) => names.get(author) ?? "a member"))].join(", ")}
          </bdi>
          . Some transactions may be missing. If it happens again, an admin can remove them from the account.
        </Notice>
      )}
      {shown.path !== "members" && <keyfold-members class="passing" view="member-advice" account={account} />}
      {shown.path === "" && (
        <LedgerView ledger={ledger} names={names} unsent={unsent} account={account} offline={offline} />
      )}
      {shown.path === "history" && <HistoryPage account={account} ledger={ledger} names={names} />}
      {shown.path === "members" && <keyfold-members view="member-list" account={account} join-url="join" />}
      {shown.path === "settings" && (
        <AccountSettings account={account} ledger={ledger} names={names} offline={offline} />
      )}
    </div>
  );
}

interface HeadingProps {
  title: string;
  name: string;
  role: Role;
  children?: ComponentChildren;
}

function Heading({ title, name, role, children }: HeadingProps): VNode {
  return (
    <div>
      <div class="above-title">
        <BackLink />
        <RoleBadge role={role} />
      </div>
      <div class="page-head">
        <Title title={title}>
          <bdi translate={false}>{name}</bdi>
        </Title>
        {children}
      </div>
    </div>
  );
}

function OfflineNotice({ unsent }: { unsent: number }): VNode {
  return (
    <div role="status">
      <Notice icon="offline">
        <strong>You’re offline.</strong>{" "}
        {unsent > 0
          ? `This device keeps ${countOf(unsent, "change")} to send as soon as it can.`
          : "This is what this device last saw. It catches up by itself."}
      </Notice>
    </div>
  );
}
