import type { Role } from "keyfold";
import type { VNode } from "preact";
import { Select } from "./fields.tsx";

export const ROLES: Record<Role, { name: string; can: string }> = {
  owner: { name: "Owner", can: "do everything" },
  admin: { name: "Admin", can: "read, edit, invite and remove people" },
  member: { name: "Member", can: "read, add and edit transactions" },
  viewer: { name: "Viewer", can: "read, but change nothing" },
};

export const DELETED_USER = "A deleted user";

export type GivenRole = Exclude<Role, "owner">;

const TINTS = 6;

/** These two only decide which buttons show. The SDK and the server enforce the rules. */
export function manages(role: Role): boolean {
  return role === "owner" || role === "admin";
}

export function mayManage(actor: Role, subject: Role): boolean {
  return actor === "owner" || (actor === "admin" && !manages(subject));
}

export function RoleBadge({ role }: { role: Role }): VNode {
  return <span class={manages(role) ? "badge good" : "badge"}>{ROLES[role].name}</span>;
}

interface RoleFieldProps {
  giver: Role;
  value: GivenRole;
  onChange: (role: GivenRole) => void;
}

export function RoleField({ giver, value, onChange }: RoleFieldProps): VNode {
  const roles = (["member", "viewer", "admin"] as const).filter((role) => mayManage(giver, role));
  return (
    <Select
      label="Role"
      name="role"
      hint={`They can ${ROLES[value].can}.`}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value as GivenRole)}
    >
      {roles.map((role) => (
        <option key={role} value={role}>
          {ROLES[role].name}
        </option>
      ))}
    </Select>
  );
}

export function PersonName({ person, plain }: { person: { name: string | null }; plain?: boolean }): VNode {
  return <bdi class={plain ? undefined : "strong"}>{person.name ?? DELETED_USER}</bdi>;
}

export function Avatar({ name }: { name: string }): VNode {
  const initial = /[\p{L}\p{N}\p{Emoji_Presentation}]\p{M}*/u.exec(name)?.[0].toUpperCase() ?? "?";
  const tint = [...name].reduce((sum, letter) => sum + (letter.codePointAt(0) ?? 0), 0) % TINTS;
  return <span class={`avatar tint-${tint}`} data-initial={initial} aria-hidden="true" />;
}

export function SafetyNumber({ value }: { value: string }): VNode {
  return (
    <p class="safety-number" translate={false}>
      {value}
    </p>
  );
}
