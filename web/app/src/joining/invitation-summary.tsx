import type { InvitePreview } from "keyfold";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { usePoll } from "../ui/async.ts";
import { Icon } from "../ui/icon.tsx";
import { countOf, formatMoment } from "../ui/locale.ts";
import { Title } from "../ui/page.tsx";
import { Avatar, ROLES } from "../ui/person.tsx";

interface SummaryProps {
  preview: InvitePreview;
  /** This device's clock says that time is up. Only the server's counts, so it is a reason to ask. */
  onExpiry: () => void;
}

export function InvitationSummary({ preview, onExpiry }: SummaryProps): VNode {
  const role = ROLES[preview.role];
  return (
    <div class="invitation">
      <Avatar name={preview.inviterName} />
      <Title title="You’re invited">
        <span class="inviter">
          <bdi>{preview.inviterName}</bdi> invited you to
        </span>{" "}
        <bdi>{preview.accountName}</bdi>
      </Title>
      {preview.message && <blockquote dir="auto">{preview.message}</blockquote>}
      <ul class="terms">
        <li>
          <Icon name="person" />
          <span>
            <strong>{role.name}:</strong> you can {role.can}
          </span>
        </li>
        {preview.approval && (
          <li>
            <Icon name="check" />
            You get in once your request is approved
          </li>
        )}
        <li>
          <Icon name="clock" />
          {preview.expiresAt ? <Countdown until={preview.expiresAt} onExpiry={onExpiry} /> : "Doesn’t expire"}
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
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 1000);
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
      {seconds > 0 ? `Expires in ${timeLeft(seconds)}` : `Expires ${formatMoment(until)}`}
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
    return count > 0 ? [countOf(count, unit)] : [];
  });
  return parts.join(", ");
}
