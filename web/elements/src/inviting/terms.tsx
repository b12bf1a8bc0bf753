import type { InviteOptions, Role } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Checkbox, Input, Select, TextArea } from "../../../ui/fields.tsx";
import type { Fields } from "../../../ui/form.tsx";
import { formatSpan } from "../../../ui/locale.ts";
import { type GivenRole, RoleField, roleWords } from "../../../ui/person.tsx";
import { t } from "../../../ui/texts.tsx";

const DAY = 86_400;

interface TermsProps {
  inviter: Role;
  /** Each invitation is for one address. */
  bound: boolean;
  mailed: boolean;
  /** It goes into one person's inbox. */
  linkless: boolean;
}

/** Folded away, under a line that says what they are set to. */
export function Terms({ inviter, bound, mailed, linkless }: TermsProps): VNode {
  const [role, setRole] = useState<GivenRole>("member");
  const [lifetime, setLifetime] = useState("7");
  const [uses, setUses] = useState("1");
  const lifetimes = [
    { value: "1", label: formatSpan(24, "hour") },
    { value: "7", label: formatSpan(7, "day") },
    { value: "14", label: formatSpan(14, "day") },
    {
      value: "other",
      label: t("terms.other", "Another time"),
      brief: t("terms.other.brief", "your own expiry"),
    },
    { value: "never", label: t("terms.never", "Never"), brief: t("terms.never.brief", "never expires") },
  ];
  const expiry = lifetimes.find(({ value }) => value === lifetime);
  const count = bound || linkless ? 1 : Number(uses);
  return (
    <details class="options">
      <summary>
        {t("terms.title", "Options")}
        <span class="muted">
          {roleWords(role).name} · {expiry?.brief ?? expiry?.label} ·{" "}
          {t("terms.uses", { one: "one use", other: "{count} uses" }, { count })}
        </span>
      </summary>
      <div class="stack">
        <RoleField giver={inviter} value={role} onChange={setRole} />
        <div class="pair">
          <Select
            label={t("terms.expiry", "Expires after")}
            name="lifetime"
            value={lifetime}
            onChange={(event) => setLifetime(event.currentTarget.value)}
          >
            {lifetimes.map(({ value, label }) => (
              <option key={value} value={value}>
                {label}
              </option>
            ))}
          </Select>
          {!linkless && (
            <Select label={t("terms.format", "Share as")} name="format">
              <option value="link">{t("terms.link", "A link")}</option>
              <option value="code">{t("terms.code", "A code to type")}</option>
            </Select>
          )}
        </div>
        {lifetime === "other" && (
          <div class="pair">
            <Input
              label={t("terms.howLong", "How long")}
              name="count"
              type="number"
              min={1}
              max={9999}
              defaultValue="30"
              required
            />
            <Select label={t("terms.unit", "Unit")} name="unit">
              <option value={DAY}>{t("terms.days", "Days")}</option>
              <option value={3600}>{t("terms.hours", "Hours")}</option>
              <option value={60}>{t("terms.minutes", "Minutes")}</option>
            </Select>
          </div>
        )}
        {!bound && !linkless && (
          <Input
            label={t("terms.maxUses", "How many people can use it")}
            name="uses"
            type="number"
            min={1}
            max={1_000_000}
            value={uses}
            onInput={(event) => setUses(event.currentTarget.value)}
            required
          />
        )}
        <TextArea label={t("terms.message", "Personal message")} name="message" rows={2} dir="auto" />
        {!mailed && (
          <Checkbox
            label={t("terms.approval", "Approve each person first")}
            hint={t("terms.approval.hint", "They get in after you have compared a safety number with them.")}
            name="approval"
          />
        )}
      </div>
    </details>
  );
}

export function readTerms(fields: Fields): InviteOptions {
  const lifetime = fields("lifetime");
  const seconds =
    lifetime === "other" ? Number(fields("count")) * Number(fields("unit")) : Number(lifetime) * DAY;
  const sendEmail = fields("mail") !== "";
  return {
    role: fields("role") as GivenRole,
    expiresIn: lifetime === "never" ? null : seconds,
    maxUses: Number(fields("uses") || 1),
    format: fields("format") === "code" ? "code" : "link",
    message: fields("message").trim() || undefined,
    approval: sendEmail || fields("approval") !== "",
    sendEmail,
  };
}
