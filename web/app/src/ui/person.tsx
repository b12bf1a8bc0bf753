import type { Role } from "keyfold";
import type { VNode } from "preact";

export const ROLES: Record<Role, { name: string; can: string }> = {
  owner: { name: "Owner", can: "do everything" },
  admin: { name: "Admin", can: "read, edit, invite and remove people" },
  member: { name: "Member", can: "read, add and edit transactions" },
  viewer: { name: "Viewer", can: "read, but change nothing" },
};

export const DELETED_USER = "A deleted user";

const TINTS = 6;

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
