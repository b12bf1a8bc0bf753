import type { InvitePreview } from "keyfold";
import type { VNode } from "preact";
import { Own, t } from "../../../ui/texts.tsx";

/** The one account's name, or how many there are. */
export function Destination({ accounts }: Pick<InvitePreview, "accounts">): VNode {
  if (accounts.length === 1) return <Own>{accounts[0]?.name}</Own>;
  return <>{t("invitation.several", "{count} {accounts}", { count: accounts.length })}</>;
}

export function AccountList({ accounts }: Pick<InvitePreview, "accounts">): VNode | null {
  if (accounts.length === 1) return null;
  return <p>{accounts.map(({ id, name }, at) => [at > 0 && ", ", <Own key={id}>{name}</Own>])}</p>;
}
