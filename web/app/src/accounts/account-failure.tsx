import type { Account } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useLoad } from "../../../ui/async.ts";
import { AskFirst } from "../../../ui/dialog.tsx";
import { explain, hasCode, isKeyfolds, isUnreachable, needsReload } from "../../../ui/explain.ts";
import { lazy } from "../../../ui/lazy.tsx";
import { Failure, Loading, Outcome } from "../../../ui/page.tsx";
import { namesOf } from "../ledger/describe.ts";
import { ExportButtons } from "../ledger/export-buttons.tsx";
import { navigate } from "../router.ts";
import { keyfold } from "../session.ts";
import { HomeLink, toast } from "../ui/frame.tsx";

const Rewrite = lazy(async () => (await import("../restoring/rewrite.tsx")).Rewrite);
const Rejected = lazy(async () => (await import("../offline/rejected.tsx")).Rejected);

interface Children {
  children: ComponentChildren;
}

interface FailureProps {
  id: string;
  error: unknown;
  account?: Account;
  reopen: () => void;
}

/** Why an account does not open, or has closed. */
export function AccountFailure({ id, error, account, reopen }: FailureProps): VNode {
  const reason = isKeyfolds(error) ? error.reason : undefined;
  const copy = <LocalExport id={id} account={account} />;
  if (reason === "retired") return <SecureAgain>{copy}</SecureAgain>;
  if (reason === "missing" || hasCode(error, "forbidden", "not_found", "invalid_request")) {
    return (
      <Outside id={id}>
        {account && <LeftUnsaved account={account} />}
        {copy}
        {account && <Forget id={id} />}
      </Outside>
    );
  }
  if (hasCode(error, "history_rewritten")) {
    return (
      <Rewritten id={id} reopen={reopen}>
        {copy}
      </Rewritten>
    );
  }
  if (hasCode(error, "tampered", "unsupported_version")) {
    const title = hasCode(error, "tampered")
      ? "This account failed a safety check"
      : "This account needs a newer app";
    return (
      <Outcome icon="warning" tone="bad" title={title}>
        <p>
          {hasCode(error, "tampered") && "What arrived may have been altered, so it isn’t shown. "}
          Reload the page. If this stays, tell whoever runs the server:
        </p>
        <p class="hint">{explain(error)}</p>
        <button type="button" class="button primary" onClick={() => location.reload()}>
          Reload
        </button>
        {copy}
        <Leave id={id} />
        <HomeLink />
      </Outcome>
    );
  }
  return (
    <Failure error={error} retry={reopen}>
      {!isUnreachable(error) && !needsReload(error) && <Leave id={id} />}
      <HomeLink />
    </Failure>
  );
}

/** The server refuses someone who was removed just as it does someone whom it has lost. Only the list tells them apart. */
function Outside({ id, children }: { id: string } & Children): VNode {
  const { value: listed, error, reload } = useLoad(() => keyfold.listAccounts());
  if (!listed && !error) return <Loading />;
  if (!listed) {
    return (
      <Failure error={error} retry={reload}>
        {children}
        <HomeLink />
      </Failure>
    );
  }
  const isLost = listed.some((each) => each.id === id && each.error?.reason === "missing");
  return isLost ? (
    <Outcome icon="warning" title="The server has lost this account">
      <p>
        It doesn’t have the account, or doesn’t have you in it. That happens when it is restored from a
        backup.
      </p>
      <p>
        If it is someone else’s account, ask them to invite you again: what you wrote then goes back in. If it
        is yours, export it as JSON, and import that as a new account.
      </p>
      {children}
      <HomeLink />
    </Outcome>
  ) : (
    <Outcome icon="lock" title="You’re not in this account">
      <p>
        You may have left or been removed, or the account was deleted. Its owner or an admin can invite you.
      </p>
      {children}
      <HomeLink />
    </Outcome>
  );
}

function Rewritten({ id, reopen, children }: Pick<FailureProps, "id" | "reopen"> & Children): VNode {
  // Without an answer, the SDK still refuses to merge under keys that a lost device has.
  const { value: security, error } = useLoad(() => keyfold.security());
  if (!security && !error) return <Loading />;
  if (security?.mustSecureAgain) return <SecureAgain>{children}</SecureAgain>;
  return (
    <Outcome icon="warning" title="This account’s history has changed">
      <p>
        The server no longer has everything that this device has seen. That happens when it is restored from a
        backup. Merging the two loses nothing.
      </p>
      <Rewrite id={id} reopen={reopen} copy={children}>
        <Leave id={id} />
      </Rewrite>
      <HomeLink />
    </Outcome>
  );
}

function SecureAgain({ children }: Children): VNode {
  return (
    <Outcome icon="warning" tone="bad" title="Shut your lost device out again">
      <p>
        The server was restored from a backup that is older than your report of a lost device. That device
        could read what you write, so this one writes nothing until you have reported it again.
      </p>
      <a class="button primary" href="lost-device">
        Report the lost device again
      </a>
      {children}
      <HomeLink />
    </Outcome>
  );
}

function LeftUnsaved({ account }: { account: Account }): VNode {
  const { value: people = [] } = useLoad(() => account.rememberedPeople());
  return <Rejected account={account} writable={false} names={namesOf(people)} />;
}

function LocalExport({ id, account }: { id: string; account: Account | undefined }): VNode | null {
  const { value: copy } = useLoad(() => keyfold.localCopy(id));
  if (!copy) return null;
  return (
    <>
      <p>
        This device’s copy of{" "}
        <bdi translate={false} class="strong">
          {copy.name}
        </bdi>{" "}
        is untouched, and you can save it.
      </p>
      <div class="actions even">
        <ExportButtons
          name={copy.name}
          records={copy.records}
          rejected={account?.rejected}
          names={namesOf(copy.authors)}
        />
      </div>
    </>
  );
}

function Forget({ id }: { id: string }): VNode {
  const forget = async (): Promise<void> => {
    await keyfold.forgetAccount(id, { discardUnsent: true });
    navigate("", { replace: true });
    toast("The account is erased from this device.");
  };
  return (
    <AskFirst
      label="Erase from this device"
      class="risky"
      title="Erase this device’s copy?"
      submit="Erase"
      tone="danger"
      onSubmit={forget}
    >
      <p>It may be the only copy, and any changes that were not saved go with it.</p>
    </AskFirst>
  );
}

function Leave({ id }: { id: string }): VNode {
  const leave = async (): Promise<void> => {
    await keyfold.leaveAccount(id);
    navigate("", { replace: true });
    toast("You left the account.");
  };
  return (
    <AskFirst
      label="Leave account"
      class="risky"
      title="Leave this account?"
      submit="Leave"
      tone="danger"
      onSubmit={leave}
    >
      <p>
        You need a new invitation to come back. This device’s copy is erased, unless it has something that the
        server doesn’t.
      </p>
    </AskFirst>
  );
}
