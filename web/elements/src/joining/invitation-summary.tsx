import type { InvitePreview } from "keyfold";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { usePoll } from "../../../ui/async.ts";
import { Icon } from "../../../ui/icon.tsx";
import { formatMoment, formatSpan } from "../../../ui/locale.ts";
import { Title } from "../../../ui/page.tsx";
import { Avatar, roleWords } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";
import { useHost } from "../host.tsx";
import { AccountList, Destination } from "./account-list.tsx";

interface SummaryProps {
  preview: InvitePreview;
  /** Time seems to be up. Only the server can say so, so this is a reason to ask. */
  onExpiry: () => void;
}

export function InvitationSummary({ preview, onExpiry }: SummaryProps): VNode {
  const role = roleWords(preview.role);
  return (
    <div class="invitation">
      <Avatar name={preview.inviterName} />
      <Title title={t("invitation.title", "You’re invited")}>
        {tx("invitation.heading", "<small>{inviter} invited you to</small> {name}", {
          small: (words) => <span class="inviter">{words}</span>,
          inviter: <Own>{preview.inviterName}</Own>,
          name: <Destination accounts={preview.accounts} />,
        })}
      </Title>
      <AccountList accounts={preview.accounts} />
      {preview.message && (
        <blockquote dir="auto" translate={false}>
          {preview.message}
        </blockquote>
      )}
      <ul class="terms">
        <li>
          <Icon name="person" />
          <span>{tx("invitation.role", "<b>{name}:</b> you can {can}", role)}</span>
        </li>
        {preview.approval && (
          <li>
            <Icon name="check" />
            {t("invitation.approval", "You get in once your request is approved")}
          </li>
        )}
        <li>
          <Icon name="clock" />
          {preview.expiresAt ? (
            <Countdown until={preview.expiresAt} onExpiry={onExpiry} />
          ) : (
            t("expiry.never", "Doesn’t expire")
          )}
        </li>
      </ul>
    </div>
  );
}

const UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
] as const;

function Countdown({ until, onExpiry }: { until: Date; onExpiry: () => void }): VNode {
  const { keyfold } = useHost();
  const [now, setNow] = useState(() => keyfold.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(keyfold.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  const seconds = Math.ceil((until.getTime() - now) / 1000);
  const over = seconds <= 0;
  useEffect(() => {
    if (over) onExpiry();
  }, [over]);
  usePoll(onExpiry, over ? 15_000 : null);
  return (
    <span role="timer" title={formatMoment(until)}>
      {seconds > 0
        ? t("expiry.in", "Expires in {span}", { span: timeLeft(seconds) })
        : t("expiry.at", "Expires {time}", { time: formatMoment(until) })}
    </span>
  );
}

/** The two largest units, such as "6 days, 23 hours". */
function timeLeft(seconds: number): string {
  const first = UNITS.findIndex(([, size]) => seconds >= size);
  let rest = seconds;
  const parts = UNITS.slice(first, first + 2).flatMap(([unit, size]) => {
    const count = Math.floor(rest / size);
    rest %= size;
    return count > 0 ? [formatSpan(count, unit)] : [];
  });
  return parts.join(", ");
}
