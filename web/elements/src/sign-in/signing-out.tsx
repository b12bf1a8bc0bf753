// Signing out erases what this device has of the person, so when nobody else has some of it, they must choose.

import type { KeyfoldError, UnsentWrites, User } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useLoad } from "../../../ui/async.ts";
import { secretOf } from "../../../ui/credentials.tsx";
import { FormDialog } from "../../../ui/dialog.tsx";
import { hasCode, isKeyfolds } from "../../../ui/explain.ts";
import { SaveButton, type TextFile } from "../../../ui/save-button.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";

interface SigningOut {
  /** False if the person chose to stay. */
  signOut(): Promise<boolean>;
  /** To be drawn. */
  question: VNode | null;
}

interface Asked {
  reason: KeyfoldError["reason"];
  unsent: UnsentWrites[];
  answer(signedOut: boolean): void;
}

export function useSignOut(): SigningOut {
  const { keyfold } = useHost();
  const [question, setQuestion] = useState<VNode | null>(null);
  const ask = (draw: (answer: Asked["answer"]) => VNode): Promise<boolean> =>
    new Promise<boolean>((answer) => setQuestion(draw(answer))).finally(() => setQuestion(null));
  const signOut = async (): Promise<boolean> => {
    const { user } = keyfold;
    try {
      if (user && !user.recoveryKeySaved) {
        // If there is more to lose, one question says it all. A storage that fails must not keep anyone signed in.
        await keyfold
          .checkSignOut()
          .catch((error: unknown) => hasCode(error, "unsent_writes") && Promise.reject(error));
        if (!(await ask((answer) => <WithoutKey user={user} answer={answer} />))) return false;
      }
      await keyfold.signOut();
      return true;
    } catch (error) {
      if (!isKeyfolds(error) || error.code !== "unsent_writes") throw error;
      const [{ reason }, unsent] = [error, await keyfold.unsentWrites()];
      return ask((answer) => <Question {...{ reason, unsent, answer }} />);
    }
  };
  return { signOut, question };
}

/** While it is signed in, this device is a way back in for someone who has forgotten their password. */
function WithoutKey({ user, answer }: { user: User } & Pick<Asked, "answer">): VNode {
  return (
    <FormDialog
      title={t("signOut.noKey", "Sign out without a recovery key?")}
      submit={t("signOut.anyway", "Sign out anyway")}
      tone="danger"
      onSubmit={() => answer(true)}
      onClose={() => answer(false)}
    >
      <NoKey user={user} />
    </FormDialog>
  );
}

function NoKey({ user }: { user: User }): VNode {
  return (
    <p>
      {t(
        "signOut.noKey.about",
        "You haven’t saved a recovery key, so only your {secret} or a passkey gets you back into your {accounts}. If you aren’t sure of it, stay signed in: your settings let you save a key, or start over and keep everything.",
        { secret: secretOf(user) },
      )}
    </p>
  );
}

/** The error gives one reason, but discarding takes everything. So this names each loss that it can learn of. */
function Question({ reason, unsent, answer }: Asked): VNode {
  const { keyfold } = useHost();
  const { value: copies = [] } = useLoad(() => keyfold.localAccounts());
  // A sign-in with keys that were set aside has ended. Asking the server would close this question unanswered.
  const { value: listed } = useLoad(async () => (reason === "keys" ? [] : keyfold.listAccounts()));
  const count = unsent.reduce((sum, each) => sum + each.pending + each.rejected, 0);
  const ahead = listed?.filter(({ error }) => error?.code === "history_rewritten").map(({ id }) => id) ?? [];
  const losesCopy = reason === "missing" || ahead.length > 0;
  const losesKeys = reason === "keys";
  const atRisk = new Set([...ahead, ...unsent.map(({ accountId }) => accountId)]);
  // Where the server does not say which, it may be any.
  const offered =
    losesKeys || (losesCopy && ahead.length === 0) ? copies : copies.filter(({ id }) => atRisk.has(id));

  const title =
    reason === "keys"
      ? t("signOut.loseKeys", "Sign out and lose your keys?")
      : reason === "missing"
        ? t("signOut.loseCopy", "Sign out and lose the only copy?")
        : t(
            "signOut.lose",
            { one: "Sign out and lose {count} change?", other: "Sign out and lose {count} changes?" },
            { count },
          );
  return (
    <FormDialog
      title={title}
      submit={t("signOut.discard", "Discard and sign out")}
      tone="danger"
      onSubmit={() => keyfold.signOut({ discardUnsent: true }).then(() => answer(true))}
      onClose={() => answer(false)}
    >
      {unsent.some(({ pending }) => pending > 0) && (
        <p>
          {t(
            "signOut.unsent",
            "What you changed has not been saved to the server, and signing out erases it from this device. To keep it, stay signed in until you are online and it has been sent.",
          )}
        </p>
      )}
      {unsent.some(({ rejected }) => rejected > 0) && (
        <p>
          {t(
            "signOut.rejected",
            "Some of your changes could not be saved, and only this device has them. Open the {account} to see them, and to choose what to keep.",
          )}
        </p>
      )}
      {losesCopy && (
        <p>
          {t(
            "signOut.missing",
            "This device has data that the server doesn’t, as happens when it is restored from a backup. Signing out erases it. To keep it, stay signed in and open the {account}, or save a copy.",
          )}
        </p>
      )}
      {losesKeys && (
        <p>
          {t(
            "signOut.keys",
            "This device has keys of yours that the server has set aside, as happens when you start over elsewhere. They may be the only way into your earlier {accounts}, and signing out erases them. To keep those {accounts}, start over on this device instead.",
          )}
        </p>
      )}
      {keyfold.user?.recoveryKeySaved === false && <NoKey user={keyfold.user} />}
      {offered.length > 0 && <SaveCopies copies={offered} unsent={unsent} />}
    </FormDialog>
  );
}

function SaveCopies({
  copies,
  unsent,
}: {
  copies: { id: string; name: string }[];
  unsent: UnsentWrites[];
}): VNode {
  const { keyfold } = useHost();
  const fileOf = async (id: string, name: string): Promise<TextFile> => {
    const copy = await keyfold.localCopy(id);
    const records = copy?.records.map(({ id, value, author }) => ({
      id,
      value,
      author,
      authorName: copy.authors.find((each) => each.id === author)?.name,
    }));
    const hasRejected = unsent.some(({ accountId, rejected }) => accountId === id && rejected > 0);
    const refused = hasRejected ? (await keyfold.openAccount(id, { offline: true })).rejected : undefined;
    const rejected = refused?.map(({ id, value, deleted }) => ({ id, value, deleted }));
    return {
      name: `${name}.json`,
      type: "application/json",
      text: JSON.stringify({ name, records: records ?? [], rejected }, null, 2),
    };
  };
  return (
    <div class="stack tight">
      {copies.map(({ id, name }) => (
        <SaveButton key={id} file={() => fileOf(id, name)}>
          {tx("signOut.save", "Save a copy of {name}", { name: <Own>{name}</Own> })}
        </SaveButton>
      ))}
      <p class="hint">{t("signOut.save.hint", "Whoever has a saved file can read it.")}</p>
    </div>
  );
}
