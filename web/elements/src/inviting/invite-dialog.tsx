import type { Account, Invite, KnownPerson } from "keyfold";
import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { useLoad, useStore } from "../../../ui/async.ts";
import { Dialog } from "../../../ui/dialog.tsx";
import { explain, hasCode, InputError } from "../../../ui/explain.ts";
import { ADDRESS, Checkbox, TextArea } from "../../../ui/fields.tsx";
import { type Fields, Form } from "../../../ui/form.tsx";
import { Notice } from "../../../ui/notice.tsx";
import { Loading } from "../../../ui/page.tsx";
import { own, t, tx, withOwn } from "../../../ui/texts.tsx";
import { buttonFor, useHost } from "../host.tsx";
import { UncheckedAddresses } from "../members/unchecked-addresses.tsx";
import { CodeDialog } from "../sign-in/code-dialog.tsx";
import { type AddressList, parseAddressList } from "./address-list.ts";
import { InviteReport, type Outcome, type Report } from "./invite-report.tsx";
import { KnownPeople, loadReach, OtherAccounts } from "./reach.tsx";
import { readTerms, Terms } from "./terms.tsx";

export function InviteDialog({ account, onClose }: { account: Account; onClose: () => void }): VNode {
  const { keyfold, serverInfo, currentUser } = useHost();
  const [info, user] = [useStore(serverInfo), useStore(currentUser)];
  const [text, setText] = useState("");
  const [mailed, setMailed] = useState(false);
  const [progress, setProgress] = useState("");
  const [report, setReport] = useState<Report | null>(null);
  const [[person, setPerson], [others, setOthers]] = [useState<KnownPerson>(), useState<string[]>([])];
  const list = useMemo(() => parseAddressList(person ? "" : text), [text, person]);
  const count = Math.max(1, list.addresses.length);
  const bound = !person && text.trim() !== "";
  const { value: reach } = useLoad(() => loadReach(keyfold, account));
  const [confirming, setConfirming] = useState(false);
  const stopped = useRef(false);

  const invite = async (fields: Fields): Promise<void> => {
    const terms = { ...readTerms(fields), to: person?.id };
    const make = (email: string | null): Promise<Invite> =>
      others.length > 0
        ? keyfold.invite({ ...terms, email, accounts: [account.id, ...others] })
        : account.invite({ ...terms, email });
    // A mistyped address must never turn into a link that anyone can use.
    if (bound && list.addresses.length === 0) {
      throw new InputError(
        t("invite.notAddress", "“{text}” isn’t an email address. Correct it, or leave the box empty.", {
          text: own(list.broken[0] ?? text.trim()),
        }),
      );
    }
    const emails = bound ? list.addresses : [null];
    const outcomes: Outcome[] = [];
    stopped.current = false;
    for (const email of emails) {
      if (stopped.current) {
        outcomes.push({ email, problem: t("invite.stopped", "You stopped before this one.") });
        continue;
      }
      if (emails.length > 1)
        setProgress(
          t("invite.progress", "Inviting {number} of {count}…", {
            number: outcomes.length + 1,
            count: emails.length,
          }),
        );
      outcomes.push(await inviteOne(email, make));
    }
    outcomes.push(
      ...list.broken.map((email) => ({ email, problem: t("invite.broken", "This isn’t an email address.") })),
    );
    const [only] = outcomes;
    if (outcomes.length === 1 && only && "problem" in only) throw new InputError(only.problem);
    setReport({ outcomes, terms, skipped: list.skipped, person, others: others.length });
  };

  if (report) return <InviteReport account={account} report={report} onClose={onClose} />;
  const title = t("invite.title", "Invite people");
  // The form comes whole, so that no field moves while it is being used.
  if (!reach)
    return (
      <Dialog title={title} onClose={onClose}>
        <Loading />
      </Dialog>
    );
  return (
    <Dialog title={title} onClose={onClose}>
      <Form
        submit={
          person || (bound && mailed)
            ? t("invite.send", { one: "Send invitation", other: "Send invitations" }, { count })
            : t("invite.create", { one: "Create invitation", other: "Create invitations" }, { count })
        }
        onSubmit={invite}
      >
        <KnownPeople reach={reach} reachesFurther={others.length > 0} value={person} onChange={setPerson} />
        {!person && (
          <TextArea
            label={t("invite.addresses", "Email addresses (optional)")}
            hint={withOwn(`${hintFor(list)} ${leftOut(list)}`)}
            rows={2}
            placeholder={t("invite.example", "name@example.com")}
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
            {...ADDRESS}
          />
        )}
        {bound && (info?.requiresVerifiedEmail && !info.sendsMail ? <NoMail /> : <UncheckedAddresses />)}
        {bound && info?.sendsMail !== false && (
          <Checkbox
            label={t("invite.mail", "Let {product} email it")}
            hint={t(
              "invite.mail.hint",
              "The server then sees the link and message, so you approve each person before they get in.",
            )}
            name="mail"
            checked={mailed}
            onChange={(event) => setMailed(event.currentTarget.checked)}
          />
        )}
        {bound && mailed && info?.verifiesEmail && !user?.emailVerified && (
          <Notice icon="mail">
            {tx(
              "invite.confirmFirst",
              "{Product} sends email for you once you <a>confirm your own address</a>.",
              { a: buttonFor(() => setConfirming(true)) },
            )}
          </Notice>
        )}
        <OtherAccounts reach={reach} value={others} onChange={setOthers} />
        <Terms
          inviter={account.role}
          bound={bound}
          mailed={bound && mailed}
          linkless={person !== undefined}
        />
        {progress && (
          <p>
            <span role="status">{progress}</span>{" "}
            {buttonFor(() => (stopped.current = true))(t("invite.stop", "Stop"))}
          </p>
        )}
      </Form>
      {confirming && user && <CodeDialog user={user} onClose={() => setConfirming(false)} />}
    </Dialog>
  );
}

function NoMail(): VNode {
  return (
    <Notice icon="warning">
      {tx(
        "invite.noMail",
        "<b>This server sends no email, so it can’t confirm an address.</b> An invitation for an address works only for someone who has confirmed theirs already. For anyone else, leave the box empty.",
      )}
    </Notice>
  );
}

async function inviteOne(
  email: string | null,
  make: (email: string | null) => Promise<Invite>,
): Promise<Outcome> {
  try {
    return { email, invite: await make(email) };
  } catch (error) {
    return {
      email,
      problem: hasCode(error, "already_member")
        ? t("invite.member", "This person is already a member.")
        : explain(error),
    };
  }
}

function leftOut({ addresses, broken, skipped }: AddressList): string {
  const pieces = [...broken, ...skipped];
  if (addresses.length === 0 || pieces.length === 0) return "";
  return t("invite.leftOut", "Left out, as no address: {text}", { text: own(pieces.slice(0, 5).join(", ")) });
}

function hintFor({ addresses }: AddressList): string {
  const [first] = addresses;
  if (addresses.length > 1)
    return t("invite.many", "{count} addresses. Each gets an invitation that only they can use.", {
      count: addresses.length,
    });
  if (first) return t("invite.one", "Only {email} can use this invitation.", { email: own(first) });
  return t(
    "invite.none",
    "Paste one or many. Leave it empty for a link that works for whoever you give it to.",
  );
}
