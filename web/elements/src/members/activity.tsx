import type { Activity, ActivityEvent, Invitation } from "keyfold";
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { formatMoment, formatNumber } from "../../../ui/locale.ts";
import { Section } from "../../../ui/page.tsx";
import { PersonName, roleWords } from "../../../ui/person.tsx";
import { Own, t, tx } from "../../../ui/texts.tsx";

function counted(): Record<"sent" | Exclude<Invitation["status"], "pending">, string> {
  return {
    sent: t("activity.sent", "Invited"),
    waiting: t("activity.waiting", "Waiting"),
    accepted: t("activity.accepted", "Accepted"),
    declined: t("activity.declined", "Declined"),
    expired: t("activity.expired", "Expired"),
    revoked: t("activity.revoked", "Revoked"),
  };
}

export function ActivityView({ activity }: { activity: Activity }): VNode {
  const counts = Object.entries(counted()).flatMap(([key, label]) => {
    const count = activity.invitations[key as keyof Activity["invitations"]];
    return count === undefined ? [] : { label, count };
  });
  return (
    <Section title={t("activity.title", "Activity")}>
      <dl class="counts">
        {counts.map(({ label, count }) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{formatNumber(count)}</dd>
          </div>
        ))}
      </dl>
      <Timeline events={activity.events} />
    </Section>
  );
}

export function Timeline({ events }: { events: ActivityEvent[] }): VNode {
  const [shown, more] = useFirstFew(events, t("activity.more", "Show earlier activity"));
  return (
    <>
      <ol class="timeline">
        {shown.map((event, index) => (
          <li key={events.length - index}>
            <p>{deed(event)}</p>
            <p class="hint">{formatMoment(event.at)}</p>
          </li>
        ))}
      </ol>
      {more}
    </>
  );
}

export function PastInvitations({ invitations }: { invitations: Invitation[] }): VNode | null {
  const [shown, more] = useFirstFew(invitations, t("activity.moreInvitations", "Show earlier invitations"));
  if (invitations.length === 0) return null;
  return (
    <Section title={t("activity.past", "Past invitations")}>
      <ul class="rows">
        {shown.map(({ id, status, email, invitedBy, createdAt, acceptedBy, revokedBy }) => (
          <li key={id} class="row">
            <span class="lines">
              <Invitee email={email} />
              <span class="muted">
                {tx("activity.from", "From {who}, {time}", {
                  who: <PersonName person={invitedBy} plain />,
                  time: formatMoment(createdAt),
                })}
              </span>
              {acceptedBy.map((person) => (
                <span key={`${person.id} ${person.at.getTime()}`} class="muted">
                  {tx("activity.acceptedBy", "Accepted by {who}, {time}", {
                    who: <PersonName person={person} plain />,
                    time: formatMoment(person.at),
                  })}
                </span>
              ))}
              {revokedBy && (
                <span class="muted">
                  {revokedBy.kind === "revoke" || revokedBy.kind === "rotate"
                    ? tx("activity.revokedBy", "Revoked by {who}", {
                        who: <PersonName person={revokedBy.actor} plain />,
                      })
                    : tx("activity.fell", "It stopped working when {deed}", { deed: deed(revokedBy) })}
                </span>
              )}
            </span>
            {status !== "pending" && (
              <span class={status === "accepted" ? "badge good" : "badge"}>{counted()[status]}</span>
            )}
          </li>
        ))}
      </ul>
      {more}
    </Section>
  );
}

export function Invitee({ email }: { email: string | null }): VNode {
  return email ? (
    <Own strong>{email}</Own>
  ) : (
    <span class="strong">{t("invitation.anyone", "Anyone with the link")}</span>
  );
}

function deed({ kind, actor, subject, role, replaces }: ActivityEvent): ComponentChildren {
  const whom = subject ? <PersonName person={subject} /> : t("event.someone", "someone");
  const values = { who: <PersonName person={actor} />, whom, role: roleWords(role ?? "member").noun };
  switch (kind) {
    case "create":
      return tx("event.create", "{who} created the {account}", values);
    case "invite":
      return tx("event.invite", "{who} invited a new {role}", values);
    case "revoke":
      return tx("event.revoke", "{who} revoked an invitation", values);
    case "join":
      return tx("event.join", "{who} joined", values);
    case "admit":
      return tx("event.admit", "{who} approved {whom}", values);
    case "change_role":
      return tx("event.changeRole", "{who} changed the role of {whom} to {role}", values);
    case "transfer":
      return tx("event.transfer", "{who} made {whom} the owner", values);
    case "take_over":
      return tx("event.takeOver", "{who} took over as owner from {whom}, who had gone", values);
    case "remove":
      return tx("event.remove", "{who} removed {whom}", values);
    case "leave":
      return tx("event.leave", "{who} left", values);
    case "rotate":
      return tx("event.rotate", "{who} replaced the {account}’s key", values);
    case "replace":
      return replaces?.id === actor.id
        ? tx("event.secure", "{who} shut out a lost device", values)
        : tx("event.vouch", "{who} vouched for {whom}, who came back", values);
  }
}

/** The start of a long list, and a button for more of it. */
export function useFirstFew<T>(all: T[], label: string): [T[], VNode | false] {
  const [count, setCount] = useState(8);
  const more = all.length > count && (
    <button type="button" class="text-button more" onClick={() => setCount(count + 50)}>
      {label}
    </button>
  );
  return [all.slice(0, count), more];
}
