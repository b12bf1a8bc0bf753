import type { Account, InviteOptions } from "keyfold";
import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { UncheckedAddresses } from "../members/unchecked-addresses.tsx";
import { currentUser, serverInfo } from "../session.ts";
import { Dialog } from "../ui/dialog.tsx";
import { explain, hasCode, InputError } from "../ui/explain.ts";
import { Checkbox, TextArea, VERBATIM } from "../ui/fields.tsx";
import { type Fields, Form } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";
import { type AddressList, parseAddressList } from "./address-list.ts";
import { InviteReport, type Outcome, type Report } from "./invite-report.tsx";
import { readTerms, Terms } from "./terms.tsx";

export function InviteDialog({ account, onClose }: { account: Account; onClose: () => void }): VNode {
  const [text, setText] = useState("");
  const [mailed, setMailed] = useState(false);
  const [progress, setProgress] = useState("");
  const [report, setReport] = useState<Report | null>(null);
  const list = useMemo(() => parseAddressList(text), [text]);
  const bound = text.trim() !== "";
  const closed = useRef(false);
  useEffect(
    () => () => {
      closed.current = true;
    },
    [],
  );

  const invite = async (fields: Fields): Promise<void> => {
    const terms = readTerms(fields);
    // A mistyped address must never turn into a link that anyone can use.
    if (bound && list.addresses.length === 0) {
      throw new InputError(
        `“${list.broken[0] ?? text.trim()}” isn’t an email address. Correct it, or leave the box empty.`,
      );
    }
    const emails = bound ? list.addresses : [null];
    const outcomes: Outcome[] = [];
    for (const email of emails) {
      if (closed.current) return;
      if (emails.length > 1) setProgress(`Inviting ${outcomes.length + 1} of ${emails.length}…`);
      outcomes.push(await inviteOne(account, email, terms));
    }
    outcomes.push(...list.broken.map((email) => ({ email, problem: "This isn’t an email address." })));
    const [only] = outcomes;
    if (outcomes.length === 1 && only && "problem" in only) throw new InputError(only.problem);
    setReport({ outcomes, terms, skipped: list.skipped });
  };

  if (report) return <InviteReport account={account} report={report} onClose={onClose} />;
  return (
    <Dialog title="Invite people" onClose={onClose}>
      <Form
        submit={`${bound && mailed ? "Send" : "Create"} invitation${list.addresses.length > 1 ? "s" : ""}`}
        onSubmit={invite}
      >
        <TextArea
          label="Email addresses (optional)"
          hint={hintFor(list)}
          rows={2}
          inputMode="email"
          placeholder="name@example.com"
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
          {...VERBATIM}
        />
        {bound && <UncheckedAddresses />}
        {bound && (
          <Checkbox
            label="Let Keyfold email it"
            hint="The server then sees the link and message, so you approve each person before they get in."
            name="mail"
            checked={mailed}
            onChange={(event) => setMailed(event.currentTarget.checked)}
          />
        )}
        {bound && mailed && serverInfo.value?.verifiesEmail && !currentUser.value?.emailVerified && (
          <Notice icon="mail">
            Keyfold sends email for you once you <a href="verify">confirm your own address</a>.
          </Notice>
        )}
        <Terms inviter={account.role} bound={bound} mailed={bound && mailed} />
        {progress && <p role="status">{progress}</p>}
      </Form>
    </Dialog>
  );
}

async function inviteOne(account: Account, email: string | null, terms: InviteOptions): Promise<Outcome> {
  try {
    return { email, invite: await account.invite({ ...terms, email }) };
  } catch (error) {
    return {
      email,
      problem: hasCode(error, "already_member") ? "This person is already a member." : explain(error),
    };
  }
}

function hintFor({ addresses }: AddressList): string {
  if (addresses.length > 1)
    return `${addresses.length} addresses. Each gets an invitation that only they can use.`;
  if (addresses.length === 1) return `Only ${addresses[0]} can use this invitation.`;
  return "Paste one or many. Leave it empty for a link that works for whoever you give it to.";
}
