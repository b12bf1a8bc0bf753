import type { InviteOptions, Role } from "keyfold";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Checkbox, Input, Select, TextArea } from "../ui/fields.tsx";
import type { Fields } from "../ui/form.tsx";
import { type GivenRole, ROLES, RoleField } from "../ui/person.tsx";

const DAY = 86_400;
const LIFETIMES = [
  { value: "1", label: "24 hours" },
  { value: "7", label: "7 days" },
  { value: "14", label: "14 days" },
  { value: "other", label: "Another time" },
  { value: "never", label: "Never" },
];

interface TermsProps {
  inviter: Role;
  /** Each invitation is for one address. */
  bound: boolean;
  mailed: boolean;
}

/** Folded away, under a line that says what they are set to. */
export function Terms({ inviter, bound, mailed }: TermsProps): VNode {
  const [role, setRole] = useState<GivenRole>("member");
  const [lifetime, setLifetime] = useState("7");
  const [uses, setUses] = useState("1");
  const expiry =
    { never: "never expires", other: "your own expiry" }[lifetime] ??
    LIFETIMES.find(({ value }) => value === lifetime)?.label;
  return (
    <details class="options">
      <summary>
        Options
        <span class="muted">
          {ROLES[role].name} · {expiry} · {bound || uses === "1" ? "one use" : `${uses || "?"} uses`}
        </span>
      </summary>
      <div class="stack">
        <RoleField giver={inviter} value={role} onChange={setRole} />
        <div class="pair">
          <Select
            label="Expires after"
            name="lifetime"
            value={lifetime}
            onChange={(event) => setLifetime(event.currentTarget.value)}
          >
            {LIFETIMES.map(({ value, label }) => (
              <option key={value} value={value}>
                {label}
              </option>
            ))}
          </Select>
          <Select label="Share as" name="format">
            <option value="link">A link</option>
            <option value="code">A code to type</option>
          </Select>
        </div>
        {lifetime === "other" && (
          <div class="pair">
            <Input
              label="How long"
              name="count"
              type="number"
              min={1}
              max={9999}
              defaultValue="30"
              required
            />
            <Select label="Unit" name="unit">
              <option value={DAY}>Days</option>
              <option value={3600}>Hours</option>
              <option value={60}>Minutes</option>
            </Select>
          </div>
        )}
        {!bound && (
          <Input
            label="How many people can use it"
            name="uses"
            type="number"
            min={1}
            value={uses}
            onInput={(event) => setUses(event.currentTarget.value)}
            required
          />
        )}
        <TextArea label="Personal message" name="message" rows={2} dir="auto" />
        {!mailed && (
          <Checkbox
            label="Approve each person first"
            hint="They get in after you have compared a safety number with them."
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
